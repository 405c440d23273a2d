"""A commented case file for a model file, with what the file cannot tell marked CHECK."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waveint import InputError
from waveint_seismic.models.binary import shapes_holding
from waveint_seismic.models.model_file import ModelFile, SampleFile
from waveint_seismic.models.plausibility import plausible_units

_ASSUMED_SPACING = "20 m"
# Cells in the peak wavelength of the slowest material that order 8 resolves with room to spare.
_CELLS_A_PEAK_WAVELENGTH = 8


def case_template(model: Path, folder: Path, hints: dict[str, Any]) -> str:
    """`hints` may hold spacing, shape, axes, unit and decimal."""
    reading = {"file": str(model), **{key: hints[key] for key in hints.keys() & {"decimal"}}}
    source = SampleFile.parse(reading, "case new")
    try:
        samples = source.samples()
    except ValueError as error:
        raise InputError(f"{model}: {error}") from None
    units = plausible_units("velocity", float(np.nan_to_num(samples, posinf=0).max()))
    guesses: dict[str, Any] = {"spacing": _ASSUMED_SPACING, "unit": (units or ["km/s"])[0]}
    if source.detected_format == "raw":
        guesses["shape"] = _smoothest_shape(samples)
    if len(hints.get("shape", guesses.get("shape", samples.shape))) == 2:
        guesses["axes"] = "xz"
    entries = guesses | hints
    context = {"kind": "velocity", "may_be_zero": False}
    file = ModelFile.parse(reading | entries, "case new", context)

    notes = {
        "spacing": "between samples; [x, z] if they differ",
        "unit": "km/s, m/s or ft/s",
        "shape": "in the order of `axes`",
        "axes": 'slowest axis first; "zx" if a row is one depth',
        "decimal": "the decimal mark",
    }
    described = "\n".join(
        f"{f'{key} = {json.dumps(value)}':<26}# {'' if key in hints else 'CHECK: '}{notes[key]}"
        for key, value in entries.items()
    )
    return _text(model, _location(model, folder), described, file)


def _location(model: Path, folder: Path) -> str:
    """How a case file in `folder` names `model`."""
    try:
        location = os.path.relpath(model, folder)
    except ValueError:  # on Windows, no relative path leads to another drive
        location = os.path.abspath(model)
    try:
        location.encode()
    except UnicodeEncodeError:
        raise InputError(f"{model}: a case file cannot hold a path that is not UTF-8") from None
    return location.replace(os.sep, "/")


def _smoothest_shape(samples: NDArray) -> list[int]:
    """The shape under which neighbouring rows differ least, unless the values are smoother flat."""
    values = np.nan_to_num(samples.astype(np.float64))

    def roughness(row_length: int) -> float:
        return float(np.abs(values[row_length:] - values[:-row_length]).mean())

    shapes = [shape for shape in shapes_holding(values.size) if min(shape) >= 8]
    best = min(shapes, key=lambda shape: roughness(shape[1]), default=None)
    if best is None or roughness(best[1]) >= roughness(best[1] // 2):
        return [values.size]
    return list(best)


def _text(model: Path, location: str, described: str, file: ModelFile) -> str:
    dx, slowest = min(file.steps), float(file.values.min())
    extent = [(n - 1) * step for n, step in zip(file.values.shape, file.steps, strict=True)]
    depth = [round(min(5 * dx, length / 2), 9) for length in extent[1:]]
    frequency = float(f"{slowest / (_CELLS_A_PEAK_WAVELENGTH * dx):.2g}")
    end_time = float(f"{3 / frequency + max(extent) / 2 / file.values.mean():.2g}")
    name, path = (json.dumps(text, ensure_ascii=False) for text in (model.stem, location))

    def point(share: float) -> list[float]:
        return [round(extent[0] * share, 9), *depth]

    return f"""\
# A bare number is km, s, km/s or g/cm3. Write other units in quotes, as "20 m".
# Check the lines marked CHECK, then look at the result: waveint case show FILE --plot model.png
name = {name}
equation = "acoustic"     # "elastic" takes [medium.vp], [medium.vs] and [medium.density]
order = 8                 # of the stencil: 4 or 8
{f"dx = {dx!r}":<26}# the model is resampled to this
end_time = {end_time!r}
# tol = 1e-6
# error = "relative"      # or "absolute"
# error_on = "traces"     # measure the error at the receivers, not on the final field
# free_surface = true

[medium.velocity]
file = {path}
{described}

# [pml]                   # by default it suits the wavelengths
# width = 0.8
# strength = 30

[[source]]                # repeat for more sources
{f"position = {point(0.5)}":<25} # sample k of the file lies at k * spacing
{f"frequency = {frequency!r}":<26}# the peak of a Ricker wavelet, in Hz
# delay = {1.5 / frequency:.3g}

[receivers]
first = {point(0.1)}
last = {point(0.9)}
count = 101
{f"interval = {float(f'{1 / (20 * frequency):.1g}')!r}":<26}# between samples of a trace
"""
