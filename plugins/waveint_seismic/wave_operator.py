"""What the five systems share: all but their equations."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer

from waveint import Array, Indices, Operator, Part, PartUpdate, Program, Rectangle, Source
from waveint_seismic.assembly import assemble, evaluate
from waveint_seismic.expression import Equations, Field, self_coupling
from waveint_seismic.grid import Grid
from waveint_seismic.kernels.layout import Layout
from waveint_seismic.media import Medium
from waveint_seismic.stencils import nyquist_symbol

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from waveint_seismic.kernels.engine import Engine

# The paper's layer in the second-derivative form has eigenvalues up to this share of its strength.
# The stable layer keeps the margin: without it, errors move by 4% and step counts with them.
_GROWTH_PER_STRENGTH = 1 / 30
_REFERENCE_STEPS_A_CELL = 8

LayerForm = Literal["stable", "paper"]


class WaveOperator(Operator):
    """A wave equation with an absorbing layer, on fused kernels made from `equations`."""

    second_derivative: ClassVar[bool] = False
    observed: ClassVar[str] = "u"
    velocities: ClassVar[tuple[str, ...]]
    """The fields of part P."""
    forced: ClassVar[tuple[str, ...]]
    """The fields that a source acts on: g on a velocity, ∫g on u."""

    grid: Grid
    medium: Medium
    order: Literal[4, 8] = 4
    layer: LayerForm = "paper"

    @model_serializer(mode="wrap")
    def _without_default_layer(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """Results from before `layer` existed must describe the same operator."""
        return {
            key: value
            for key, value in serialize(self).items()
            if (key, value) != ("layer", "paper")
        }

    @staticmethod
    @abstractmethod
    def equations(order: int, stable: bool = False) -> Equations:
        """The time derivative of each field."""

    @classmethod
    def example(cls) -> Self:
        position = next(iter(cls.equations(4))).position
        cells = (60,) if len(position) == 1 else (11, 12)
        grid = Grid(
            cells=cells, dx=0.1, origin=(0.0,) * len(cells), layer_width=0.3, layer_strength=30
        )
        slow, fast = {"velocity": 2.0}, {"velocity": 3.0}
        if cls.observed != "u":
            slow, fast = {"vp": 2.0, "vs": 1.0, "density": 2.0}, {"vp": 3.0, "vs": 1.5}
        medium = Medium.model_validate(slow | {"region": [fast | {"x_min": 0.6}]})
        return cls(grid=grid, medium=medium)

    @cached_property
    def rates(self) -> Equations:
        return self.equations(self.order, self.layer == "stable")

    @cached_property
    def named_fields(self) -> dict[str, Field]:
        return {field.name: field for field in self.rates}

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.grid, list(self.rates), self.order // 2, self.profile)

    @cached_property
    def engine(self) -> "Engine":
        from waveint_seismic.kernels.engine import Engine  # importing Numba takes a while

        return Engine(self)

    @cached_property
    def matrix(self) -> "csr_array":
        """H as a sparse matrix on the true unknowns."""
        return assemble(self)

    @cached_property
    def max_speed(self) -> float:
        return self.medium.max_speed(self.grid)

    @property
    def top_frequency(self) -> float:
        """Λ = σ·√dim·c_max/dx."""
        sigma = nyquist_symbol(self.order, self.second_derivative)
        return sigma * math.sqrt(self.grid.dim) * self.max_speed / self.grid.dx

    @property
    def size(self) -> int:
        return self.layout.size

    @cached_property
    def rectangle(self) -> Rectangle:
        growth = self.grid.layer_strength * _GROWTH_PER_STRENGTH * self.second_derivative
        return Rectangle(-self.grid.max_damping, growth, self.top_frequency)

    @cached_property
    def unknowns(self) -> Indices:
        """Field after field, each with its last axis fastest."""
        return np.concatenate(
            [
                self.layout.locate(
                    f.name, np.argwhere(self.grid.unknowns(f.position, f.layer_only))
                )
                for f in self.rates
            ]
        )

    @property
    def cell_volume(self) -> float:
        return self.grid.dx**self.grid.dim

    @property
    def reference_step(self) -> float:
        # Sharp elastic contrasts raise the top frequency, and the step must follow.
        stiffening = self.rectangle.im_max / self.top_frequency
        crossing = self.grid.dx / (_REFERENCE_STEPS_A_CELL * self.max_speed * stiffening)
        return min(crossing, 1 / self.rectangle.radius)

    def fields_of(self, part: Part) -> list[str]:
        return [name for name in self.named_fields if (name in self.velocities) == (part == "P")]

    def material(self, name: str, position: str) -> Array:
        return self.medium.sample(name, self.grid, position)

    def profile(self, name: str, axis: int, stagger: str) -> Array:
        """What varies along one axis alone; zero if this system has no such profile."""
        if name == "inside":
            return self.grid.inside(axis, stagger).astype(np.float64)
        return self.grid.damping(axis, stagger) * (name == "damping")

    def observe(self, state: Array) -> Array:
        """u (ux in an elastic medium) at the nodes inside the box, shaped like the grid."""
        return self.layout.read(state, self.observed)[(slice(1, None),) * self.grid.dim]

    def apply(self, x: Array, out: Array) -> None:
        self.engine.fused(x, out, x, (1.0, 0.0, 0.0, 0.0))

    def fused(
        self,
        x: Array,
        out: Array,
        p: float,
        q: float = 0.0,
        r: float = 0.0,
        t: float = 0.0,
        y: Array | None = None,
    ) -> None:
        other, weight = (x, 0.0) if y is None else (y, t)
        self.engine.fused(x, out, other, (float(p), float(q), float(r), float(weight)))

    def update_part(
        self, part: Part, state: Array, h: float, forcing: Sequence[tuple[Source, float]] = ()
    ) -> None:
        amplitudes = np.array([[[g for _, g in forcing]]], dtype=np.float64)
        self.execute((PartUpdate(part, h),), [state], 1, [s for s, _ in forcing], amplitudes)

    def execute(
        self,
        program: Program,
        vectors: Sequence[Array],
        repeats: int,
        sources: Sequence[Source] = (),
        amplitudes: Array | None = None,
        threads: int = 1,
    ) -> None:
        self.engine.execute(program, vectors, repeats, sources, amplitudes, threads)

    def apply_transpose(self, x: Array, out: Array) -> None:
        out[:] = 0.0
        out[self.unknowns] = self.matrix.T @ x[self.unknowns]

    def trace(self) -> float:
        return float(self.matrix.trace())

    def self_couplings(self, names: Sequence[str], entries: Indices) -> Array:
        """H's diagonal at some grid entries of the named fields."""
        diagonal = np.zeros(len(names))
        for name in set(names):
            field, chosen = self.named_fields[name], np.array(names) == name

            def damping(leaf: Any, field: Field = field, chosen: Any = chosen) -> Array:
                profile = self.profile(leaf.name, leaf.axis, field.position[leaf.axis])
                return profile[entries[chosen, leaf.axis]]

            coupling = self_coupling(field, self.rates[field])
            diagonal[chosen] = evaluate(coupling, damping, self.grid.dx)
        return diagonal
