"""The base class of the wave operators: everything but their equations."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator

from waveint import (
    Array,
    Indices,
    Operator,
    Part,
    PartFlow,
    PartUpdate,
    Program,
    Recording,
    Rectangle,
    Source,
)
from waveint_seismic.discrete.assembly import assemble
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.grid import Grid
from waveint_seismic.kernels.layout import Layout
from waveint_seismic.media import Medium
from waveint_seismic.symbolic.space import Space
from waveint_seismic.symbolic.system import LayerForm, WaveSystem

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from waveint_seismic.kernels.engine import Engine

# The paper's layer in the second-derivative form has eigenvalues up to this share of its strength.
# The stable layer keeps the margin: without it, errors move by 4% and step counts with them.
_GROWTH_PER_STRENGTH = 1 / 30
_REFERENCE_STEPS_A_CELL = 8


class WaveOperator(Operator):
    """A wave equation with an absorbing layer, on fused kernels made from its equations.

    A subclass sets `name`, `dim` and `equations`. From those come the state's layout, the kernels
    for H and for leapfrog's two parts, the sparse matrix and the transpose. It overrides

    - `material`, if its equations name a `Material` that `Medium.sample` does not know;
    - `layer_profile`, if they name a `Profile` other than β;
    - `rectangle`, unless its frequencies are at most `top_frequency` and its damping at most βmax;
    - `example_medium`, if it does not run on a medium that has a velocity alone.

    For leapfrog, the couplings within P and within Q must be diagonal or triangular.
    """

    dim: ClassVar[int]

    grid: Grid
    medium: Medium
    order: Literal[4, 8] = 4
    layer: LayerForm = "paper"

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if self.grid.dim != self.dim:
            raise ValueError(f"{self.name} needs a {self.dim}D grid, not a {self.grid.dim}D one")
        return self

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
    def equations(space: Space, layer: LayerForm) -> WaveSystem:
        """The system in that space, with that form of the layer."""

    @classmethod
    @cache
    def system_for(cls, order: int, layer: LayerForm) -> WaveSystem:
        return cls.equations(Space(cls.dim, order), layer)

    @classmethod
    def example(cls) -> Self:
        cells = (60,) if cls.dim == 1 else (11, 12)
        grid = Grid(
            cells=cells, dx=0.1, origin=(0.0,) * cls.dim, layer_width=0.3, layer_strength=30
        )
        return cls(grid=grid, medium=cls.example_medium())

    @classmethod
    def example_medium(cls) -> Medium:
        return Medium.model_validate({"velocity": 2.0, "region": {"x_min": 0.6, "velocity": 3.0}})

    def material(self, name: str, position: str) -> Array:
        """A property of the medium at every entry of a field at `position`."""
        return self.medium.sample(name, self.grid, position)

    def layer_profile(self, name: str, axis: int, stagger: str) -> Array:
        """A profile at every entry along `axis`, at nodes ("n") or halves ("h")."""
        raise ValueError(f"{self.name} defines no profile {name!r}")

    @property
    def system(self) -> WaveSystem:
        return self.system_for(self.order, self.layer)

    @property
    def forced(self) -> list[str]:
        """The names of the fields that a source acts on."""
        return [field.name for field in self.system.forced]

    @property
    def discretisation(self) -> Discretisation:
        return Discretisation(self.system, self.grid, self.material, self.layer_profile)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.grid, self.system.rates)

    @cached_property
    def engine(self) -> "Engine":
        from waveint_seismic.kernels.engine import Engine  # importing Numba takes a while

        return Engine(self.discretisation, self.layout)

    @cached_property
    def matrix(self) -> "csr_array":
        """H as a sparse matrix on the true unknowns."""
        return assemble(self.discretisation)

    @cached_property
    def max_speed(self) -> float:
        return self.medium.max_speed(self.grid)

    @property
    def top_frequency(self) -> float:
        """Λ = σ·√dim·c_max/dx."""
        return self.system.top_wavenumber * self.max_speed / self.grid.dx

    @property
    def size(self) -> int:
        return self.layout.size

    @cached_property
    def rectangle(self) -> Rectangle:
        growth = self.grid.layer_strength * _GROWTH_PER_STRENGTH * self.system.second_derivative
        return Rectangle(-self.grid.max_damping, growth, self.top_frequency)

    @cached_property
    def unknowns(self) -> Indices:
        """Field after field, each with its last axis fastest."""
        return np.concatenate(
            [
                self.layout.locate(f.name, np.argwhere(self.grid.unknowns(f.home, f.layer_only)))
                for f in self.system.rates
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

    def observe(self, state: Array) -> Array:
        """The observed field at the nodes inside the box, shaped like the grid."""
        return self.layout.read(state, self.system.observed.name)[(slice(1, None),) * self.grid.dim]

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
        self._advance_part(PartUpdate(part, h), state, forcing)

    def flow_part(
        self, part: Part, state: Array, h: float, forcing: Sequence[tuple[Source, float]] = ()
    ) -> None:
        self._advance_part(PartFlow(part, h), state, forcing)

    def add_part(self, part: Part, x: Array, out: Array, weight: float) -> None:
        self.engine.add_part(part, x, out, float(weight))

    @property
    def split_frequency(self) -> float:
        """The layer's corners raise it: each pair of axes adds a restoring term β_i·β_j·u."""
        pairs = math.comb(self.dim, 2)
        return math.hypot(self.rectangle.im_max, math.sqrt(pairs) * self.grid.layer_strength)

    def execute(
        self,
        program: Program,
        vectors: Sequence[Array],
        repeats: int,
        sources: Sequence[Source] = (),
        amplitudes: Array | None = None,
        threads: int = 1,
    ) -> None:
        nothing = Recording.of(np.zeros(0, np.int64), (), repeats)
        self.engine.execute(program, vectors, nothing, sources, amplitudes, threads)

    def execute_recorded(
        self,
        program: Program,
        vectors: Sequence[Array],
        recording: Recording,
        sources: Sequence[Source] = (),
        amplitudes: Array | None = None,
        threads: int = 1,
    ) -> None:
        self.engine.execute(program, vectors, recording, sources, amplitudes, threads)

    def apply_transpose(self, x: Array, out: Array) -> None:
        out[:] = 0.0
        out[self.unknowns] = self.matrix.T @ x[self.unknowns]

    def trace(self) -> float:
        return float(self.matrix.trace())

    def _advance_part(
        self, line: PartUpdate | PartFlow, state: Array, forcing: Sequence[tuple[Source, float]]
    ) -> None:
        amplitudes = np.array([[[g for _, g in forcing]]], dtype=np.float64)
        self.execute((line,), [state], 1, [source for source, _ in forcing], amplitudes)
