"""The medium: constants or model files, overlaid by rectangular regions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import DTypeLike
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, model_validator

from waveint import Array, InputError, Parameters
from waveint_seismic.grid import CELL_TOLERANCE, Grid
from waveint_seismic.models.model_file import ModelFile
from waveint_seismic.models.plausibility import check_magnitude
from waveint_seismic.models.sampled import AXIS_NAMES, Axis, Sampled, interpolate
from waveint_seismic.units import UNITS, Length, OneOrMore, parse_quantity

_PROPERTIES = ("velocity", "vp", "vs", "density", "mu", "lam")
_COMPLETE_SETS = (
    {"velocity"},
    {"velocity", "density"},
    {"vp", "vs", "density"},
    {"mu", "lam", "density"},
)
_SLAB_POINTS = 2**18
_LIGHTEST_GAS = 1e-4


def _property(kind: str, may_be_zero: bool, given: Any, info: ValidationInfo) -> Any:
    if given is None or isinstance(given, ModelFile):
        return given
    if isinstance(given, Mapping):
        name = "vp" if info.field_name == "velocity" else info.field_name
        context = {
            **(info.context or {}),
            "kind": kind,
            "may_be_zero": may_be_zero,
            "property": name,
        }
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
    """Other constants where x_min <= x < x_max, and likewise along y and z."""

    x_min: Length | None = None
    x_max: Length | None = None
    y_min: Length | None = None
    y_max: Length | None = None
    z_min: Length | None = None
    z_max: Length | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.files or not self.given:
            raise ValueError("a region sets at least one property, and only to constants")
        if any(low >= high for low, high in self.bounds_along("xyz")):
            raise ValueError("a region's minimum must be below its maximum")
        return self

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return self.bounds_along("xz")

    def bounds_along(self, names: str) -> list[tuple[float, float]]:
        pairs = ((getattr(self, f"{name}_min"), getattr(self, f"{name}_max")) for name in names)
        return [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]


class Medium(_Properties):
    """`velocity`, perhaps with `density`; `vp`, `vs` and `density`; or `mu`, `lambda`, `density`.

    It is evaluated a slab of x at a time, so that a large one needs no full-size temporaries.
    """

    region: Annotated[tuple[Region, ...], OneOrMore] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.given) not in _COMPLETE_SETS:
            raise ValueError(
                "give velocity, with or without density; or vp, vs and density; "
                "or mu, lambda and density"
            )
        for number, region in enumerate(self.region, start=1):
            if not region.given.keys() <= self.given.keys():
                raise ValueError(f"region {number} sets a property that the medium is not given by")
        if len({file.sampled.axes for file in self.files}) > 1:
            grids = " and ".join(f"{file.file} is {file.grid_in_words}" for file in self.files)
            raise ValueError(f"the files must share one grid, but {grids}")
        if self.is_elastic:
            self._check_shear()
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
        return tuple(axis.length for axis in self.files[0].sampled.axes)

    def origin(self, dim: int) -> tuple[float, ...]:
        """Where the first sample of the model files lies, in a case of `dim` axes; else zero."""
        return tuple(axis.start for axis in self._axes(dim))

    def fits(self, dim: int) -> bool:
        """Whether a case of `dim` axes can take it. A profile or a section is spread sideways."""
        return not self.is_gridded or len(self.extent) <= dim

    @cached_property
    def speed_range(self) -> tuple[float, float]:
        """The slowest wave (an S wave where there is one) and the fastest."""
        slowest, fastest = np.inf, 0.0
        for _, given in self._survey():
            if self.is_elastic:
                p, s = (np.sqrt(_derived(name, given) / given["density"]) for name in ("M", "mu"))
                s = np.where(s > 0, s, p)
            else:
                p = s = given["velocity"]
            slowest, fastest = min(slowest, float(s.min())), max(fastest, float(p.max()))
        return slowest, fastest

    def max_speed(self, grid: Grid) -> float:
        return max(float(slab.max()) for _, slab in self.slabs("c", grid.axes(grid.nodes), grid.dx))

    def speeds(self, grid: Grid) -> Array:
        """The (P) velocity at the nodes."""
        return self.sample("c", grid, grid.nodes)

    def sample(
        self,
        name: str,
        grid: Grid,
        position: str,
        dtype: DTypeLike = np.float64,
        rows: slice = slice(None),
    ) -> Array:
        """c, c2, rho, per_rho, M, mu or lam at every point of a field, or in its `rows` along x.

        M is the P modulus ρc². Model files are interpolated linearly, and their edge values carried
        outward. The moduli take harmonic means, so that no shear crosses into a fluid.
        """
        first, *others = grid.axes(position)
        return self.sample_at(name, [first[rows], *others], grid.dx, dtype)

    def sample_at(
        self, name: str, points: Sequence[Array], dx: float, dtype: DTypeLike = np.float64
    ) -> Array:
        """As `sample`, on the mesh of `points`, which rise along each axis about `dx` apart."""
        values = np.empty(tuple(map(len, points)), dtype)
        for rows, slab in self.slabs(name, points, dx):
            values[rows] = slab
        return values

    def slabs(self, name: str, points: Sequence[Array], dx: float) -> Iterator[tuple[slice, Array]]:
        """`sample_at` in pieces: a few rows along x, and the values there."""
        if len(points) < 3 and any(r.y_min is not None or r.y_max is not None for r in self.region):
            raise InputError("medium.region: only a 3D case has a y axis")
        for rows in self._cuts(points):
            yield rows, self._slab(name, [points[0][rows], *points[1:]], dx)

    def _axes(self, dim: int) -> Sequence[Axis]:
        if self.is_gridded:
            return _in_dimensions(self.files[0].sampled, dim).axes
        return [Axis.across(0.0, 1.0)] * dim

    def _cuts(self, points: Sequence[Array]) -> Iterator[slice]:
        across = zip(points[1:], self._axes(len(points))[1:], strict=True)
        height = max(1, _SLAB_POINTS // math.prod(max(len(p), axis.count) for p, axis in across))
        return (slice(first, first + height) for first in range(0, len(points[0]), height))

    def _slab(self, name: str, points: Sequence[Array], dx: float) -> Array:
        def slab(other: str) -> Array:
            return self._slab(other, points, dx)

        if name == "c2":
            return slab("c") ** 2
        if name == "per_rho":
            return 1 / slab("rho")
        if name == "lam":
            return slab("M") - 2 * slab("mu")
        if name == "c" and self.is_elastic:
            return np.sqrt(slab("M") * slab("per_rho"))
        # Along an even axis, regions and moduli are formed on the file's own samples.
        knots, between = list(points), {}
        for number, axis in enumerate(self._axes(len(points))):
            if not axis.uneven:
                places = axis.places(points[number])
                used = np.unique([np.floor(places), np.ceil(places)]).astype(int)
                knots[number] = axis.coordinates[used]
                between[number] = np.searchsorted(used, np.floor(places)) + places % 1
        values = _derived(name, self._evaluate(knots, dx))
        harmonic = bool(between) and name in ("M", "mu")
        with np.errstate(divide="ignore"):
            values = 1 / values if harmonic else values
            for number, places in between.items():
                values = interpolate(values, number, places)
            return 1 / values if harmonic else values

    def _survey(self) -> Iterator[tuple[list[Array], dict[str, Array]]]:
        """Slabs of the properties on the files' own grid, and in every distinct piece."""
        knots = []
        dim = len(self.extent) if self.is_gridded else 3
        # A model may be spread sideways, and then meets the regions along its new axes too.
        has_depth = any(np.isfinite(region.bounds_along("yz")).any() for region in self.region)
        dim = 3 if has_depth else dim
        for name, axis in zip(AXIS_NAMES[dim], self._axes(dim), strict=True):
            edges = [edge for region in self.region for edge in region.bounds_along(name)[0]]
            if not axis.uneven:
                knots.append(axis.coordinates)
            else:
                own = axis.coordinates if self.is_gridded else [-np.inf]
                knots.append(np.unique([*own, *(edge for edge in edges if edge < np.inf)]))
        for rows in self._cuts(knots):
            points = [knots[0][rows], *knots[1:]]
            yield points, self._evaluate(points, 0.0)

    def _check_shear(self) -> None:
        for points, given in self._survey():
            wrong = _derived("M", given) <= _derived("mu", given)
            if wrong.any():
                first = np.unravel_index(np.argmax(wrong), wrong.shape)
                names = AXIS_NAMES[len(self.extent)] if self.files else ""
                spots = zip(AXIS_NAMES[wrong.ndim], points, first, strict=True)
                where = ", ".join(f"{n} = {along[k]:g} km" for n, along, k in spots if n in names)
                raise ValueError(
                    "the S velocity must be below the P velocity, and is not"
                    + (where and f" at {where}")
                )

    def _evaluate(self, points: Sequence[Array], dx: float) -> dict[str, Array]:
        """The given properties on a mesh, which lies on the files' samples where those are even."""
        dim, shape = len(points), tuple(map(len, points))
        steps = [axis.step for axis in self._axes(dim) if not axis.uneven]
        tolerance = CELL_TOLERANCE * min(steps, default=dx)
        given = {
            key: _read(_in_dimensions(value.sampled, dim), points)
            if isinstance(value, ModelFile)
            else np.full(shape, value)
            for key, value in self.given.items()
        }
        for region in self.region:
            covered = tuple(
                slice(*np.searchsorted(axis + tolerance, bounds))
                for axis, bounds in zip(points, region.bounds_along(AXIS_NAMES[dim]), strict=True)
            )
            for key in region.given:
                given[key][covered] = getattr(region, key)
        return given


