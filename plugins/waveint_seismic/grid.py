"""The staggered grid and its absorbing layer.

A position is one letter an axis: "n" for nodes (i·dx) or "h" for halves ((i + ½)·dx). Arrays have
`cells` entries an axis at either; entry 0 of a node axis lies on the boundary and stays zero.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from waveint import Array, Indices, Parameters

# i·dx is rounded, so coordinates closer than this share of a cell count as equal.
CELL_TOLERANCE = 1e-7


class Grid(Parameters):
    """A box of square cells. Axes are (x,) or (x, z); a free surface lies where the last starts."""

    cells: tuple[int, ...]
    dx: float = Field(gt=0)
    origin: tuple[float, ...]
    layer_width: float = Field(ge=0)
    layer_strength: float = Field(ge=0)
    free_surface: bool = False

    @property
    def dim(self) -> int:
        return len(self.cells)

    @property
    def nodes(self) -> str:
        return "n" * self.dim

    @property
    def far_corner(self) -> tuple[float, ...]:
        return tuple(start + n * self.dx for start, n in zip(self.origin, self.cells, strict=True))

    @property
    def max_damping(self) -> float:
        """βmax, which the half point next to the boundary feels."""
        return float(self._damping_at(np.array(self.dx / 2)))

    def coordinates(self, axis: int, stagger: str) -> Array:
        return self.origin[axis] + self._distances(axis, stagger)

    def axes(self, position: str) -> list[Array]:
        """The coordinates along every axis of a field at `position`."""
        return [self.coordinates(axis, stagger) for axis, stagger in enumerate(position)]

    def damping(self, axis: int, stagger: str) -> Array:
        from_start = self._distances(axis, stagger)
        from_end = self.cells[axis] * self.dx - from_start
        if self.free_surface and axis == self.dim - 1:
            return self._damping_at(from_end)
        return self._damping_at(np.minimum(from_start, from_end))

    def inside(self, axis: int, stagger: str) -> NDArray[np.bool_]:
        """Which entries along an axis are unknowns."""
        return self._distances(axis, stagger) > 0

    def unknowns(self, position: str, layer_only: bool = False) -> NDArray[np.bool_]:
        """Which entries of a field are unknowns."""
        live = np.ones(self.cells, dtype=bool)
        damped = np.zeros(self.cells, dtype=bool)
        for axis, stagger in enumerate(position):
            live &= self.along(axis, self.inside(axis, stagger))
            damped |= self.along(axis, self.damping(axis, stagger) > 0)
        return live & damped if layer_only else live

    def along(self, axis: int, values: NDArray) -> NDArray:
        """`values`, shaped to broadcast along `axis` of a field."""
        return values.reshape([-1 if other == axis else 1 for other in range(self.dim)])

    def linear_weights(self, point: tuple[float, ...], position: str) -> tuple[Indices, Array]:
        """The surrounding entries (one row each) and their (bi)linear weights at `point`."""
        choices = []
        for axis, stagger in enumerate(position):
            place = (point[axis] - self.origin[axis]) / self.dx - (stagger == "h") / 2
            below = math.floor(place + CELL_TOLERANCE)
            share = place - below if place - below > CELL_TOLERANCE else 0.0
            pairs = ((below, 1 - share), (below + 1, share))
            first = int(stagger == "n")
            choices.append([(i, w) for i, w in pairs if w and first <= i < self.cells[axis]])
        corners = list(itertools.product(*choices))
        entries = np.array([[i for i, _ in corner] for corner in corners], dtype=np.int64)
        weights = np.array([math.prod(w for _, w in corner) for corner in corners])
        return entries.reshape(-1, self.dim), weights

    def _distances(self, axis: int, stagger: str) -> Array:
        return (np.arange(self.cells[axis]) + (stagger == "h") / 2) * self.dx

    def _damping_at(self, distance: Array) -> Array:
        depth = self.layer_width - distance
        depth = np.where(depth > CELL_TOLERANCE * self.dx, depth, 0.0)
        return self.layer_strength * (depth / (self.layer_width or 1.0)) ** 2
