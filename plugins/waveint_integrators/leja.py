from functools import cache

import numpy as np
from numpy.typing import NDArray

from waveint import Problem, Stepper, polynomial_stepper, three_term_recurrence
from waveint_integrators.family import Family

_CANDIDATES = 4001


class Leja(Family):
    """Newton interpolation at Leja points of the least ellipse's focal segment.

    On a tall ellipse the points come in conjugate pairs, and each pair is applied in real
    arithmetic.
    """

    name = "leja"

    def stepper(self, problem: Problem, dt: float) -> Stepper:
        ellipse = problem.rectangle.least_ellipse()
        # In W = (H − d)/γ the points are 0, ±√squares[0], ±√squares[1], ...
        gamma = ellipse.capacity or 1 / dt
        squares = ellipse.focal_square / gamma**2 * _leja_points(self.degree // 2 + 1) ** 2
        roots = np.sqrt(squares.astype(complex))
        points = np.stack([roots, -roots], axis=1).ravel()
        # An odd degree has an even number of points, so it does without the one at the centre.
        centred = self.degree % 2 == 0
        points = np.concatenate([[0] * centred, points])[: self.degree + 1]
        newton = _divided_differences(points, dt * ellipse.d, dt * gamma)

        # Over a pair ±ξ, Horner's rule is b ← α·y + W·(β·y + W·b) − ξ²·b with real α and β.
        coefficients = newton.real.copy()
        pairs = np.arange(centred, self.degree, 2)
        coefficients[pairs] = (newton[pairs] - points[pairs] * newton[pairs + 1]).real
        couplings = np.zeros(self.degree + 1)
        couplings[pairs] = -squares[: len(pairs)]
        scale, shift = 1 / gamma, -ellipse.d / gamma
        terms = three_term_recurrence(coefficients.tolist(), scale, shift, couplings.tolist())
        return polynomial_stepper(problem, dt, terms)


@cache
def _leja_points(count: int) -> NDArray[np.float64]:
    """The positive half of the symmetric Leja sequence on [−1, 1] that starts at zero."""
    candidates = np.sin(np.linspace(0, np.pi / 2, _CANDIDATES))[1:]
    product, chosen = candidates.copy(), []
    for _ in range(count):
        chosen.append(candidates[np.argmax(product)])
        product *= 4 * np.abs(candidates**2 - chosen[-1] ** 2)
    return np.array(chosen)


def _divided_differences(points: NDArray, shift: float, scale: float) -> NDArray[np.complex128]:
    """Those of exp(shift + scale·w), as the first column of a bidiagonal matrix's exponential.

    The recursive table would lose every digit. Taylor steps on the column keep even the tiny
    entries accurate.
    """
    substeps = int(scale * (np.abs(points).max() + 1)) + 1
    column = np.zeros(len(points), dtype=complex)
    column[0] = 1.0
    for substep in range(substeps):
        term = column
        for k in range(1, 25 + (len(points) if substep < 4 else len(points) // 2)):
            term = (points * term + np.concatenate([[0], term[:-1]])) * (scale / substeps / k)
            column = column + term
        column = column * np.exp(shift / substeps)
    return column
