"""Matrices and vectors from files. Nothing is unpickled."""

import gzip
import io
from typing import Any

import numpy as np

from waveint import Array, DataFile, decode

MAX_ROWS = 50_000_000
_MAX_TEXT = 2**31
_GZIP, _ZIP, _NPY = b"\x1f\x8b", b"PK", b"\x93NUMPY"


def read_matrix(source: DataFile) -> Any:
    from scipy import sparse

    stored = _read(source)
    if stored.ndim != 2 or stored.shape[0] != stored.shape[1] or not stored.shape[0]:
        raise ValueError(f"{source.file} has the shape {stored.shape}, and H must be square")
    if stored.shape[0] > MAX_ROWS:
        raise ValueError(f"{source.file} has {stored.shape[0]:,} rows; the limit is {MAX_ROWS:,}")
    matrix = sparse.csr_array(stored)
    matrix.check_format(full_check=True)
    _check_real(source, matrix.data)
    return matrix.astype(np.float64)


def read_vector(source: DataFile, size: int) -> Array:
    stored = _read(source)
    if stored.shape not in ((size,), (size, 1), (1, size)):
        raise ValueError(f"{source.file} has the shape {stored.shape}, but H has {size} rows")
    vector = stored if isinstance(stored, np.ndarray) else stored.toarray()
    _check_real(source, vector)
    return np.asarray(vector, dtype=np.float64).ravel()


def _check_real(source: DataFile, values: Any) -> None:
    if values.dtype.kind not in "fiub":
        raise ValueError(f"{source.file} holds {values.dtype} values, and they must be real")
    if not np.isfinite(values).all():
        raise ValueError(f"{source.file} holds NaN or infinite values")


def _read(source: DataFile) -> Any:
    from scipy import sparse

    content = source.content
    try:
        if content.startswith(_ZIP):
            return sparse.load_npz(io.BytesIO(content))
        if content.startswith(_NPY):
            return np.load(io.BytesIO(content), allow_pickle=False)
        if content.startswith(_GZIP):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_MAX_TEXT)
        return _read_matrix_market(decode(content))
    except Exception as error:  # the parsers raise whatever a damaged file leads them to
        raise ValueError(
            f"{source.file} is not Matrix Market, a sparse .npz or a .npy array: {error}"
        ) from None


def _read_matrix_market(text: str) -> Any:
    from scipy.io import mminfo, mmread

    lines = [line.strip() for line in text.split("\n")]
    # SciPy's reader stops at a character that it does not expect, and keeps what came before.
    for number, line in enumerate(lines, start=1):
        if not line.startswith("%") and line.lower().strip("0123456789+-.e \tnaif"):
            raise ValueError(f"line {number}, {line[:60]!r}, must be numbers with decimal points")
    banner, *rest = filter(None, lines)
    banner = banner.lower().replace("%%matrixmarket", "%%MatrixMarket")
    plain = "\n".join([banner, *(line for line in rest if not line.startswith("%")), ""]).encode()
    if mminfo(io.BytesIO(plain))[2] > len(plain):
        raise ValueError("its size line promises more entries than it holds")
    return mmread(io.BytesIO(plain))
