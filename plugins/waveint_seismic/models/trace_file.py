"""One trace from a file, as a sampled wavelet is given."""

import math
from pathlib import Path

import numpy as np

from waveint import Array, DataFile, InputError
from waveint_seismic.models.contents import Contents, Request
from waveint_seismic.models.formats import read_contents
from waveint_seismic.models.names import split_unit
from waveint_seismic.units import UNITS, known_unit

# Times written with few digits are uneven by up to this share of their interval.
_ROUNDING = 0.05


def read_trace(path: str | Path | DataFile, interval: float | None = None) -> tuple[Array, float]:
    """The samples, and the seconds between them: the file's own, or else `interval`.

    The first sample is at t = 0, whatever a column of times starts with.
    """
    source = path if isinstance(path, DataFile) else DataFile.parse({"file": str(path)}, "wavelet")
    try:
        contents = read_contents(Request(source.buffer, source.path, source.path))
        samples, own = _samples_and_interval(contents, interval)
        if not np.isfinite(samples).all():
            raise ValueError(f"sample {np.argmin(np.isfinite(samples)) + 1} is NaN or infinite")
        if not samples.any():
            raise ValueError("all its samples are zero")
        if own and interval and not math.isclose(own, interval, rel_tol=1e-3):
            raise ValueError(
                f"its samples are {1e3 * own:g} ms apart, but interval is {1e3 * interval:g} ms"
            )
        if not (seconds := interval or own):
            raise ValueError('it does not state its sample interval; add one, as interval = "2 ms"')
    except ValueError as error:
        raise InputError(f"{source.file}: {error}") from None
    return samples, seconds


def _samples_and_interval(contents: Contents, stated: float | None) -> tuple[Array, float | None]:
    values = np.squeeze(np.array(contents.values, dtype=np.float64))
    if values.ndim == 1 and values.size > 1:
        return values, contents.interval
    if not (contents.may_be_table and values.ndim == 2 and min(values.shape) == 2):
        raise ValueError(
            f"it holds {' × '.join(map(str, contents.values.shape))} values; a wavelet is one "
            "trace, or a column of times and one of values"
        )
    times, samples = values.T if values.shape[1] == 2 else values
    step = float(f"{(times[-1] - times[0]) / (len(times) - 1):.7g}")
    if not (step > 0 and np.abs(np.diff(times) - step).max() <= _ROUNDING * step):
        raise ValueError("its first column must hold times that rise evenly")
    heading = split_unit(contents.columns[0])[1] if contents.columns else None
    if unit := known_unit("time", heading):
        return samples, step * float(UNITS["time"][unit])
    sizes = (float(size) for size in UNITS["time"].values())
    is_index = step == 1 and times[0] in (0, 1)
    if stated and (is_index or any(math.isclose(step * s, stated, rel_tol=1e-3) for s in sizes)):
        return samples, stated
    if step >= 0.1 and not stated:
        raise ValueError(
            f"its times are {step:g} apart, which may be s or ms; add the interval with its unit, "
            f'as interval = "{step:g} ms"'
        )
    return samples, step
