"""The keys of an acoustic or elastic case file, their defaults and their checks."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from waveint import Case, Parameters, tolerant_ceil
from waveint_seismic.case.survey import Patch, Shot, Spread
from waveint_seismic.grid import CELL_TOLERANCE, Grid
from waveint_seismic.media import Medium
from waveint_seismic.operators.acoustic import (
    Acoustic1D1SD,
    Acoustic1D2SD,
    Acoustic2D1SD,
    Acoustic2D2SD,
)
from waveint_seismic.operators.elastic import Elastic2D
from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.symbolic.system import LayerForm, WaveSystem
from waveint_seismic.units import Length, Lengths, OneOrMore, Rate, Time

SYSTEMS: dict[tuple[int, str], type[WaveOperator]] = {
    (1, "1sd"): Acoustic1D1SD,
    (1, "2sd"): Acoustic1D2SD,
    (2, "1sd"): Acoustic2D1SD,
    (2, "2sd"): Acoustic2D2SD,
    (2, "elastic"): Elastic2D,
}
_DEFAULT_LAYER_CELLS = 20
# What the default strength would return of a wave that meets the layer head-on, without a grid.
_DESIGN_REFLECTION = 1e-5
# Caps a count of cells, so that an absurd dx reaches the memory check instead of overflowing.
_UNCOUNTABLE_CELLS = 1e15


class Layer(Parameters):
    """The absorbing layer. What is left out is chosen from the model's wavelengths."""

    width: Length | None = Field(default=None, ge=0)
    strength: Rate | None = Field(default=None, ge=0)
    form: LayerForm = "stable"


