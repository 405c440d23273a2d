"""A property on a rectilinear grid, kept as its file stores it and converted a part at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from waveint import Array, DataFile, Indices
from waveint_seismic.grid import CELL_TOLERANCE

AXIS_NAMES = {1: "x", 2: "xz", 3: "xyz"}


@dataclass(frozen=True)
class Axis:
    """Where the samples lie, in km: every `step` from `start`, or else at `uneven`."""

    start: float
    step: float
    count: int
    uneven: tuple[float, ...] | None = None

    @classmethod
    def across(cls, start: float, width: float) -> "Axis":
        """An axis along which nothing changes."""
        return cls(start, width, 2, (start, start + width))

    @property
    def length(self) -> float:
        return self.uneven[-1] - self.start if self.uneven else (self.count - 1) * self.step

    @property
    def coordinates(self) -> Array:
        if self.uneven:
            return np.array(self.uneven)
        return self.start + np.arange(self.count) * self.step

    def places(self, coordinates: Array) -> Array:
        """`coordinates` as fractional indices, held within the samples."""
        if self.uneven:
            return np.interp(coordinates, self.uneven, np.arange(self.count))
        place = (coordinates - self.start) / self.step
        nearest = np.round(place)
        snapped = np.where(np.abs(place - nearest) < CELL_TOLERANCE, nearest, place)
        return np.clip(snapped, 0, self.count - 1)

    def moved(self, start: float) -> "Axis":
        if start == self.start:
            return self
        uneven = self.uneven and tuple(place - self.start + start for place in self.uneven)
        return Axis(start, self.step, self.count, uneven)


@dataclass(frozen=True, eq=False)
class Sampled:
    """The property is (stored·scale)^power, indexed [x], [x, z] or [x, y, z]."""

    stored: NDArray
    axes: tuple[Axis, ...]
    scale: Fraction = Fraction(1)
    power: float = 1

    def __reduce__(self) -> tuple[type, tuple]:
        return Sampled, (DataFile.for_pickle(self.stored), self.axes, self.scale, self.power)

    def converted(self, stored: NDArray) -> Array:
        values = np.array(stored, np.float64, order="C")
        if self.scale != 1:
            values *= self.scale.numerator
            values /= self.scale.denominator
        return values if self.power == 1 else values**self.power

    def rows(self, rows: Indices) -> Array:
        """The property at these indices of the first axis."""
        values = self.converted(self.stored[rows])
        DataFile.release(self.stored)
        return values

    def widened(self, widths: Sequence[float]) -> "Sampled":
        """The same at every place along new axes, which go just before depth."""
        added = [Axis.across(0.0, width) for width in widths]
        axes = (*self.axes[:-1], *added, self.axes[-1])
        stored = self.stored[..., *[None] * len(added), :]
        return replace(self, stored=np.broadcast_to(stored, [a.count for a in axes]), axes=axes)


def interpolate(values: Array, axis: int, places: Array) -> Array:
    """`values` at fractional indices along `axis`. An infinity spreads only to true neighbours."""
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    if np.array_equal(below, above):
        return values.take(below, axis)
    share = np.where(below == above, 0.5, places - below)[:, *[None] * (values.ndim - 1 - axis)]
    return values.take(below, axis) * (1 - share) + values.take(above, axis) * share
