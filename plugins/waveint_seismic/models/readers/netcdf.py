"""Classic NetCDF. NetCDF-4 is HDF5."""

import io
from functools import partial

import numpy as np

from waveint_seismic.models.contents import Contents, Request, as_damage
from waveint_seismic.models.readers import hdf5
from waveint_seismic.models.readers.container import Member, choose


def recognises(request: Request) -> bool:
    return request.content[:4] in (b"CDF\x01", b"CDF\x02")


def read(request: Request) -> Contents:
    from scipy.io import netcdf_file

    if hdf5.recognises(request):
        return hdf5.read(request)
    with as_damage("NetCDF"), netcdf_file(io.BytesIO(request.content), mmap=False) as file:
        stated = dict(file._attributes)
        members = {
            name: Member(v.data.shape, partial(np.asarray, v.data), v._attributes, v.dimensions, 0)
            for name, v in file.variables.items()
            if v.data.dtype.kind in "fiu"
        }
    return choose(members, request.variable, stated)
