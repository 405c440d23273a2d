"""Models saved as .npy, SEG-Y or raw float32."""

import io
import math
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

ByteOrder = Literal["little", "big"]

NPY_MAGIC = b"\x93NUMPY"
_SEGY_HEADERS, _TRACE_HEADER = 3600, 240
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}


def read_npy(content: bytes) -> NDArray:
    try:
        values = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header raises whatever its parser meets
        cause = "it holds Python objects" if "pickle" in str(error) else error
        raise ValueError(f"it is not a .npy array of numbers: {cause}") from None
    if not isinstance(values, np.ndarray):
        raise ValueError("it is a .npz archive; save the one array with numpy.save")
    if values.dtype.kind not in "fiu":
        raise ValueError(f"it holds {values.dtype} values, not real numbers")
    return values


def _header_word(content: bytes, offset: int, order: ByteOrder) -> int:
    return int.from_bytes(content[offset : offset + 2], order)


def segy_byte_order(content: bytes) -> ByteOrder | None:
    """SEG-Y rarely marks its byte order, but only one order gives a valid format code."""
    orders: tuple[ByteOrder, ...] = ("big", "little")
    return next((o for o in orders if _header_word(content, 3224, o) in _SAMPLE_BYTES), None)


def looks_like_segy(content: bytes) -> bool:
    order = segy_byte_order(content)
    if order is None:
        return False
    samples, code = (_header_word(content, offset, order) for offset in (3220, 3224))
    trace = _TRACE_HEADER + samples * _SAMPLE_BYTES[code]
    return samples > 0 and (len(content) - _SEGY_HEADERS) % trace == 0


def read_segy(content: bytes, path: Path) -> NDArray:
    """One row a trace. Trace headers are often wrong, so only the binary header is read."""
    import segyio

    order = segy_byte_order(content)
    if order is None:
        raise ValueError("it is not SEG-Y: its binary header names no known sample format")
    try:
        with segyio.open(str(path), ignore_geometry=True, endian=order) as file:
            return np.asarray(file.trace.raw[:])
    except (RuntimeError, OSError, IndexError) as error:
        raise ValueError(f"it is not whole SEG-Y: {error}") from None


def read_raw(content: bytes, order: ByteOrder | None) -> NDArray:
    """Flat float32 values. With no `order` given, the one under which they look like a model."""
    if len(content) % 4:
        raise ValueError(f"its {len(content):,} bytes are no whole number of float32 values")
    readings = {"little": np.frombuffer(content, "<f4"), "big": np.frombuffer(content, ">f4")}
    if order:
        return readings[order]
    little, big = (_ordinary_share(values) for values in readings.values())
    if little == big == 1 and not np.array_equal(readings["little"], readings["big"]):
        raise ValueError('its byte order is unclear; add byte_order = "little" or "big"')
    return readings["big" if big > little else "little"]


def _ordinary_share(values: NDArray) -> float:
    with np.errstate(invalid="ignore"):
        size = np.abs(values)
        return float(np.mean((size == 0) | ((size > 1e-4) & (size < 1e12))))


def shapes_holding(count: int) -> list[tuple[int, int]]:
    """Every 2D shape with `count` values and at least two along each axis."""
    small = [n for n in range(2, math.isqrt(count) + 1) if count % n == 0]
    return sorted({shape for n in small for shape in ((n, count // n), (count // n, n))})
