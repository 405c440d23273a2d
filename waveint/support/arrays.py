"""Array types, aligned allocation and rounding."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

EPSILON = float(np.finfo(np.float64).eps)
_CACHE_LINE = 64


def aligned_zeros(size: int) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    block = np.zeros(size + _CACHE_LINE // 8)
    start = -block.ctypes.data % _CACHE_LINE // 8
    return block[start : start + size]


def tolerant_ceil(value: float) -> int:
    """The ceiling, where a value within rounding of a whole number counts as that number."""
    return math.ceil(value - 1e-9 * abs(value))
