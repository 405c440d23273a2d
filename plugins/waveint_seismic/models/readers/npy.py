"""NumPy's .npy, without a copy and without pickle."""

import io
import math
from typing import IO

import numpy as np
from numpy.lib import format as npy_format
from numpy.lib.recfunctions import structured_to_unstructured

from waveint_seismic.models.contents import Contents, Request, as_damage

_MAGIC = b"\x93NUMPY"
_LONGEST_HEADER = 2**14


def recognises(request: Request) -> bool:
    return request.content[:6] == _MAGIC


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the first index is the fastest, and the type."""
    if npy_format.read_magic(stream) == (1, 0):
        return npy_format.read_array_header_1_0(stream)
    return npy_format.read_array_header_2_0(stream)


def read(request: Request) -> Contents:
    if not recognises(request):
        raise ValueError("it is not a .npy array: it lacks the signature that numpy.save writes")
    head = io.BytesIO(request.content[:_LONGEST_HEADER])
    with as_damage("a .npy array"):
        shape, fortran, dtype = read_header(head)
    if dtype.hasobject:
        raise ValueError("it is not a .npy array of numbers: it holds Python objects")
    with as_damage("a .npy array"):
        flat = np.frombuffer(request.content, dtype, math.prod(shape), head.tell())
    values = flat.reshape(shape, order="F" if fortran else "C")
    if dtype.names and values.ndim == 1 and all(dtype[n].kind in "fiu" for n in dtype.names):
        table = structured_to_unstructured(values)
        return Contents(table, columns=list(dtype.names), may_be_table=True)
    return Contents(values, may_be_table=True)
