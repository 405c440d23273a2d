"""The first derivative under a solid's free surface, by summation by parts.

The surface lies on row 0 of the halves, so that node 0 is above it and takes no part. The
derivative of a velocity is W⁻¹·Q, where the diagonal W is the height of each row's cell, and that
of a traction is −W⁻¹·Qᵀ. Energy is then conserved whatever Q is.

Mirror images give a first Q, but leave Rayleigh waves 1% slow at ten cells a wavelength. Its first
rows are therefore changed until both derivatives are exact for parabolas, and the freedom that
remains is spent on waves of five cells or more.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from waveint import Array
from waveint_seismic.symbolic.stencils import first_derivative

OTHER = {"n": "h", "h": "n"}
# The fitted waves, in radians a cell, and the weight of their error against that of the change.
_PHASES, _WAVE_WEIGHT = (0.3, 0.6, 0.9, 1.2), 10.0


class Closure(NamedTuple):
    """Both are indexed by the stagger of the rows, and reach well below those that are changed."""

    sums: dict[str, Array]
    """Q."""
    heights: dict[str, Array]
    """W, in cells."""

    def derivative(self, stagger: str, of_traction: bool) -> Array:
        """The matrix that gives the derivative at that stagger, times dx."""
        sums = -self.sums[OTHER[stagger]].T if of_traction else self.sums[stagger]
        return np.asarray(sums / self.heights[stagger][:, None])


def changed_rows(order: int) -> int:
    """The closure differs from the stencil on rows 0 to this one, and reads no further away."""
    return max(3, order // 2) if order > 2 else 1


def mirrored_derivative(order: int, stagger: str, size: int, mirror: int, sign: int) -> Array:
    """The stencil at `stagger`, for a field whose image `mirror` half cells down has that sign."""
    matrix = np.zeros((size, size))
    for row in range(stagger == "n", size):
        for k, weight in enumerate(first_derivative(order)):
            for side in (1, -1):
                place = 2 * row + (stagger == "h") + side * (2 * k + 1)
                image = max(place, 2 * mirror - place)
                if 0 < image < 2 * size:
                    matrix[row, image // 2] += side * float(weight) * (sign if image > place else 1)
    return matrix


@cache
def closure(order: int) -> Closure:
    from scipy.linalg import null_space

    last = changed_rows(order)
    size = 2 * last + order
    images = [mirrored_derivative(order, stagger, size, 1, 1) for stagger in "nh"]
    start = np.concatenate([*images, np.ones((2, size))])
    start[-1, 0] = 0.5
    free = np.zeros(start.shape, dtype=bool)
    free[1 : last + 1, : last + 1] = free[size + 1 : size + last + 1, 1 : last + 1] = True
    free[-2, 1 : last + 1] = free[-1, : last + 1] = True

    def changed(change: Array) -> Closure:
        table = start.copy()
        table[free] += change
        return Closure({"n": table[:size], "h": table[size:-2]}, {"n": table[-2], "h": table[-1]})

    def misfit(functions: list[_Function]) -> tuple[Array, Array]:
        """(A, b) such that the errors on those functions are A·change − b."""
        plain = _errors(changed(np.zeros(free.sum())), functions, last)
        each = [_errors(changed(unit), functions, last) - plain for unit in np.eye(free.sum())]
        return np.array(each).T, -plain

    if order == 2:  # the images are as accurate as its stencil
        return changed(np.zeros(free.sum()))
    depths = np.arange(2 * size) / 2 - 0.5
    powers = [(depths**d, d * depths ** max(d - 1, 0)) for d in range(3)]
    waves = [(np.sin(k * depths) / k, np.cos(k * depths)) for k in _PHASES]
    waves += [(np.cos(k * depths) / k, -np.sin(k * depths)) for k in _PHASES]
    (exact, target), (fitted, wanted) = misfit(powers), misfit(waves)
    least, room = np.linalg.lstsq(exact, target, rcond=1e-10)[0], null_space(exact, rcond=1e-10)
    weighted = np.vstack([_WAVE_WEIGHT * fitted @ room, room])
    remaining = np.concatenate([_WAVE_WEIGHT * (wanted - fitted @ least), -least])
    return changed(least + room @ np.linalg.lstsq(weighted, remaining, rcond=None)[0])


# Values and slopes at every half cell from node 0 down.
_Function = tuple[Array, Array]


def _errors(tried: Closure, functions: list[_Function], last: int) -> Array:
    """Of W times each derivative. Only a function that vanishes on the surface is a traction."""
    errors = []
    for values, slopes in functions:
        for own, stagger in enumerate("nh"):
            given, wanted = values[1 - own :: 2], tried.heights[stagger] * slopes[own::2]
            errors.append((tried.sums[stagger] @ given - wanted)[1 : last + 1])
            if values[1] == 0:
                errors.append((-tried.sums[OTHER[stagger]].T @ given - wanted)[1 - own : last + 1])
    return np.concatenate(errors)
