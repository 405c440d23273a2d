"""Sources as extra unknowns of H, so that a polynomial in H carries them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waveint.core.program import Term, program_vectors
from waveint.support.arrays import Array


class PowersOfTime:
    """The unknowns e_k = ((t − t_n)/dt)^k, k < count, over one step from t_n.

    A wavelet is their sum in its Taylor coefficients, and they obey a linear equation of their
    own. Appended to the state, they make a forced problem a free one. They run along the last axis.
    """

    def __init__(self, dt: float, count: int) -> None:
        self._rates = np.arange(1, count) / dt
        self.start = np.eye(1, count)[0]
        """Their values at t_n."""

    def derivative(self, powers: NDArray[Any]) -> NDArray[Any]:
        rates = np.zeros_like(powers)
        rates[..., 1:] = self._rates * powers[..., :-1]
        return rates

    def transposed(self, powers: Array) -> Array:
        """The transpose of `derivative`."""
        return np.append(self._rates * powers[1:], 0.0)


def source_weights(terms: Sequence[Term], dt: float) -> Array:
    """How much of a wavelet's k-th Taylor coefficient (row) each term (column) adds.

    The powers of time do not depend on the state, so the terms are run on them once, here, for
    all steps.
    """
    powers = PowersOfTime(dt, sum(term.p != 0 for term in terms))
    vectors = np.zeros((program_vectors(tuple(terms)), len(powers.start)))
    vectors[0] = powers.start
    weights = np.empty((len(powers.start), len(terms)))
    for number, term in enumerate(terms):
        x = vectors[term.x]
        weights[:, number] = term.p * x
        others = term.q * x + term.r * vectors[term.out] + term.t * vectors[term.y]
        vectors[term.out] = others + term.p * powers.derivative(x)
    return weights