class SeismicSettings(Case):
    """What a case file says, checked, and the grid and the equations that follow from it."""

    equation: Literal["acoustic", "elastic"]
    formulation: Literal["1sd", "2sd", "elastic"] | None = None
    order: Literal[4, 8] = 8
    dx: Length = Field(gt=0)
    end_time: Time = Field(gt=0)
    box: Lengths | None = Field(default=None, min_length=1, max_length=2)
    free_surface: bool = False
    medium: Medium
    pml: Layer = Layer()
    initial: Annotated[tuple[Patch, ...], OneOrMore] = ()
    source: Annotated[tuple[Shot, ...], OneOrMore] = ()
    receivers: Spread | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_equation()
        self._check_room()
        self._check_survey()
        return self

    @property
    def elastic(self) -> bool:
        return self.equation == "elastic"

    @property
    def form(self) -> str:
        return self.formulation or ("elastic" if self.elastic else "2sd")

    @property
    def extent(self) -> tuple[float, ...]:
        """The size of the region, starting at zero, in which sources and receivers may lie."""
        return self.box or self.medium.extent

    @property
    def operator_class(self) -> type[WaveOperator]:
        return SYSTEMS[len(self.extent), self.form]

    @property
    def system(self) -> WaveSystem:
        return self.operator_class.system_for(self.order, self.pml.form)

    @property
    def longest_wavelength(self) -> float | None:
        """That of the lowest peak frequency in the fastest material."""
        if not self.source:
            return None
        return self.medium.speed_range[1] / min(shot.frequency for shot in self.source)

    @cached_property
    def grid(self) -> Grid:
        width, strength = self.pml.width, self.pml.strength
        # The defaults are rounded, so that they do not depend on a file's unit or precision.
        if width is None:
            wavelength = float(f"{self.longest_wavelength or 0:.3g}")
            width = max(_DEFAULT_LAYER_CELLS, self._cells_in(wavelength)) * self.dx
        if strength is None:
            per_width = 1.5 * self.medium.speed_range[1] * -math.log(_DESIGN_REFLECTION)
            strength = float(f"{per_width / width:.3g}") if width else 0.0
        margin = 0 if self.box else self._cells_in(width)
        before = [margin] * len(self.extent)
        if self.free_surface:
            before[-1] = 0
        inner = [self._cells_in(length) for length in self.extent]
        return Grid(
            cells=tuple(lead + n + margin for lead, n in zip(before, inner, strict=True)),
            dx=self.dx,
            origin=tuple(-lead * self.dx for lead in before),
            layer_width=width,
            layer_strength=strength,
            free_surface=self.free_surface,
        )

    def replace(self, **changes: Any) -> Self:
        """Another `pml` keeps this one's form, unless it names its own."""
        if isinstance(layer := changes.get("pml"), Mapping | Layer):
            layer = layer if isinstance(layer, Layer) else Layer.parse(layer, f"{self.name}: pml")
            if "form" not in layer.model_fields_set:
                changes["pml"] = layer.replace(form=self.pml.form)
        return super().replace(**changes)

    def _cells_in(self, length: float) -> int:
        return tolerant_ceil(min(length / self.dx, _UNCOUNTABLE_CELLS))

    def _check_equation(self) -> None:
        if self.medium.is_elastic != self.elastic:
            needs = "vp, vs and density, or mu, lambda and density" if self.elastic else "velocity"
            raise ValueError(f"medium: an {self.equation} case needs {needs}")
        if self.box is None and not self.medium.is_gridded:
            raise ValueError("the key 'box' is missing; it is needed where there is no model file")
        dim = len(self.extent)
        if self.medium.is_gridded and len(self.medium.extent) != dim:
            raise ValueError(f"box is {dim}D, but the model is {len(self.medium.extent)}D")
        if (dim, self.form) not in SYSTEMS or (self.form == "elastic") != self.elastic:
            raise ValueError("an elastic case is 2D and has no formulation; acoustic has 1sd, 2sd")
        if dim == 1 and any(r.z_min is not None or r.z_max is not None for r in self.medium.region):
            raise ValueError("medium.region: the one axis of a 1D case is x")
        if self.free_surface and self.elastic:
            raise ValueError("free_surface is available for acoustic media only")

    def _check_room(self) -> None:
        width = self.grid.layer_width
        if 0 < width < self.dx * (1 - CELL_TOLERANCE):
            raise ValueError(
                f"dx = {self.dx:g} km leaves no room for a cell inside the absorbing layer, "
                f"which is {width:g} km wide"
            )
        for axis, length in enumerate(self.extent):
            sides = 1 if self.free_surface and axis == len(self.extent) - 1 else 2
            room = length - sides * width if self.box else length
            if room < 2 * self.dx * (1 - CELL_TOLERANCE):
                raise ValueError(
                    f"dx = {self.dx:g} km and a layer of {width:g} km leave no room inside the "
                    f"layer: {max(room, 0):g} km along {'xz'[axis]}, which is under two cells"
                )

    def _check_survey(self) -> None:
        if not self.initial and not self.source:
            raise ValueError("nothing moves: add a [[source]] or an [[initial]] field")
        if self.error_on == "traces" and self.receivers is None:
            raise ValueError('error_on = "traces" needs [receivers]')
        if not self.elastic and any(shot.direction != "both" for shot in self.source):
            raise ValueError("source.direction applies to elastic media only")
        field = self.receivers and self.receivers.field
        if field and (field == "u") == self.elastic:
            raise ValueError(f"receivers.field: an {self.equation} case has no field {field!r}")
        for key, patches in (("initial", self.initial), ("source", self.source)):
            for number, patch in enumerate(patches, start=1):
                self._check_point(f"{key}[{number}].position", patch.position)
        for number, point in enumerate(self.receivers.points if self.receivers else (), start=1):
            self._check_point(f"receivers: receiver {number} at", point)

    def _check_point(self, label: str, point: tuple[float, ...]) -> None:
        shown, slack = f"{label} [{', '.join(f'{c:g}' for c in point)}]", CELL_TOLERANCE * self.dx
        if len(point) != len(self.extent):
            raise ValueError(f"{shown} does not fit a {len(self.extent)}D model")
        spans = list(zip("xz", point, self.extent, strict=False))
        if any(not -slack <= place <= length + slack for _, place, length in spans):
            limits = " and ".join(f"{axis} = 0 to {length:g} km" for axis, _, length in spans)
            raise ValueError(f"{shown} lies outside the model, which spans {limits}")
        if self.free_surface and point[-1] <= slack:
            raise ValueError(f"{shown} lies on the free surface, where u is always zero")
