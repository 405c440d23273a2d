"""Tables and charts as plain data: studies fill them in, and reports render them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class Column(NamedTuple):
    """The rows' `key`, shown under `header`. A column with a number format is right-aligned."""

    key: str
    header: str
    format: str = ""
    group: str = ""


class Estimate(float):
    """A figure that was not measured. Every format marks it."""


@dataclass
class Table:
    """Rows of a study, which waveint prints as text, Markdown, CSV or JSON."""

    title: str
    columns: Sequence[Column]
    rows: list[dict[str, Any]]
    notes: Sequence[str] = ()
    shown: list[dict[str, Any]] | None = None
    """What a person is shown, where `rows` would be too many."""
    command: str = ""
    """A command line that follows the notes, unbroken, so that it can be copied."""


@dataclass
class Series:
    """Points joined by a line, or not. Those flagged in `estimated` are drawn hollow."""

    label: str
    x: Any
    y: Any
    style: Literal["line", "dashed", "points", "dots", "both"] = "line"
    estimated: Sequence[bool] = ()
    notes: Sequence[str] = ()
    """For each point, what hovering over it adds."""


@dataclass
class Image:
    """values[i, j] over extent = (x first, x last, y first, y last); y grows downward."""

    values: Any
    extent: tuple[float, float, float, float]
    label: str
    signed: bool = False
    backdrop: "Image | None" = None
    """Shown in grey wherever the values are small."""


@dataclass
class Chart:
    """One pair of axes with series or an image. `log` names the axes that are logarithmic."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = ()
    log: Literal["", "x", "y", "xy"] = ""
    image: Image | None = None
    equal_axes: bool = False
    y_limits: tuple[float, float] | None = None


@dataclass
class Findings:
    """What a study found. JSON holds the first table as "rows" and the others under their keys."""

    tables: dict[str, Table]
    charts: list[Chart] = field(default_factory=list)
    cases: list[dict[str, Any]] = field(default_factory=list)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return self.tables["rows"].rows

    @property
    def failed(self) -> bool:
        return any(row.get("status") == "failed" for row in self.rows)
