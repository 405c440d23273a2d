"""Telling a file's format from its contents, and handing it to its reader."""

from dataclasses import replace
from typing import Literal

from waveint_seismic.models.contents import Contents, Request
from waveint_seismic.models.readers import (
    foreign,
    hdf5,
    las,
    matlab,
    netcdf,
    npy,
    npz,
    packed,
    raw,
    rsf,
    segy,
    su,
    text,
    tvel,
)

Format = Literal[
    "npy", "npz", "segy", "su", "rsf", "mat", "hdf5", "netcdf", "las", "tvel", "text", "grid", "raw"
]
# In the order in which they are tried: those with a signature come first.
_READERS = {
    "npy": npy,
    "npz": npz,
    "hdf5": hdf5,
    "mat": matlab,
    "netcdf": netcdf,
    "rsf": rsf,
    "segy": segy,
    "su": su,
    "las": las,
    "tvel": tvel,
    "text": text,
}
# A file that no reader recognises gets the complaint of the one that its name promises.
_PROMISED = {".npy": npy, ".npz": npz, ".sgy": segy, ".segy": segy, ".su": su, ".mat": matlab}
_MOST_WRAPPERS = 2


def read_contents(request: Request, format: Format | None = None) -> Contents:
    for _ in range(_MOST_WRAPPERS if format != "raw" or packed.is_named_so(request) else 0):
        request = packed.unpacked(request)
    if format == "raw":
        contents = raw.read(request)
    elif format == "grid":
        contents = replace(text.read(request, as_written=True), may_be_table=False)
    elif format:
        contents = _READERS[format].read(request)
    else:
        foreign.refuse(request)
        found = (reader for reader in _READERS.values() if reader.recognises(request))
        reader = next(found, None) or _PROMISED.get(request.name.suffix.lower(), raw)
        contents = reader.read(request)
    if contents.values.dtype.kind not in "fiu":
        raise ValueError(f"it holds {contents.values.dtype} values, not real numbers")
    if not contents.values.size:
        raise ValueError("it holds no numbers")
    return contents
