"""Interleaved timing, and the streaming limit."""

import statistics
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numba

from waveint import Array, aligned_zeros

Work = Callable[[], object]


def interleaved(works: Mapping[str, Work], rounds: int) -> dict[str, list[float]]:
    """Seconds of each work in each round. Taking turns gives all sides the same noise."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            began = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - began)
    return seconds


def ratio(above: list[float], below: list[float]) -> tuple[float, float, float]:
    """The median of the rounds' ratios, and their lower and upper quartiles."""
    ratios = [a / b for a, b in zip(above, below, strict=True)]
    low, median, high = statistics.quantiles(ratios * 2, n=4, method="inclusive")
    return median, low, high


@numba.njit(nogil=True, fastmath=True)
def _stream(a: Array, b: Array, c: Array, repeats: int) -> None:
    for _ in range(repeats):
        for i in range(len(a)):
            a[i] = 0.5 * a[i] + 0.25 * b[i] + 0.25 * c[i]


def streaming(size: int, repeats: int, cores: int = 1) -> Work:
    """a = p·a + q·b + r·c, `repeats` times on each of `cores` sets of three arrays."""
    sets = [[aligned_zeros(size) for _ in range(3)] for _ in range(cores)]
    for arrays in sets:
        for array in arrays:
            array += 1.0  # untouched zeros would all be one page
    pool = ThreadPoolExecutor(cores)

    def work() -> None:
        others = [pool.submit(_stream, *arrays, repeats) for arrays in sets[1:]]
        _stream(*sets[0], repeats)
        for other in others:
            other.result()

    work()
    return work
