"""The order that a series of errors shows, above the rounding of a method's coefficients."""

import math
from collections.abc import Mapping
from itertools import pairwise

ROUNDING = 2e-12
# Larger errors follow no order yet.
_SATURATED = 0.5
# Coefficients that are off by δ add an error of δ·(ωT)^(q+1)/N^q, with q below this order. It is
# put down to their rounding if δ is below this size.
_HIGHEST_FAULTY_ORDER, _ROUNDED_COEFFICIENT = 2.5, 2e-6
# The order is measured this many times above that error.
_CLEARANCE = 10.0
# Below this, coefficients of ten digits may have bent the last slope without showing their own.
_BENT = 1e-10


def observed_order(errors: Mapping[int, float], radians: float) -> tuple[float, str]:
    """The order, and how it was seen; infinite if too few errors lie above rounding.

    `errors` are by rising step count, on a problem whose top frequency turns through `radians`.
    """
    usable = [(n, e) for n, e in errors.items() if ROUNDING <= e < _SATURATED]
    if len(usable) < 2:
        if min(errors.values()) < ROUNDING:
            return math.inf, f"exact to rounding from {max(errors)} steps on"
        return 0.0, f"no convergence: the error is {errors[max(errors)]:.2g} at {max(errors)} steps"
    (most, least), tail, remark = usable[-1], max(_slope(*usable[-2:]), 0.0), ""
    fault = least * most**tail / radians ** (tail + 1)
    if tail < _HIGHEST_FAULTY_ORDER and fault < _ROUNDED_COEFFICIENT:
        clear = [(n, e) for n, e in usable if e > _CLEARANCE * least * (most / n) ** tail]
        remark = f"; below that its coefficients' rounding shows, down to {least:.0e}"
        if len(clear) < 2:
            return math.inf, f"exact but for an error of {least:.0e} at {most} steps"
        usable = clear
    candidates = list(pairwise(usable))[-2 if remark or least < _BENT else -1 :]
    (few, coarse), (many, fine) = pair = max(candidates, key=lambda pair: _slope(*pair))
    seen = f"errors {coarse:.1e} at {few} steps, {fine:.1e} at {many}{remark}"
    return _slope(*pair), f"{_slope(*pair):.2f} ({seen})"


def _slope(coarse: tuple[int, float], fine: tuple[int, float]) -> float:
    return math.log(coarse[1] / fine[1], fine[0] / coarse[0])
