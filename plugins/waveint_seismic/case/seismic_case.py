"""What waveint asks of an acoustic or elastic case: its problem, its size and its variants."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from waveint import Array, Case, Chart, InputError, Problem, Series
from waveint_seismic.case.overview import cautions, facts, field_chart, medium_chart
from waveint_seismic.case.settings import Layer, SeismicSettings
from waveint_seismic.models.template import case_template
from waveint_seismic.operators.wave_operator import WaveOperator


class SeismicCase(SeismicSettings):
    equations = ("acoustic", "elastic")

    def operator(self) -> WaveOperator:
        return self.operator_class(
            grid=self.grid, medium=self.medium, order=self.order, layer=self.pml.form
        )

    def build(self) -> Problem:
        operator = self.operator()
        initial = operator.zeros()
        for patch in self.initial:
            indices, values = patch.on(operator, self.system.observed)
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

    def summary(self) -> str:
        form = "" if self.elastic else f", {self.form.upper()}"
        return f"{self.grid.dim}D {self.equation}{form}, order {self.order}, dx = {self.dx:g} km"

    def state_bytes(self) -> float:
        cells = [float(n) for n in self.grid.cells]
        thickness = 2 * self.grid.layer_width / self.dx + 2 * self.order
        layer_share = 1 - math.prod(max(0.0, 1 - thickness / n) for n in cells)
        fields = self.system.rates
        return 8 * math.prod(cells) * sum(layer_share if f.layer_only else 1 for f in fields)

    def memory(self) -> float:
        if self.receivers is None:
            return super().memory()
        samples = len(self.receivers.points) * self.end_time / self.receivers.interval
        return super().memory() + 4 * 8 * samples

    def wave_scale(self) -> tuple[float, float]:
        return self.medium.speed_range[1] / self.dx, self.system.top_wavenumber

    def stencil_dispersion(self) -> Series:
        phase = np.linspace(0, np.pi, 201)[1:]
        speed = self.system.symbol(phase) / phase
        return Series(f"{self.form.upper()}, order {self.order}", phase / np.pi, speed)

    def coarsened(self, unknowns: int) -> "SeismicCase":
        grid, fields = self.grid, self.system.rates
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
        return cautions(self)

    def growth_advice(self) -> str:
        if self.pml.form == "paper" and self.form != "1sd":
            return 'set form = "stable" under [pml], as the paper\'s layer grows in long records'
        if not self.grid.layer_strength * self.grid.layer_width:
            return "give [pml] a width and a strength, as nothing absorbs the waves"
        return "widen the layer or lower its strength, under [pml]"

    def facts(self) -> dict[str, str]:
        return facts(self)

    def setting_charts(self) -> list[Chart]:
        return [medium_chart(self)]

    def field_chart(self, observed: Array, title: str) -> Chart:
        return field_chart(self, observed, title)
