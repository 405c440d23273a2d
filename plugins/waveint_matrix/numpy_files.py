"""NumPy's .npy and SciPy's sparse .npz. No header is taken on trust, and nothing is unpickled."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np

from waveint import Array
from waveint_matrix import limits

_INDEX_ARRAYS = ("indices", "indptr", "row", "col", "coords", "offsets", "shape")


def read_npy(content: bytes) -> Array:
    _, dtype = _checked_header(io.BytesIO(content), len(content))
    _check_real(dtype)
    return _as_floats(np.load(io.BytesIO(content), allow_pickle=False))


def read_npz(content: bytes) -> Any:
    from scipy import sparse

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_archive(archive, len(content))
    matrix = sparse.load_npz(io.BytesIO(content))
    limits.check_shape(matrix.shape)
    if hasattr(matrix, "check_format"):  # a conversion would follow a wrong index out of bounds
        matrix.check_format(full_check=True)
    matrix.data = _as_floats(matrix.data)  # `astype` would add repeats in the narrow type first
    return matrix


def _check_archive(archive: zipfile.ZipFile, packed: int) -> None:
    shapes, sizes = {}, {}
    if not {"format.npy", "data.npy", "shape.npy"} <= set(archive.namelist()):
        raise ValueError(
            "it holds no sparse matrix; write one with scipy.sparse.save_npz, or a dense one with "
            "numpy.save"
        )
    for member in archive.infolist():
        name = member.filename.removesuffix(".npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is not packed as scipy.sparse.save_npz packs")
        with archive.open(member) as stream:
            shapes[name], dtype = _checked_header(stream, member.file_size)
        sizes[name] = member.file_size
        if name == "data":
            _check_real(dtype)
        elif name in _INDEX_ARRAYS and dtype.kind not in "iu":
            raise ValueError(f"its array {name!r} holds {dtype} values, not whole numbers")
    unpacked = sum(sizes.values())
    limits.check_packing(packed, unpacked - sizes["data"])
    if not _holds_diagonals(archive, shapes):  # constant diagonals pack to almost nothing
        limits.check_packing(packed, unpacked)
    limits.check_memory(unpacked)


def _holds_diagonals(archive: zipfile.ZipFile, shapes: dict[str, tuple[int, ...]]) -> bool:
    with archive.open("shape.npy") as stream:
        shape = tuple(np.lib.format.read_array(stream).tolist())
    limits.check_shape(shape)
    return "offsets" in shapes and shapes["data"] == (*shapes["offsets"], shape[-1])


def _checked_header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and the type of an array, if its `size` bytes can hold them."""
    head, npy = io.BytesIO(stream.read(2**16)), np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read(head)
    promised, held = math.prod(shape) * dtype.itemsize, size - head.tell()
    if not dtype.hasobject and not 0 <= promised <= held:
        raise ValueError(f"its header promises {promised:,} bytes of values, but {held:,} follow")
    return shape, dtype


def _check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "fiub":
        raise ValueError(f"it holds {dtype} values, and they must be real")


def _as_floats(values: Any) -> Array:
    with np.errstate(over="ignore"):  # the caller refuses infinite values
        return np.asarray(values, dtype=np.float64)
