"""The medium: constants or model files, overlaid by rectangular regions."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from waveint import Array, Parameters
from waveint_seismic.grid import CELL_TOLERANCE, Grid
from waveint_seismic.models.model_file import ModelFile
from waveint_seismic.models.plausibility import check_magnitude
from waveint_seismic.units import UNITS, Length, OneOrMore, parse_quantity

_PROPERTIES = ("velocity", "vp", "vs", "density", "mu", "lam")
_COMPLETE_SETS = ({"velocity"}, {"vp", "vs", "density"}, {"mu", "lam", "density"})
_LIGHTEST_GAS = 1e-4


def _property(kind: str, may_be_zero: bool, given: Any, info: ValidationInfo) -> Any:
    if given is None or isinstance(given, ModelFile):
        return given
    if isinstance(given, Mapping):
        context = {**(info.context or {}), "kind": kind, "may_be_zero": may_be_zero}
        return ModelFile.model_validate(given, context=context)
    value = parse_quantity(kind, given)
    if not isinstance(value, int | float):
        raise ValueError("expected a number, or a table with a file")
    if not (value > 0 or (may_be_zero and value == 0)):
        raise ValueError(f"a {kind} must be positive, not {value:g}")
    if value and not (kind == "density" and _LIGHTEST_GAS < value < 1):
        check_magnitude(kind, value, next(iter(UNITS[kind])))
    return float(value)


_Given = Annotated[
    float | ModelFile | None,
    PlainSerializer(lambda value: value.resolved() if isinstance(value, ModelFile) else value),
]


def _reads(kind: str, may_be_zero: bool = False) -> PlainValidator:
    return PlainValidator(partial(_property, kind, may_be_zero))


class _Properties(Parameters):
    velocity: Annotated[_Given, _reads("velocity")] = None
    vp: Annotated[_Given, _reads("velocity")] = None
    vs: Annotated[_Given, _reads("velocity", may_be_zero=True)] = None
    density: Annotated[_Given, _reads("density")] = None
    mu: Annotated[_Given, _reads("modulus", may_be_zero=True)] = None
    lam: Annotated[_Given, _reads("modulus", may_be_zero=True)] = Field(None, alias="lambda")

    @property
    def given(self) -> dict[str, float | ModelFile]:
        return {key: getattr(self, key) for key in _PROPERTIES if getattr(self, key) is not None}

    @property
    def files(self) -> list[ModelFile]:
        return [value for value in self.given.values() if isinstance(value, ModelFile)]


class Region(_Properties):
    """Other constants where x_min <= x < x_max and z_min <= z < z_max."""

    x_min: Length | None = None
    x_max: Length | None = None
    z_min: Length | None = None
    z_max: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.files or not self.given:
            raise ValueError("a region sets at least one property, and only to constants")
        if any(low >= high for low, high in self.bounds):
            raise ValueError("a region's minimum must be below its maximum")
        return self

    @property
    def bounds(self) -> list[tuple[float, float]]:
        pairs = ((self.x_min, self.x_max), (self.z_min, self.z_max))
        return [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]


class Medium(_Properties):
    """`velocity`; or `vp`, `vs` and `density`; or `mu`, `lambda` and `density`."""

    region: Annotated[tuple[Region, ...], OneOrMore] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.given) not in _COMPLETE_SETS:
            raise ValueError("give velocity; or vp, vs and density; or mu, lambda and density")
        for number, region in enumerate(self.region, start=1):
            if not region.given.keys() <= self.given.keys():
                raise ValueError(f"region {number} sets a property that the medium is not given by")
        if len({(file.values.shape, file.steps) for file in self.files}) > 1:
            grids = (f"{f.file} is {list(f.values.shape)} at {f.steps[0]:g} km" for f in self.files)
            raise ValueError(f"the files must share one grid, but {' and '.join(grids)}")
        if self.is_elastic:
            wrong = self._survey["M"] <= self._survey["mu"]
            if wrong.any():
                where = f": {self.files[0].locate(wrong)}" if self.files else ""
                raise ValueError(f"the S velocity must be below the P velocity, and is not{where}")
        return self

    @property
    def is_elastic(self) -> bool:
        return self.velocity is None

    @property
    def is_gridded(self) -> bool:
        return bool(self.files)

    @property
    def extent(self) -> tuple[float, ...]:
        """From the first to the last sample of the model files, along each axis."""
        file = self.files[0]
        return tuple((n - 1) * step for n, step in zip(file.values.shape, file.steps, strict=True))

    @cached_property
    def speed_range(self) -> tuple[float, float]:
        """The slowest wave (an S wave where there is one) and the fastest."""
        if not self.is_elastic:
            return float(self._survey["c"].min()), float(self._survey["c"].max())
        p, s = (np.sqrt(self._survey[name] / self._survey["rho"]) for name in ("M", "mu"))
        return float(np.where(s > 0, s, p).min()), float(p.max())

    def max_speed(self, grid: Grid) -> float:
        return float(self.speeds(grid).max())

    def speeds(self, grid: Grid) -> Array:
        """The (P) velocity at the nodes."""
        if not self.is_elastic:
            return self.sample("c", grid, grid.nodes)
        return np.sqrt(self.sample("M", grid, "nn") * self.sample("per_rho", grid, "nn"))

    def sample(self, name: str, grid: Grid, position: str) -> Array:
        """c, c2, rho, per_rho, M, mu or lam at every point of a field.

        Model files are interpolated linearly, and their edge values carried outward. The moduli
        take harmonic means, so that no shear crosses into a fluid.
        """
        if name == "c2":
            return self.sample("c", grid, position) ** 2
        if name == "per_rho":
            return 1 / self.sample("rho", grid, position)
        if name == "lam":
            return self.sample("M", grid, position) - 2 * self.sample("mu", grid, position)
        axes = grid.axes(position)
        if not self.is_gridded:
            return self._evaluate(axes, CELL_TOLERANCE * grid.dx)[name]
        places = [axis / step for axis, step in zip(axes, self.files[0].steps, strict=True)]
        if name in ("c", "rho"):
            return _interpolate(self._survey[name], places)
        with np.errstate(divide="ignore"):
            return 1 / _interpolate(1 / self._survey[name], places)

    @cached_property
    def _survey(self) -> dict[str, Array]:
        """The properties on the files' own grid, or else once in every distinct piece."""
        if self.is_gridded:
            file = self.files[0]
            axes = [np.arange(n) * h for n, h in zip(file.values.shape, file.steps, strict=True)]
            return self._evaluate(axes, CELL_TOLERANCE * min(file.steps))
        edges = [[b for region in self.region for b in region.bounds[axis]] for axis in (0, 1)]
        starts = [np.unique([-np.inf, *(b for b in along if b < np.inf)]) for along in edges]
        return self._evaluate(starts, 0.0)

    def _evaluate(self, axes: Sequence[Array], tolerance: float) -> dict[str, Array]:
        shape = tuple(map(len, axes))
        given = {
            key: value.values.copy() if isinstance(value, ModelFile) else np.full(shape, value)
            for key, value in self.given.items()
        }
        for region in self.region:
            covered = tuple(
                slice(*np.searchsorted(axis + tolerance, bounds))
                for axis, bounds in zip(axes, region.bounds, strict=False)
            )
            for key in region.given:
                given[key][covered] = getattr(region, key)
        if "velocity" in given:
            return {"c": given["velocity"]}
        rho = given["density"]
        if "vp" in given:
            return {"rho": rho, "M": rho * given["vp"] ** 2, "mu": rho * given["vs"] ** 2}
        return {"rho": rho, "M": given["lam"] + 2 * given["mu"], "mu": given["mu"]}


def _interpolate(values: Array, places: Sequence[Array]) -> Array:
    """`values` at fractional indices, axis by axis. An infinity spreads only to true neighbours."""
    for axis, place in enumerate(places):
        nearest = np.round(place)
        snapped = np.where(np.abs(place - nearest) < CELL_TOLERANCE, nearest, place)
        inside = np.clip(snapped, 0, values.shape[axis] - 1)
        below, above = np.floor(inside).astype(int), np.ceil(inside).astype(int)
        share = np.where(below == above, 0.5, inside - below)[:, *[None] * (values.ndim - 1 - axis)]
        values = values.take(below, axis) * (1 - share) + values.take(above, axis) * share
    return values
