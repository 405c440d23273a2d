"""Charts as PNG or SVG, by matplotlib. The same charts give the same bytes."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from waveint.core.findings import Chart, Image, Series
from waveint.reporting.text import one_line
from waveint.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Paul Tol's bright and muted colours, which readers with colour blindness can tell apart.
COLOURS = (
    *("#4477AA", "#EE6677", "#228833", "#AA3377", "#CCBB44", "#66CCEE"),
    *("#332288", "#999933", "#882255", "#44AA99", "#EE7733", "#777777"),
)
ESTIMATE_LEGEND = "hollow: estimated"
_STYLE = {
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "svg.hashsalt": "waveint",
}
_PANEL = (5.6, 3.7)
_SHORT_RANGE = 50
_MOST_PIXELS = 1200
# A wavefield's colours saturate at this quantile, so that the source does not hide the rest.
_SATURATION = 0.995
_MARKS_ON_IMAGES = {"sources": ("*", 13, "#EE3333"), "receivers": ("v", 4, "#EE7733")}


def picture_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in (".png", ".svg"):
        raise InputError(f"cannot plot to {path}: its name must end in .png or .svg")
    return suffix


def render(charts: Sequence[Chart], suffix: str) -> bytes:
    """The file of `draw`."""
    buffer, figure = io.BytesIO(), draw(charts)
    unstamped = {"Software": None} if suffix == ".png" else {"Date": None, "Creator": None}
    with _styled():
        figure.savefig(buffer, format=suffix[1:], metadata=unstamped)
    return buffer.getvalue()


def draw(charts: Sequence[Chart]) -> "Figure":
    """One figure with a panel for each chart."""
    from matplotlib.figure import Figure

    class Picture(Figure):
        def _repr_png_(self) -> bytes:
            """A notebook shows it even if pyplot was never imported."""
            self.savefig(buffer := io.BytesIO(), format="png")
            return buffer.getvalue()

    across = 1 if len(charts) <= 1 else 2
    down = max(1, math.ceil(len(charts) / across))
    scale = 1.4 if across == 1 else 1.0
    with _styled():
        size = (_PANEL[0] * across * scale, _PANEL[1] * down * scale)
        figure = Picture(figsize=size, dpi=100, layout="constrained")
        for number, chart in enumerate(charts, start=1):
            _draw(figure.add_subplot(down, across, number), chart)
    return figure


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(action="ignore"):
        yield


def _literal(text: str) -> str:
    """No mathematics, and no leading underscore, which would hide a legend entry."""
    return one_line(text).replace("$", r"\$").lstrip("_")[:80]


def _draw(axes: Any, chart: Chart) -> None:
    from matplotlib.transforms import offset_copy

    axes.set(
        title=_literal(chart.title), xlabel=_literal(chart.x_label), ylabel=_literal(chart.y_label)
    )
    if chart.image:
        _draw_image(axes, chart.image, chart.equal_axes)
    elif chart.equal_axes:
        axes.set_aspect("equal", adjustable="datalim")
    for number, series in enumerate(chart.series):
        _draw_series(axes, series, COLOURS[number % len(COLOURS)], on_image=bool(chart.image))
    if any(any(series.estimated) for series in chart.series):
        axes.plot([], [], "o", color="grey", markerfacecolor="white", label=ESTIMATE_LEGEND)
    if chart.series:
        axes.set(**{f"{axis}scale": "log" for axis in chart.log})
        if "x" in chart.log:
            _thin_out_labels(axes)
    if chart.y_limits:
        axes.set_ylim(*chart.y_limits)
    if chart.x_label == "degree":
        axes.xaxis.get_major_locator().set_params(integer=True)
    if any(series.label for series in chart.series):
        under_label = offset_copy(axes.transAxes, axes.figure, y=-30, units="points")
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_label}
        beside = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
        axes.legend(fontsize=8, frameon=False, **({**below, "ncols": 3} if chart.image else beside))


def _thin_out_labels(axes: Any) -> None:
    """Over a short range, matplotlib labels every tick of a logarithmic axis, and they overlap."""
    from matplotlib import ticker

    low, high = axes.get_xlim()
    if high < _SHORT_RANGE * low:
        multiples = (1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 4, 6, 8)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=multiples))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _draw_series(axes: Any, series: Series, colour: str, on_image: bool) -> None:
    x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
    line = {"line": "-", "both": "-", "dashed": "--"}.get(series.style, "none")
    marker, size = {"points": ("o", 5), "both": ("o", 3.5), "dots": (".", 3)}.get(
        series.style, ("", 4)
    )
    if on_image:
        marker, size, colour = _MARKS_ON_IMAGES.get(series.label, (marker, size, "#888888"))
    looks = {"color": colour, "markersize": size}
    axes.plot(
        x, y, linestyle=line, linewidth=1.3, marker=marker, label=_literal(series.label), **looks
    )
    if any(series.estimated):
        hollow = np.array(series.estimated)
        axes.plot(x[hollow], y[hollow], "o", color=colour, markersize=5, markerfacecolor="white")


def _fading_colours() -> Any:
    """Blue to red, and clear about zero."""
    from matplotlib.colors import LinearSegmentedColormap

    blue, red = (0.05, 0.3, 0.75), (0.8, 0.1, 0.1)
    stops = [(0, (*blue, 1)), (0.5, (*blue, 0)), (0.5, (*red, 0)), (1, (*red, 1))]
    return LinearSegmentedColormap.from_list("fading", stops)


def _draw_image(axes: Any, image: Image, equal_axes: bool) -> None:
    values = np.asarray(image.values)
    strides = tuple(slice(None, None, math.ceil(n / _MOST_PIXELS)) for n in values.shape)
    left, right, top, bottom = image.extent
    colours: dict[str, Any] = {"cmap": "viridis"}
    if image.signed:
        limit = np.quantile(np.abs(values), _SATURATION) or np.abs(values).max() or 1.0
        colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    aspect = "equal" if equal_axes else "auto"
    place = {"extent": (left, right, bottom, top), "aspect": aspect}
    if image.backdrop:
        behind = np.asarray(image.backdrop.values)[strides].T
        low, span = behind.min(), np.ptp(behind) or 1.0
        axes.imshow(behind, cmap="Greys", vmin=low - 0.1 * span, vmax=low + 1.7 * span, **place)
        colours["cmap"] = _fading_colours()
    drawn = axes.imshow(values[strides].T, **place, **colours)
    axes.grid(False)
    axes.figure.colorbar(
        drawn, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=_literal(image.label)
    )
