"""The staggered grid and its absorbing layer.

A position is one letter an axis: "n" for nodes (i·dx) or "h" for halves ((i + ½)·dx). Arrays have
`cells` entries an axis at either; entry 0 of a node axis lies on the boundary and stays zero.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from waveint import Array, Parameters

# i·dx is rounded, so coordinates closer than this share of a cell count as equal.
CELL_TOLERANCE = 1e-7


class Grid(Parameters):
    """A box of equal cells, with the axes (x,), (x, z) or (x, y, z).

    A free surface takes the layer's place where the last axis starts. It lies at node 0 for
    acoustic waves, and half a cell further on for elastic ones.
    """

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
    def axis_names(self) -> str:
        return ("x", "xz", "xyz")[self.dim - 1]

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

    def unknowns(self, position: str, layer_only: int = 0) -> NDArray[np.bool_]:
        """Which entries of a field are unknowns, if it needs `layer_only` axes to be damped."""
        live = np.ones(self.cells, dtype=bool)
        damped = np.zeros(self.cells, dtype=np.int8)
        for axis, stagger in enumerate(position):
            live &= self.along(axis, self.inside(axis, stagger))
            damped += self.along(axis, self.damping(axis, stagger) > 0)
        return live & (damped >= layer_only)

    def along(self, axis: int, values: NDArray) -> NDArray:
        """`values`, shaped to broadcast along `axis` of a field."""
        return values.reshape([-1 if other == axis else 1 for other in range(self.dim)])

    def _distances(self, axis: int, stagger: str) -> Array:
        return (np.arange(self.cells[axis]) + (stagger == "h") / 2) * self.dx

    def _damping_at(self, distance: Array) -> Array:
        depth = self.layer_width - distance
        depth = np.where(depth > CELL_TOLERANCE * self.dx, depth, 0.0)
        return self.layer_strength * (depth / (self.layer_width or 1.0)) ** 2
