"""What can be guessed from the values alone: the shape of a flat list, and which way is down."""

import math

import numpy as np
from numpy.typing import NDArray

_MOST_PAIRS = 2**17
_SHORTEST_ROW = 8


def shapes_holding(count: int) -> list[tuple[int, int]]:
    """Every 2D shape with `count` values and at least two along each axis."""
    small = [n for n in range(2, math.isqrt(count) + 1) if count % n == 0]
    return sorted({shape for n in small for shape in ((n, count // n), (count // n, n))})


def _roughness(flat: NDArray, lag: int) -> float:
    """The mean difference between values `lag` apart, from a sample of a long list."""
    count = len(flat) - lag
    first = np.arange(min(count, _MOST_PAIRS))
    if count > _MOST_PAIRS:
        first = np.sort(np.random.default_rng(0).integers(0, count, _MOST_PAIRS))
    here, there = (
        np.nan_to_num(flat[k].astype(np.float64), posinf=0, neginf=0) for k in (first, first + lag)
    )
    return float(np.abs(there - here).mean())


def _row_length(flat: NDArray, unit: int, least: int) -> int | None:
    """The multiple of `unit` at which the values repeat best, if that stands out."""
    count = len(flat) // unit
    lengths = [n for rows, n in shapes_holding(count) if n >= least and (rows >= 3 or unit > 1)]
    found = {n: _roughness(flat, n * unit) for n in lengths}
    dips = [
        n
        for n, rough in found.items()
        if rough < 0.7 * _roughness(flat, n // 2 * unit)
        and rough <= min(_roughness(flat, (n + side) * unit) for side in (-1, 1))
    ]
    return min(dips, key=lambda n: (found[n], n), default=None)


def guess_shape(flat: NDArray) -> list[int]:
    """The shape of one to three axes under which neighbouring rows and planes differ least."""
    best = _row_length(flat, 1, _SHORTEST_ROW)
    if best is None:
        return [len(flat)]
    # In a cube, whole planes may be more alike than neighbouring rows are.
    inner = _row_length(flat[:best], 1, _SHORTEST_ROW)
    if inner and _roughness(flat, inner) < 0.5 * _roughness(flat, inner // 2):
        return [len(flat) // best, best // inner, inner]
    rows = _row_length(flat, best, 4)
    if rows and _has_seams(flat, best, rows):
        return [len(flat) // (rows * best), rows, best]
    return [len(flat) // best, best]


def _has_seams(flat: NDArray, length: int, rows: int) -> bool:
    """Whether the section jumps after every so many rows, as it does from plane to plane."""
    section = flat.reshape(-1, length)[: 20 * rows, :: max(1, length // 64)].astype(np.float64)
    jumps = np.abs(np.diff(np.nan_to_num(section), axis=0)).mean(axis=1)
    repeats = _roughness(flat, rows * length) < 1.5 * _roughness(flat, length)
    return bool(np.median(jumps[rows - 1 :: rows]) > 3 * np.quantile(jumps, 0.7)) or (
        repeats and len(section) >= 3 * rows
    )


def is_wrapped_list(table: NDArray) -> bool:
    """Whether a narrow table is far smoother as rows of another length."""
    rows, width = table.shape
    if rows < 10 * width:
        return False
    length = guess_shape(flat := table.ravel())[-1]
    if length in (len(flat), width) or (
        length % width == 0 and _roughness(flat, width) < _roughness(flat, 1)
    ):
        return False
    return _roughness(flat, length) < 0.5 * _roughness(flat, width)


def depth_axis(values: NDArray) -> int | None:
    """The axis along which the values change far the most on the whole, if there is one."""
    thinned = values[tuple(slice(None, None, max(1, n // 100)) for n in values.shape)]
    thinned = np.nan_to_num(thinned.astype(np.float64), posinf=0, neginf=0)
    spreads = [
        float(np.moveaxis(thinned, axis, 0).reshape(n, -1).mean(axis=1).std())
        for axis, n in enumerate(thinned.shape)
    ]
    *_, second, first = sorted(spreads)
    return spreads.index(first) if first > 2 * second else None
