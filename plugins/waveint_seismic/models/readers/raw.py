"""Bare binary numbers, also as the records of a Fortran unformatted file."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from waveint_seismic.models.contents import ORDER_MARKS, Buffer, ByteOrder, Contents, Request

_MOST_TESTED = 2**16
_LEAST_ORDINARY = 0.8
# A first record this short, before longer ones, holds sizes or spacings.
_LONGEST_PREAMBLE = 64


def read(request: Request) -> Contents:
    content, order = request.content, request.byte_order
    if found := _fortran_records(content):
        order, content = found[0], b"".join(found[1])
    return Contents(_reading(content, _size_header(content), order, request.dtype), is_flat=True)


def _fortran_records(content: Buffer) -> tuple[ByteOrder, list[memoryview]] | None:
    """Each record has its length before and after it, in four bytes or eight."""
    for width, order in itertools.product((4, 8), ORDER_MARKS):
        at, parts = 0, []
        while at < len(content):
            marker = content[at : at + width]
            stop = at + width + int.from_bytes(marker, order)
            # A constant can pass for a marker: 2.0 is 64 in the other byte order.
            is_value = content[at + width : at + 2 * width] == marker
            if stop == at + width or is_value or content[stop : stop + width] != marker:
                break
            parts.append(memoryview(content)[at + width : stop])
            at = stop + width
        else:
            least = min(max(map(len, parts)), _LONGEST_PREAMBLE + 1)
            return order, parts[next(k for k, part in enumerate(parts) if len(part) >= least) :]
    return None


def _size_header(content: Buffer) -> int:
    """The bytes of two or three leading integers whose product is the number of values."""
    for count, mark in itertools.product((2, 3), "<>") if len(content) > 16 else ():
        sizes = np.frombuffer(content, f"{mark}i4", count).tolist()
        if min(sizes) > 0 and (len(content) - 4 * count) / math.prod(sizes) in (4, 8):
            return 4 * count
    return 0


def _reading(content: Buffer, offset: int, order: ByteOrder | None, dtype: str | None) -> NDArray:
    """The type and the byte order under which the values look like a model."""
    size = len(content) - offset

    def readings(*types: str) -> list[NDArray]:
        marks = [ORDER_MARKS[order]] if order else ORDER_MARKS.values()
        kinds = (np.dtype(name).newbyteorder(mark) for name in types for mark in marks)  # type: ignore[arg-type]
        return [np.frombuffer(content, k, offset=offset) for k in kinds if size % k.itemsize == 0]

    candidates = readings(dtype) if dtype else readings("float32", "float64")
    if dtype and not candidates:
        raise ValueError(f"its {size:,} bytes are no whole number of {dtype} values")
    ordinary = [values for values in candidates if ordinary_share(values) >= _LEAST_ORDINARY]
    if not ordinary and not dtype:
        ordinary = [v for v in readings("int16", "int32") if v.min() > 30 and v.max() < 20_000]
    if not ordinary and not (dtype and order):
        raise ValueError(
            f"its format is unknown: it has no signature that waveint knows, and its {size:,} "
            f"bytes are not raw {dtype or 'float32, float64 or integer'} values of a model"
        )
    # Two float32 values can pass for one float64, but not the other way round.
    best, *others = sorted(
        ordinary or candidates, key=lambda v: 0.2 * (v.itemsize == 8) - _likeness(v)
    )
    for other in others:
        is_rival = other.itemsize == best.itemsize and _likeness(other) == _likeness(best)
        if is_rival and not np.array_equal(other, best):
            raise ValueError('its byte order is unclear; add byte_order = "little" or "big"')
    return best


def _pairs(values: NDArray) -> NDArray:
    """The sizes of neighbouring values, from all over the file."""
    first = np.arange(0, max(len(values) - 1, 1), len(values) // _MOST_TESTED | 1)
    with np.errstate(invalid="ignore"):
        return np.abs(values[np.minimum([first, first + 1], len(values) - 1)].astype(np.float64))


def ordinary_share(values: NDArray) -> float:
    size = _pairs(values)
    return float(np.mean((size == 0) | np.isnan(size) | ((size > 1e-9) & (size < 1e12))))


def _likeness(values: NDArray) -> float:
    """Up to 2: the shares of ordinary values, and of those that are close to their neighbour."""
    low, high = np.sort(_pairs(values), axis=0)
    return ordinary_share(values) + float(np.mean(high / 2 <= low))
