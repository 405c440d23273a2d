"""A source's wavelet, from a file of samples."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from waveint import Array, DataFile, InputError, SampledWavelet
from waveint_seismic.models.trace_file import read_trace
from waveint_seismic.units import Time

_MOST_SAMPLES = 100_000
# The taper rings for some hundreds of radians of the grid's top frequency. Below this many radians
# a sample, that would take millions of samples.
_LEAST_PHASE_A_SAMPLE = 2e-4


class WaveletFile(DataFile):
    """Samples from t = 0 on. `interval` may be left out if the file states it."""

    interval: Time | None = Field(default=None, gt=0)
    _samples: bytes = PrivateAttr(b"")
    _seconds: float = PrivateAttr(0.0)

    @model_validator(mode="after")
    def _read(self) -> Self:
        if not self._samples:
            try:
                samples, self._seconds = read_trace(self, self.interval)
            except InputError as error:
                raise ValueError(str(error)) from None
            if len(samples) > _MOST_SAMPLES:
                raise ValueError(
                    f"{self.file} has {len(samples):,} samples; the limit is {_MOST_SAMPLES:,}"
                )
            self._samples = samples.astype(np.float64).tobytes()
            self.forget()
        return self

    @property
    def samples(self) -> Array:
        return np.frombuffer(self._samples)

    @property
    def seconds(self) -> float:
        """The interval, wherever it was stated."""
        return self._seconds

    @property
    def peak_time(self) -> float:
        return self._seconds * int(np.abs(self.samples).argmax())

    @cached_property
    def band(self) -> tuple[float, float]:
        """The peak and the top frequency in Hz, rounded so that the file's digits do not matter."""
        whole = SampledWavelet(self.samples, self._seconds)
        peak, top = (omega / (2 * math.pi) for omega in (whole.peak_frequency, whole.top_frequency))
        return float(f"{peak:.3g}"), float(f"{top:.3g}")

    def suits(self, top_frequency: float) -> bool:
        """Whether it can be tapered for a grid that carries that angular frequency at the most."""
        return top_frequency * self._seconds >= _LEAST_PHASE_A_SAMPLE

    def below(self, top_frequency: float, integrated: bool = False) -> SampledWavelet:
        return SampledWavelet(self.samples, self._seconds, top_frequency, integrated)

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"interval": self._seconds}
