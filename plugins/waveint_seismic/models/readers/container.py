"""Choosing one of a file's named arrays, and finding its grid among the others."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waveint import unknown_name
from waveint_seismic.models.contents import Contents, Ruler, check_size
from waveint_seismic.models.names import SPATIAL, meaning

# Anything this small is a spacing, an origin or a shape.
_MOST_SETTINGS = 3
_MOST_LISTED = 20
_STEP_NAMES, _START_NAMES = ("spacing", "d", "h", "dh", "delta"), ("origin", "o")


@dataclass(frozen=True, eq=False)
class Member:
    """An array of numbers that has not been read yet."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()
    itemsize: int = 8

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def rank(self) -> int:
        return sum(count > 1 for count in self.shape)

    def values(self) -> NDArray:
        """Unpacked as the CF conventions of NetCDF say."""
        check_size(self.size * self.itemsize)
        values, stated = np.asarray(self.load()), self.attributes
        for key in ("_FillValue", "missing_value"):
            if key in stated and (missing := np.isin(values, stated[key])).any():
                values = np.where(missing, np.nan, values)
        if "scale_factor" in stated or "add_offset" in stated:
            scale, offset = stated.get("scale_factor", 1), stated.get("add_offset", 0)
            values = values * np.float64(np.ravel(scale)[0]) + np.ravel(offset)[0]
        return values


def choose(members: Mapping[str, Member], variable: str | None, stated: Mapping) -> Contents:
    """The array called `variable`, or the only one. `stated` holds the file's own attributes."""
    name = _named(members, variable) if variable else _only(members)
    member, folder = members[name], name.rpartition("/")[0]
    beside = {
        key.rpartition("/")[2]: other
        for place in ("", folder)
        for key, other in members.items()
        if key != name and key.rpartition("/")[0] == place
    }
    small = {key: other.values() for key, other in beside.items() if other.size <= _MOST_SETTINGS}
    settings = {str(k).casefold(): v for k, v in {**stated, **small, **member.attributes}.items()}
    rulers = _from_coordinates(member, beside) or _from_steps(member, settings)
    unit = _text(settings.get("units", settings.get("unit")))
    return Contents(member.values(), rulers, unit, name, may_be_table=not rulers)


def _named(members: Mapping[str, Member], variable: str) -> str:
    wanted = variable.strip("/")
    for same in (
        lambda name: name == wanted,
        lambda name: name.casefold() == wanted.casefold().replace(".", "/"),
        lambda name: name.rpartition("/")[2].casefold() == wanted.casefold(),
    ):
        if len(found := list(filter(same, members))) == 1:
            return found[0]
    raise ValueError(unknown_name("variable", variable, list(members)[:_MOST_LISTED]))


def _only(members: Mapping[str, Member]) -> str:
    helpers = {name for member in members.values() for name in member.dimensions}
    helpers |= {_text(member.attributes.get("bounds")) or "" for member in members.values()}
    arrays = {
        name: member
        for name, member in members.items()
        if member.size > _MOST_SETTINGS and name.rpartition("/")[2] not in helpers
    }
    # GMT calls its values z.
    coordinates = (*SPATIAL, "degrees", "time")
    models = {name: m for name, m in arrays.items() if meaning(name) not in coordinates} or arrays
    models = {name: m for name, m in models.items() if m.rank > 1} or models
    if len(models) == 1:
        return next(iter(models))
    if not models:
        raise ValueError("it holds no array of real numbers")
    listed = [f"{name} ({' × '.join(map(str, m.shape))})" for name, m in models.items()]
    likely = next((name for name in models if meaning(name) == "vp"), next(iter(models)))
    raise ValueError(
        f"it holds {len(listed)} arrays: {', '.join(listed[:_MOST_LISTED])}; "
        f'choose one, as variable = "{likely}"'
    )


