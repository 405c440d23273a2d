"""HDF5, and what is built on it: NetCDF-4, MATLAB 7.3 and Julia's JLD."""

from functools import partial
from typing import Any

from numpy.typing import NDArray

from waveint_seismic.models.contents import Contents, Request, as_damage
from waveint_seismic.models.readers.container import Member, choose

_MAGIC, _KIND = b"\x89HDF\r\n\x1a\n", "HDF5"
_BARE_DIMENSION = b"This is a netCDF dimension but not a netCDF variable"
_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST", "MATLAB_fields")


def recognises(request: Request) -> bool:
    return any(request.content[at : at + 8] == _MAGIC for at in (0, 512, 1024, 2048, 4096))


def read(request: Request) -> Contents:
    import h5py

    from_matlab = request.content[:6] == b"MATLAB"
    # These store the first index fastest, so HDF5 shows their arrays transposed.
    transposed = from_matlab or b"Julia" in request.content[:64]
    members = {}

    def visit(name: str, item: Any) -> None:  # links to other files are not visited
        if not isinstance(item, h5py.Dataset) or item.dtype.kind not in "fiu" or name[0] == "#":
            return
        stated = _attributes(item)
        is_bare = _BARE_DIMENSION in bytes(str(stated.get("NAME")), "utf-8")
        if item.shape is not None and not is_bare and stated.get("MATLAB_class") != b"char":
            shape = item.shape[::-1] if transposed else item.shape
            load, size = partial(_load, item, transposed), item.dtype.itemsize
            inherited = _attributes(item.parent) | stated
            members[name] = Member(shape, load, inherited, _dimensions(item), size)

    with request.stream() as stream:
        with as_damage(_KIND):
            file = h5py.File(stream, "r")
        with file:
            with as_damage(_KIND):
                file.visititems(visit)
            contents = choose(members, request.variable, _attributes(file))
    if from_matlab:
        contents.hints["axes"] = "zx"
    return contents


def _attributes(item: Any) -> dict[str, Any]:
    return {key: item.attrs[key] for key in item.attrs if key not in _LINKS and key[:4] != "_Net"}


def _dimensions(item: Any) -> tuple[str, ...]:
    return tuple(
        dimension[0].name.rpartition("/")[2] if len(dimension) else dimension.label
        for dimension in item.dims
    )


def _load(item: Any, transposed: bool) -> NDArray:
    if item.is_virtual or item.external:
        raise ValueError(f"its array {item.name} lies in other files, which are not followed")
    with as_damage(_KIND):
        return item[()].T if transposed else item[()]
