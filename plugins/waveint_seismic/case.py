"""The case file of an acoustic or elastic problem."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from waveint import Array, Case, Chart, InputError, Parameters, Problem, Series, tolerant_ceil
from waveint_seismic import overview
from waveint_seismic.grid import CELL_TOLERANCE, Grid
from waveint_seismic.media import Medium
from waveint_seismic.models.template import case_template
from waveint_seismic.stencils import nyquist_symbol, symbol
from waveint_seismic.survey import Patch, Shot, Spread
from waveint_seismic.systems.acoustic_1d_1sd import Acoustic1D1SD
from waveint_seismic.systems.acoustic_1d_2sd import Acoustic1D2SD
from waveint_seismic.systems.acoustic_2d_1sd import Acoustic2D1SD
from waveint_seismic.systems.acoustic_2d_2sd import Acoustic2D2SD
from waveint_seismic.systems.elastic_2d import Elastic2D
from waveint_seismic.units import Length, Lengths, OneOrMore, Rate, Time
from waveint_seismic.wave_operator import LayerForm, WaveOperator

SYSTEMS: dict[tuple[int, str], type[WaveOperator]] = {
    (1, "1sd"): Acoustic1D1SD,
    (1, "2sd"): Acoustic1D2SD,
    (2, "1sd"): Acoustic2D1SD,
    (2, "2sd"): Acoustic2D2SD,
    (2, "elastic"): Elastic2D,
}
_DEFAULT_LAYER_CELLS = 20
_DESIGN_REFLECTION = 1e-5
_UNCOUNTABLE_CELLS = 1e15


class Layer(Parameters):
    """The absorbing layer. What is left out is chosen from the model's wavelengths."""

    width: Length | None = Field(default=None, ge=0)
    strength: Rate | None = Field(default=None, ge=0)
    form: LayerForm = "stable"


class SeismicCase(Case):
    equations = ("acoustic", "elastic")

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
    def system(self) -> type[WaveOperator]:
        return SYSTEMS[len(self.extent), self.form]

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

    def operator(self) -> WaveOperator:
        return self.system(
            grid=self.grid, medium=self.medium, order=self.order, layer=self.pml.form
        )

    def build(self) -> Problem:
        operator = self.operator()
        initial = operator.zeros()
        for patch in self.initial:
            indices, values = patch.on(operator, operator.observed)
            initial[indices] += values
        sources = tuple(shot.build(operator) for shot in self.source)
        receivers = self.receivers.build(operator) if self.receivers else None
        return Problem(operator, initial, self.end_time, sources, receivers)

    @classmethod
    def template(cls, model: Path, folder: Path, hints: dict[str, Any]) -> str:
        return case_template(model, folder, hints)

    def has_setting(self, key: str) -> bool:
        return super().has_setting(key) and not (key == "formulation" and self.elastic)

    def resolved(self) -> dict[str, Any]:
        settings = super().resolved()
        for entry, shot in zip(settings["source"], self.source, strict=True):
            entry["delay"] = shot.peak_time
        layer = {"width": self.grid.layer_width, "strength": self.grid.layer_strength}
        scheme = {"layer": self.pml.form}
        return settings | {"formulation": self.form, "pml": layer, "scheme": scheme}

    def replace(self, **changes: Any) -> Self:
        """Another `pml` keeps this one's form, unless it names its own."""
        if isinstance(layer := changes.get("pml"), Mapping | Layer):
            layer = layer if isinstance(layer, Layer) else Layer.parse(layer, f"{self.name}: pml")
            if "form" not in layer.model_fields_set:
                changes["pml"] = layer.replace(form=self.pml.form)
        return super().replace(**changes)

    def summary(self) -> str:
        form = "" if self.elastic else f", {self.form.upper()}"
        return f"{self.grid.dim}D {self.equation}{form}, order {self.order}, dx = {self.dx:g} km"

    def state_bytes(self) -> float:
        cells = [float(n) for n in self.grid.cells]
        thickness = 2 * self.grid.layer_width / self.dx + 2 * self.order
        layer_share = 1 - math.prod(max(0.0, 1 - thickness / n) for n in cells)
        fields = self.system.equations(self.order, self.pml.form == "stable")
        return 8 * math.prod(cells) * sum(layer_share if f.layer_only else 1 for f in fields)

    def memory(self) -> float:
        if self.receivers is None:
            return super().memory()
        samples = len(self.receivers.points) * self.end_time / self.receivers.interval
        return super().memory() + 4 * 8 * samples

    def wave_scale(self) -> tuple[float, float]:
        sigma = nyquist_symbol(self.order, self.system.second_derivative)
        return self.medium.speed_range[1] / self.dx, sigma * math.sqrt(self.grid.dim)

    def stencil_dispersion(self) -> Series:
        phase = np.linspace(0, np.pi, 201)[1:]
        speed = symbol(self.order, self.system.second_derivative, phase) / phase
        return Series(f"{self.form.upper()}, order {self.order}", phase / np.pi, speed)

    def coarsened(self, unknowns: int) -> "SeismicCase":
        grid, fields = self.grid, self.system.equations(self.order, self.pml.form == "stable")
        per_cell = sum(0.5 ** (3 - grid.dim) if field.layer_only else 1 for field in fields)
        factor = (math.prod(grid.cells) * per_cell / unknowns) ** (1 / grid.dim)
        if factor <= 1:
            return self
        # A whole number of cells, so that the box keeps its size; the layer keeps at least one.
        dx = self.extent[0] / max(4, round(self.extent[0] / (factor * self.dx)))
        layer = Layer(width=max(grid.layer_width, dx), strength=grid.layer_strength)
        return self.replace(dx=dx, pml=layer)

    def layer_variants(self) -> dict[str, Case]:
        variants: dict[str, Case] = {}
        for wider, stronger in ((1, 1 / 3), (1, 2), (1.5, 1), (2, 1)):
            width, strength = self.grid.layer_width * wider, self.grid.layer_strength * stronger
            with suppress(InputError):  # a wider layer may not fit in the box
                label = f"width {width:.3g}, strength {strength:.3g}"
                variants[label] = self.replace(pml=Layer(width=width, strength=strength))
        return variants

    def cautions(self) -> list[str]:
        return overview.cautions(self)

    def growth_advice(self) -> str:
        if self.pml.form == "paper" and self.form != "1sd":
            return 'set form = "stable" under [pml], as the paper\'s layer grows in long records'
        if not self.grid.layer_strength * self.grid.layer_width:
            return "give [pml] a width and a strength, as nothing absorbs the waves"
        return "widen the layer or lower its strength, under [pml]"

    def facts(self) -> dict[str, str]:
        return overview.facts(self)

    def setting_charts(self) -> list[Chart]:
        return [overview.medium_chart(self)]

    def field_chart(self, observed: Array, title: str) -> Chart:
        return overview.field_chart(self, observed, title)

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