def _in_dimensions(sampled: Sampled, dim: int) -> Sampled:
    missing = dim - len(sampled.axes)
    return sampled.widened([1.0] * missing) if missing > 0 else sampled


def _read(sampled: Sampled, points: Sequence[Array]) -> Array:
    first, *others = (axis.places(p) for axis, p in zip(sampled.axes, points, strict=True))
    rows = np.unique([np.floor(first), np.ceil(first)]).astype(int)
    values = sampled.rows(rows)
    for number, places in enumerate([np.searchsorted(rows, np.floor(first)) + first % 1, *others]):
        if not np.array_equal(places, np.arange(values.shape[number])):
            values = interpolate(values, number, places)
    return values


def _derived(name: str, given: Mapping[str, Array]) -> Array:
    """c, rho, M or mu. An acoustic medium has no shear, and a density of one unless it is given."""
    if name == "c":
        return given["velocity"]
    rho = given["density"] if "density" in given else np.ones_like(given["velocity"])
    if name == "rho":
        return rho
    if name not in ("M", "mu"):
        raise KeyError(name)
    if "mu" in given:
        return given["lam"] + 2 * given["mu"] if name == "M" else given["mu"]
    if "vp" in given:
        return rho * given["vp" if name == "M" else "vs"] ** 2
    return rho * given["velocity"] ** 2 * (name == "M")
