"""A medium as its means over the grid's cells, which place an interface within a cell."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from waveint import Array
from waveint_seismic.media import Medium

# Samples along each side of a cell, by the number of axes along which the medium changes.
_SAMPLES_A_SIDE = (1, 32, 4, 2)


def varying_axes(medium: Medium, dim: int) -> list[int]:
    """The axes of a case along which the medium may change."""
    # A profile fills the last axis, and a section the first and the last.
    filled = (dim - 1, 0, 1)[: len(medium.extent) if medium.is_gridded else 0]
    return [
        axis
        for axis, name in enumerate(("x", "xz", "xyz")[dim - 1])
        if axis in filled or any(np.isfinite(r.bounds_along(name)).any() for r in medium.region)
    ]


class CellMeans(Medium):
    """Each sample is a mean over the cell around its point: of 1/c², or of ρ and of compliance.

    Those are the properties that a wave much longer than a cell feels.
    """

    surface: float | None = None
    """The depth of a free surface, above which no cell reaches."""

    @classmethod
    def of(cls, medium: Medium, surface: float | None) -> "CellMeans":
        return cls.model_construct(**dict(medium), surface=surface)

    def slabs(self, name: str, points: Sequence[Array], dx: float) -> Iterator[tuple[slice, Array]]:
        varying = varying_axes(self, len(points))
        for rows in self._cuts(points):
            mesh = [points[0][rows], *points[1:]]
            distinct = [along if axis in varying else along[:1] for axis, along in enumerate(mesh)]
            yield rows, np.broadcast_to(self._mean(name, distinct, dx), tuple(map(len, mesh)))

    def _mean(self, name: str, points: Sequence[Array], dx: float) -> Array:
        def mean(other: str) -> Array:
            return self._mean(other, points, dx)

        if name == "c":
            return np.sqrt(mean("c2"))
        if name == "c2" and self.density is not None:
            return mean("M") / mean("rho")
        if name == "lam":
            return mean("M") - 2 * mean("mu")
        if name == "rho":
            return 1 / mean("per_rho")
        varying = varying_axes(self, len(points))
        count = _SAMPLES_A_SIDE[len(varying)]
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * dx
        total = np.zeros(tuple(map(len, points)))
        for shift in product(*(offsets if axis in varying else [0] for axis in range(len(points)))):
            moved = [along + offset for along, offset in zip(points, shift, strict=True)]
            if self.surface is not None:
                moved[-1] = np.maximum(moved[-1], self.surface)
            with np.errstate(divide="ignore"):  # a cell that holds any fluid has no shear
                total += 1 / self._slab(name, moved, dx)
        return count ** len(varying) / total
