"""What a user should see of a seismic case before running it."""

import math

import numpy as np

from waveint import Array, Chart, Image, Series
from waveint_seismic.case.cautions import shortest_wave
from waveint_seismic.case.settings import SeismicSettings
from waveint_seismic.grid import Grid


def facts(case: SeismicSettings) -> dict[str, str]:
    grid, (slowest, fastest) = case.grid, case.medium.speed_range
    spans = zip("xz", grid.origin, grid.far_corner, strict=False)
    box = ", ".join(f"{axis} = {start + 0:g} to {stop:g} km" for axis, start, stop in spans)
    shown = {"grid": f"{' × '.join(map(str, grid.cells))} cells; {box}"}
    if case.medium.is_gridded:
        samples = " × ".join(map(str, case.medium.files[0].values.shape))
        size = " × ".join(f"{length:g}" for length in case.medium.extent)
        shown["model"] = f"{samples} samples, {size} km" + " (x × z)" * (grid.dim == 2)
    shown["velocity"] = f"{slowest:.4g} to {fastest:.4g} km/s"
    layer = f"{grid.layer_width:g} km, {grid.layer_width / case.dx:.3g} cells"
    shown["cells per wavelength"] = "not defined without a source frequency"
    if case.longest_wavelength is not None:
        shown["cells per wavelength"] = "{:.3g} ({})".format(*shortest_wave(case))
        layer += f", {grid.layer_width / case.longest_wavelength:.2g} wavelengths"
    shown["layer"] = f"{layer}; strength {grid.layer_strength:g}/s; {case.pml.form} form"
    if case.free_surface:
        shown["layer"] += "; free surface on top"
    receivers = len(case.receivers.points) if case.receivers else 0
    shown["survey"] = f"sources: {len(case.source)}, receivers: {receivers}"
    return shown


def _picture(
    grid: Grid, first: int, values: Array, title: str, label: str, marks: list[Series]
) -> Chart:
    """`values` from node `first` on: a curve in 1D, and an image under `marks` in 2D."""
    axes = [axis[first:] for axis in grid.axes(grid.nodes)]
    if grid.dim == 1:
        for mark in marks:
            mark.y = np.interp(mark.x, axes[0], values)
        return Chart(title, "x (km)", label, [Series("", axes[0], values), *marks])
    left, right, top, bottom = (end for axis in axes for end in _edges(axis, grid.dx))
    image = Image(values, (left, right, top, bottom), label, signed=bool(values.min() <= 0))
    return Chart(title, "x (km)", "z (km)", marks, image=image, equal_axes=True)


def _edges(axis: Array, dx: float) -> tuple[float, float]:
    return axis[0] - dx / 2, axis[-1] + dx / 2


def _layer_outline(grid: Grid) -> Series:
    low = [start + grid.layer_width for start in grid.origin]
    high = [stop - grid.layer_width for stop in grid.far_corner]
    if grid.free_surface:
        low[-1] = math.nan if grid.dim == 1 else grid.origin[-1]
    if grid.dim == 1:
        return Series("edge of the layer", [low[0], high[0]], None, "points")
    x, z = [low[0], high[0], high[0], low[0], low[0]], [low[1], low[1], high[1], high[1], low[1]]
    return Series("edge of the layer", x, z, "dashed")


def medium_chart(case: SeismicSettings) -> Chart:
    marks = [_layer_outline(case.grid)]
    groups = {
        "receivers": case.receivers.points if case.receivers else [],
        "sources": [shot.position for shot in case.source],
        "initial field": [patch.position for patch in case.initial],
    }
    for label, points in groups.items():
        if points:
            marks.append(Series(label, [p[0] for p in points], [p[-1] for p in points], "points"))
    label = "P velocity (km/s)" if case.elastic else "velocity (km/s)"
    return _picture(
        case.grid, 0, case.medium.speeds(case.grid), f"{case.name}: medium", label, marks
    )


def field_chart(case: SeismicSettings, observed: Array, title: str) -> Chart:
    return _picture(
        case.grid, 1, observed, title, case.system.observed.name, [_layer_outline(case.grid)]
    )
