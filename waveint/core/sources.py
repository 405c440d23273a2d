"""Source terms g(t)·s."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from waveint.support.arrays import Array, Indices


class Wavelet(ABC):
    """A function g of time whose derivatives are known in closed form."""

    @abstractmethod
    def taylor(self, times: Array, h: float, count: int) -> Array:
        """g⁽ᵏ⁾(t)·hᵏ/k!, with a row for each t in `times` and a column for each k < count."""

    @property
    def support(self) -> tuple[float, float]:
        """The times outside which g is below rounding level."""
        return -math.inf, math.inf

    def values(self, times: Array) -> Array:
        return self.taylor(times.ravel(), 1.0, 1).reshape(times.shape)

    def __call__(self, t: float) -> float:
        return float(self.values(np.array([t]))[0])


@dataclass(frozen=True)
class Sinusoid(Wavelet):
    """g = sin(omega·t + phase)."""

    omega: float
    phase: float = 0.0

    def taylor(self, times: Array, h: float, count: int) -> Array:
        orders = np.arange(count)
        scale = np.cumprod(np.concatenate([[1.0], self.omega * h / orders[1:]]))
        return scale * np.sin(self.omega * times[:, None] + self.phase + orders * np.pi / 2)


@dataclass(frozen=True, eq=False)
class Source:
    """g(t)·s, where s is `values` at the distinct state positions `indices` and zero elsewhere."""

    indices: Indices
    values: Array
    wavelet: Wavelet

    def add_to(self, out: Array, amplitude: float) -> None:
        out[self.indices] += amplitude * self.values