def _from_coordinates(member: Member, beside: Mapping[str, Member]) -> list[Ruler]:
    if any(member.dimensions):
        scales = [beside.get(name) for name in member.dimensions]
        rulers = [
            _ruler(name, scale) if scale and scale.shape == (count,) else Ruler(name)
            for name, scale, count in zip(member.dimensions, scales, member.shape, strict=True)
        ]
        return rulers if any(r.coordinates is not None or meaning(r.label) for r in rulers) else []
    found: dict[int, Ruler] = {}
    for name, other in sorted(beside.items(), key=lambda item: meaning(item[0]) or ""):
        if meaning(name) not in SPATIAL or other.size < 2:
            continue
        if other.rank > 1 and other.shape == member.shape:  # as meshgrid makes them
            mesh = other.values()
            varying = [axis for axis in range(mesh.ndim) if np.ptp(mesh, axis).any()]
            if len(varying) > 1:
                raise ValueError(f"its coordinates {name} are those of a curved or turned grid")
            for axis in varying:
                found[axis] = Ruler(
                    name, np.moveaxis(mesh, axis, 0).reshape(mesh.shape[axis], -1)[:, 0]
                )
        elif other.rank == 1:
            fitting = [axis for axis, count in enumerate(member.shape) if count == other.size]
            if free := [axis for axis in fitting if axis not in found]:
                ruler = _ruler(name, other)
                # Where two axes are equally long, the file does not tell which is which.
                found[free[0]] = ruler if len(fitting) == 1 else _unplaced(ruler)
    return [found.get(axis, Ruler()) for axis in range(len(member.shape))] if found else []


def _unplaced(ruler: Ruler) -> Ruler:
    return Ruler(ruler.label, ruler.coordinates, ruler.unit, is_placed=False)


def _ruler(name: str, scale: Member) -> Ruler:
    upward = (_text(scale.attributes.get("positive")) or "").casefold() == "up"
    unit = _text(scale.attributes.get("units", scale.attributes.get("unit")))
    return Ruler("height" if upward else name, scale.values().ravel(), unit)


def _from_steps(member: Member, settings: Mapping[str, Any]) -> list[Ruler]:
    """From dx and dz; or from a spacing and an origin, as Devito and JUDI keep them."""
    names = {1: "z", 2: "xz", 3: "xyz"}.get(member.rank, "")
    steps, starts = (
        next((_numbers(settings[key]) for key in keys if key in settings), [])
        for keys in (_STEP_NAMES, _START_NAMES)
    )
    if len(steps) not in (1, len(names)):
        steps = []
    sizes = [count for count in member.shape if count > 1]
    if _numbers(settings.get("n", settings.get("shape"))) == sizes[::-1] != sizes:
        steps, starts = steps[::-1], starts[::-1]  # from a program whose first index is the fastest
    fallback = _numbers(settings.get("dx")) or steps
    steps = steps * len(names) or [*fallback[:1] * len(names)]
    starts = starts if len(starts) == len(names) else [0.0] * len(names)
    rulers, spatial = [], iter(enumerate(names))
    for count in member.shape if names and (steps or "dz" in settings) else ():
        if count == 1:
            rulers.append(Ruler())
            continue
        number, name = next(spatial)
        step = _numbers(settings.get(f"d{name}")) or steps[number:]
        start = _numbers(settings.get(f"o{name}", settings.get(f"{name}0"))) or starts[number:]
        marks = np.array([start[0], step[0]]) if step and step[0] > 0 else None
        unit = _text(settings.get("spacing_units", settings.get("length_unit")))
        # A list of steps follows the array's own axes; dx and dz go by their names.
        label = name if "dz" in settings else ""
        rulers.append(Ruler(label, marks, unit, from_header=True, is_placed=not label))
    return rulers


def _numbers(value: Any) -> list[float]:
    values = np.ravel(value)
    return [float(str(number)) for number in values] if values.dtype.kind in "fiu" else []


def _text(value: Any) -> str | None:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str) else None
