"""Initial fields, sources and receivers: their part of a case file, and their grid points."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from waveint import Array, Indices, Parameters, Receivers, Source
from waveint_seismic.grid import CELL_TOLERANCE, Grid
from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.symbolic import expression
from waveint_seismic.units import Frequency, Length, Lengths, Time
from waveint_seismic.wavelets import Ricker

# At this many periods before its peak the wavelet is 1e-8 of it, so it starts smoothly.
_DEFAULT_DELAY_PERIODS = 1.5
_MAX_RECEIVERS = 100_000


class Patch(Parameters):
    """A function of space around `position`.

    point: (bi)linear weights over dx^dim. bump: exp(r²/(r² − radius²)).
    hat: (1 − sharpness·r²)·exp(−sharpness·r²).
    """

    position: Lengths
    shape: Literal["point", "bump", "hat"] = "point"
    radius: Length | None = Field(default=None, gt=0)
    sharpness: float | None = Field(default=None, gt=0)
    amplitude: float = 1.0

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        for key, shape in (("radius", "bump"), ("sharpness", "hat")):
            if (getattr(self, key) is None) == (self.shape == shape):
                raise ValueError(f'{key} and shape = "{shape}" go together')
        return self

    def on(self, operator: WaveOperator, field: expression.Field) -> tuple[Indices, Array]:
        """The state positions that this covers in `field`, and its values there."""
        entries, values = self._sampled(operator.grid, field.home)
        return operator.layout.locate(field.name, entries), self.amplitude * values

    def _sampled(self, grid: Grid, position: str) -> tuple[Indices, Array]:
        unresolved = self.radius is not None and self.radius <= grid.dx * (1 + CELL_TOLERANCE)
        if self.shape == "point" or unresolved:
            entries, weights = grid.linear_weights(self.position, position)
            return entries, weights if unresolved else weights / grid.dx**grid.dim
        squares = np.zeros(grid.cells)
        for axis, coordinates in enumerate(grid.axes(position)):
            squares += grid.along(axis, (coordinates - self.position[axis]) ** 2)
        if self.radius is not None:
            covered = grid.unknowns(position) & (squares < self.radius**2)
            values = np.exp(squares[covered] / (squares[covered] - self.radius**2))
        else:
            covered = grid.unknowns(position)
            scaled = squares[covered] * (self.sharpness or 0.0)
            values = (1 - scaled) * np.exp(-scaled)
        return np.argwhere(covered), values


class Shot(Patch):
    """A Ricker wavelet times a patch. In an elastic medium it is a force along `direction`."""

    frequency: Frequency = Field(gt=0)
    delay: Time | None = Field(default=None, ge=0)
    direction: Literal["both", "x", "z"] = "both"

    @property
    def peak_time(self) -> float:
        return _DEFAULT_DELAY_PERIODS / self.frequency if self.delay is None else self.delay

    def build(self, operator: WaveOperator) -> Source:
        fields = [f for f in operator.system.forced if self.direction in ("both", f.name[-1])]
        indices, values = zip(*(self.on(operator, field) for field in fields), strict=True)
        integrated = fields[0] not in operator.system.part_p
        wavelet = Ricker(self.frequency, self.peak_time, integrated)
        return Source(np.concatenate(indices), np.concatenate(values), wavelet)


class Spread(Parameters):
    """Receivers at `positions`, or `count` of them evenly from `first` to `last`."""

    positions: tuple[Lengths, ...] | None = Field(None, min_length=1, max_length=_MAX_RECEIVERS)
    first: Lengths | None = None
    last: Lengths | None = None
    count: int | None = Field(default=None, ge=1, le=_MAX_RECEIVERS)
    interval: Time = Field(gt=0)
    field: Literal["u", "ux", "uz"] | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        line = [part is not None for part in (self.first, self.last, self.count)]
        if any(line) if self.positions else not all(line):
            raise ValueError("give either positions, or first, last and count")
        if len(self.first or ()) != len(self.last or ()):
            raise ValueError("first and last must have as many coordinates as each other")
        return self

    @property
    def points(self) -> list[tuple[float, ...]]:
        if self.positions:
            return list(self.positions)
        line = np.linspace(np.array(self.first), np.array(self.last), self.count or 0)
        return [tuple(point) for point in line.tolist()]

    def build(self, operator: WaveOperator) -> Receivers:
        fields = operator.system.fields
        field = fields[self.field] if self.field else fields.get("uz", operator.system.observed)
        points = self.points
        shape = (len(points), 2**operator.grid.dim)
        indices, weights = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        for number, point in enumerate(points):
            entries, shares = operator.grid.linear_weights(point, field.home)
            indices[number, : len(shares)] = operator.layout.locate(field.name, entries)
            weights[number, : len(shares)] = shares
        return Receivers(indices, weights, np.array(points), self.interval)
