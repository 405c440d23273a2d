"""A wave system together with the grid and the coefficients that turn it into numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from waveint import Array, Indices
from waveint_seismic.grid import Grid
from waveint_seismic.symbolic.expression import Field, Material, Profile, evaluate, self_coupling
from waveint_seismic.symbolic.system import WaveSystem


@dataclass(frozen=True, eq=False)
class Discretisation:
    """All that the sparse matrix and the kernels are made from."""

    system: WaveSystem
    grid: Grid
    material: Callable[[str, str], Array]
    """(name, position) → a property of the medium at every entry of a field."""
    layer_profile: Callable[[str, int, str], Array]
    """(name, axis, stagger) → a profile at every entry along an axis."""

    def __post_init__(self) -> None:
        if self.system.space.dim != self.grid.dim:
            raise ValueError(f"{self.system.space.dim}D equations need a grid of as many axes")

    def profile(self, name: str, axis: int, stagger: str) -> Array:
        """The grid's own profiles are β, and "inside": one at unknowns and zero on padding."""
        if name == "damping":
            return self.grid.damping(axis, stagger)
        if name == "inside":
            return self.grid.inside(axis, stagger).astype(np.float64)
        return self.layer_profile(name, axis, stagger)

    def coefficient(self, leaf: Material | Profile, position: str) -> Array:
        """A read-only view of `leaf` at every entry of a field."""
        if isinstance(leaf, Material):
            values = self.material(leaf.name, position)
        else:
            along = self.profile(leaf.name, leaf.axis, position[leaf.axis])
            values = self.grid.along(leaf.axis, along)
        return np.broadcast_to(values, self.grid.cells)

    def diagonal(self, field: Field, entries: Indices) -> Array:
        """H's diagonal at some grid entries (one row each) of a field."""

        def at_entries(leaf: Material | Profile) -> Array:
            return self.coefficient(leaf, field.home)[tuple(entries.T)]

        coupling = self_coupling(field, self.system.rates[field])
        return np.broadcast_to(evaluate(coupling, at_entries, self.grid.dx), len(entries))
