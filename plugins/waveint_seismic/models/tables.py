"""Telling a grid of values from columns of coordinates and values, and reading the columns."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from waveint import unknown_name
from waveint_seismic.models.contents import Contents, Ruler, question
from waveint_seismic.models.guesses import is_wrapped_list
from waveint_seismic.models.names import SPATIAL, meaning, split_unit
from waveint_seismic.models.plausibility import NULLS
from waveint_seismic.models.readers.text import LONGEST_WRAPPED_LINE

_WIDEST_TABLE = 7
_COORDINATES = (*SPATIAL, "degrees", "time", "thickness")
_AS_GRID = 'if they are all values of a text grid, add format = "grid"'


def interpreted(contents: Contents, variable: str | None, wanted: str, name: str) -> Contents:
    """`contents` as a grid. `wanted` is the property that is looked for among the headings."""
    table, headings = contents.values, contents.columns
    if not contents.may_be_table or table.ndim != 2 or min(table.shape) < 2:
        return contents
    if headings and headings[0].casefold() in ("", "index", "unnamed: 0", "id", "no"):
        table, headings = table[:, 1:], headings[1:]
    coordinates = [k for k, heading in enumerate(headings) if meaning(heading) in _COORDINATES]
    if not coordinates or len(coordinates) == len(headings):
        coordinates = _coordinate_columns(table)
    if not coordinates:
        return _grid(replace(contents, values=table))
    headings = headings or [f"column {k + 1}" for k in range(table.shape[1])]
    # A container's `variable` has chosen the table itself.
    chosen = _value_column(headings, coordinates, None if contents.variable else variable, wanted)
    (label, unit), values = split_unit(headings[chosen]), table[:, chosen].astype(np.float64)
    rulers = [
        Ruler(*_labelled(headings[k], table[:, k])) for k in _varying(table, coordinates, headings)
    ]
    if len(rulers) == 1:
        values, rulers = _profile(rulers[0], values, f"{name}: {label}")
    else:
        values, rulers = _on_grid(rulers, values)
    has_choice = len(headings) - len(coordinates) > 1
    variable = contents.variable or (label if has_choice else None)
    unit = "m/s" if unit == "ms" else unit or contents.unit
    return Contents(values, rulers, unit, variable, is_table=True)


def _labelled(heading: str, column: NDArray) -> tuple[str, NDArray, str | None]:
    label, unit = split_unit(heading)
    if not np.isfinite(column).all():
        raise ValueError(f"{label} is missing in row {np.argmin(np.isfinite(column)) + 1}")
    return label, column, unit


def _varying(table: NDArray, coordinates: list[int], headings: list[str]) -> list[int]:
    """The columns that span the model. A log may also have a time, or the path of its well."""
    varying = [k for k in coordinates if np.ptp(table[:, k]) != 0]
    if not varying and meaning(headings[coordinates[0]]) != "thickness":
        raise ValueError("its columns of coordinates never change")
    depths = [k for k in varying if meaning(headings[k]) in ("z", "height")]
    if depths and len(np.unique(table[:, depths[0]])) > len(table) / 2:
        others = [k for k in varying if k not in depths and meaning(headings[k]) in ("x", "y")]
        if not others or _is_monotonic(table[:, depths[0]]):
            return sorted(depths, key=lambda k: "tvd" not in headings[k].casefold())[:1]
    return varying or coordinates[:1]


def _is_monotonic(column: NDArray) -> bool:
    steps = np.diff(column.astype(np.float64))
    return bool(((steps >= 0).all() or (steps <= 0).all()) and np.mean(steps != 0) >= 1 / 3)


def _are_alike(first: NDArray, second: NDArray) -> bool:
    """As neighbouring rows of a model are."""
    first, second = (np.abs(v.astype(np.float64)) for v in (first, second))
    return not np.mean(np.abs(first - second) > 0.4 * np.maximum(first, second)) > 0.1


def _coordinate_columns(table: NDArray) -> list[int]:
    """The leading columns, if they run through a grid or down a profile."""
    rows, width = table.shape
    if width > _WIDEST_TABLE:
        return []
    counts = [len(np.unique(column)) for column in table.T]
    for lead in range(2, min(width, 4)):
        spread = [count for count in counts[:lead] if count > 1]
        is_grid = len(spread) > 1 and rows >= 4 and math.prod(spread) <= 1.5 * rows
        if is_grid and len(np.unique(table[:, :lead], axis=0)) >= 0.9 * rows:
            return list(range(lead))
    differ = not _are_alike(table[:, 0], table[:, 1])
    if width == 2 and _is_monotonic(table[:, 1]) and table[0, 1] == 0 < table[0, 0]:
        return [1]
    is_narrow = width == 2 or (width <= 4 and rows > 5 * width)
    if _is_monotonic(table[:, 0]) and (differ or is_narrow):
        return [0]
    if width == 2 and differ and counts[0] == rows:
        return [0]
    if width <= 4 and rows > 5 * width and not _are_alike(table[:, 0], table[:, -1]):
        raise ValueError(
            f"its {width} columns differ too much to be a model {width} samples wide, and the "
            f"first are not the coordinates of a grid; name them in a line above, or, {_AS_GRID}"
        )
    return []


def _value_column(
    headings: list[str], coordinates: list[int], variable: str | None, wanted: str
) -> int:
    names = {k: split_unit(h)[0] for k, h in enumerate(headings) if k not in coordinates}
    if variable:
        for k, name in names.items():
            if variable.casefold() in (name.casefold(), headings[k].casefold(), str(k + 1)):
                return k
        raise ValueError(unknown_name("column", variable, list(names.values())))
    fitting = [k for k in names if meaning(headings[k]) == wanted]
    is_another = any(meaning(headings[k]) in ("vs", "density") for k in names)
    if len(fitting) == 1 or (len(names) == 1 and not is_another):
        return (fitting or list(names))[0]
    raise ValueError(
        f"its columns of values are {', '.join(names.values())}; choose one, as "
        f'variable = "{names[(fitting or list(names))[0]]}"'
    )


def _on_grid(rulers: list[Ruler], values: NDArray) -> tuple[NDArray, list[Ruler]]:
    found = [np.unique(np.asarray(r.coordinates), return_inverse=True) for r in rulers]
    shape = [len(marks) for marks, _ in found]
    sizes = " × ".join(f"{n:,} of {r.label}" for n, r in zip(shape, rulers, strict=True))
    if math.prod(shape) > 2 * len(values):
        raise ValueError(
            f"its {len(values):,} points are scattered ({sizes}); interpolate them onto a grid"
        )
    places = np.ravel_multi_index([place for _, place in found], shape)
    visits = np.bincount(places, minlength=math.prod(shape))
    if (visits != 1).any():
        first = np.unravel_index(worst := np.argmax(visits != 1), shape)
        spots = zip(rulers, found, first, strict=True)
        where = ", ".join(f"{r.label} = {marks[k]:g}" for r, (marks, _), k in spots)
        raise ValueError(
            f"its {len(values):,} rows do not fill a grid ({sizes}): {where} is "
            + ("given more than once" if visits[worst] else "missing")
        )
    grid = np.empty(shape)
    grid.flat[places] = values
    return grid, [replace(r, coordinates=m) for r, (m, _) in zip(rulers, found, strict=True)]


def _profile(ruler: Ruler, values: NDArray, name: str) -> tuple[NDArray, list[Ruler]]:
    depths = np.asarray(ruler.coordinates)
    kind, label = meaning(ruler.label), ruler.label
    if kind == "thickness" or label.casefold() == "top":
        tops = np.cumsum(depths) - depths if kind == "thickness" else depths
        # The last layer, if it has no thickness, is a half-space: it gets that of all above it.
        last = depths[-1] if kind == "thickness" and depths[-1] else np.ptp(tops)
        depths = np.repeat([*tops, tops[-1] + last], 2)[1:-1]
        values, label = np.repeat(values, 2), "depth"
    if depths[0] > depths[-1]:
        depths, values = depths[::-1], values[::-1]
    order = np.argsort(depths, kind="stable")
    depths, values = depths[order], values[order]
    gaps = np.isnan(values) | np.isin(values, NULLS)
    if gaps.all():
        raise ValueError("that column holds no values")
    if gaps.any():
        values[gaps] = np.interp(depths[gaps], depths[~gaps], values[~gaps])
        question(
            f"{name} is missing in {gaps.sum():,} of {len(gaps):,} rows, the first at "
            f"{label} = {depths[gaps][0]:g}; they are filled from their neighbours"
        )
    return values, [Ruler(label if kind else "depth", depths, ruler.unit)]


def _grid(contents: Contents) -> Contents:
    """Without any top row and first column that only count, or give coordinates."""
    table = contents.values
    if table.shape[1] <= LONGEST_WRAPPED_LINE and is_wrapped_list(table):
        return replace(contents, values=table.ravel(), is_flat=True)
    if min(table.shape) < 4:
        return contents
    top, side = _is_scale(table[:3, 1:]), _is_scale(table.T[:3, 1:])
    if not table[0, 0] > 0 and _is_even(table[0, 1:]) and _is_even(table[1:, 0]) and top != side:
        # An empty corner belongs to both, unless the one scale starts there.
        starts_there = _is_even(table[0] if top else table[:, 0])
        top, side = (top, side) if starts_there else (True, True)
    if not (top or side):
        return contents
    rows, columns = slice(int(top), None), slice(int(side), None)
    label, unit = split_unit(contents.columns[0]) if side and contents.columns else ("", None)
    rulers = [
        Ruler(label, table[rows, 0] if side else None, unit),
        Ruler("", table[0, columns] if top else None, unit),
    ]
    return replace(contents, values=table[rows, columns], rulers=rulers)


def _is_even(line: NDArray) -> bool:
    steps = np.diff(line.astype(np.float64))
    return bool(steps[0] and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def _is_scale(lines: NDArray) -> bool:
    """Whether the first of three lines counts evenly, and is quite unlike the other two."""
    first, second, third = lines.astype(np.float64)
    if not _is_even(first):
        return False
    jump, usual = np.abs(first - second).mean(), np.abs(second - third).mean()
    return bool(jump > 2 * usual) and not _are_alike(first, second)
