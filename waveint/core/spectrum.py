"""A function of time as a sum of sinusoids, found from its values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from waveint.support.arrays import EPSILON, Array
from waveint.support.fourier import Complex, series_at

_MOST_SAMPLES = 2**21
# The upper half of the frequencies must be this far below the strongest to pass for rounding.
_RESOLVED = 1e-12
_ABOVE_ROUNDING = 4.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """g(t) = Re Σ_k amplitudes[k]·exp(i·ω_k·(t − origin)), with ω_k = 2π·k/period."""

    amplitudes: Complex
    origin: float
    period: float

    @classmethod
    def of_samples(cls, samples: Array, origin: float, period: float) -> Self:
        """From evenly spaced values over one period."""
        amplitudes = np.fft.rfft(samples) * (2 / len(samples))
        amplitudes[0] /= 2
        return cls(amplitudes, origin, period)

    @classmethod
    def resolving(
        cls, function: Callable[[Array], Array], origin: float, period: float, count: int
    ) -> Self | None:
        """Of a function that is smooth and periodic, from `count` samples or as many as it takes.

        It ends where it reaches rounding level, as polynomials in ω would amplify what lies
        beyond. None if the function is too rough for that.
        """
        while count <= _MOST_SAMPLES:
            samples = function(origin + period / count * np.arange(count))
            amplitudes = cls.of_samples(samples, origin, period).amplitudes
            sizes = np.abs(amplitudes)
            rounding = max(sizes[count // 4 :].max(), EPSILON / _ABOVE_ROUNDING * sizes.max())
            if rounding <= _RESOLVED * sizes.max():
                last = np.flatnonzero(sizes > _ABOVE_ROUNDING * rounding).max(initial=0)
                return cls(amplitudes[: last + 1], origin, period)
            count *= 4
        return None

    @property
    def frequencies(self) -> Array:
        """The ω_k, in radians a second."""
        return 2 * np.pi / self.period * np.arange(len(self.amplitudes), dtype=np.float64)

    def at(self, times: Array, filters: Complex | float = 1.0) -> Array:
        """g at `times`, which run along the last axis, after each row of `filters` scales it."""
        angles = 2 * np.pi / self.period * (times - self.origin)
        return series_at(filters * self.amplitudes, angles).real
