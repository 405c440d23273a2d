"""What a case builds and an integrator solves."""

import math
from dataclasses import dataclass

import numpy as np

from waveint.core.operator import Operator
from waveint.core.program import Part
from waveint.core.regions import Rectangle
from waveint.core.sources import Source
from waveint.support.arrays import Array, Indices, tolerant_ceil


@dataclass(frozen=True, eq=False)
class Receivers:
    """Weighted sums of a few state entries (one row each), recorded every `interval` seconds."""

    indices: Indices
    weights: Array
    positions: Array
    interval: float

    def times(self, end_time: float) -> Array:
        """The times of the samples, from 0 up to `end_time`."""
        count = math.floor(end_time / self.interval * (1 + 1e-9)) + 1
        return np.minimum(np.arange(count) * self.interval, end_time)

    def read(self, state: Array) -> Array:
        """What each receiver sees of a state."""
        return np.asarray(np.sum(state[self.indices] * self.weights, axis=1))


@dataclass(frozen=True, eq=False)
class Problem:
    """y' = H·y + Σ g(t)·s with y(0) = `initial`, for 0 <= t <= `end_time`."""

    operator: Operator
    initial: Array
    end_time: float
    sources: tuple[Source, ...] = ()
    receivers: Receivers | None = None

    @property
    def rectangle(self) -> Rectangle:
        return Rectangle.checked(self.operator.rectangle)

    @property
    def reference_steps(self) -> int:
        return max(1, tolerant_ceil(self.end_time / self.operator.reference_step))

    @property
    def quiet_time(self) -> float:
        """When the last source has fallen below rounding level, or the end if that is sooner."""
        last = max((source.wavelet.support[1] for source in self.sources), default=0.0)
        return min(max(last, 0.0), self.end_time)

    def phases(self, start: float, stop: float) -> list[tuple[float, float, tuple[Source, ...]]]:
        """[start, stop] cut into (from, to, active sources); overlapping sources share a phase."""
        spans: list[tuple[float, float, tuple[Source, ...]]] = []
        reached = start
        for source in sorted(self.sources, key=lambda source: source.wavelet.support):
            on, off = (min(max(t, start), stop) for t in source.wavelet.support)
            if off <= on:
                continue
            if spans and on <= reached:
                first, _, active = spans.pop()
                spans.append((first, max(off, reached), (*active, source)))
            else:
                if on > reached:
                    spans.append((reached, on, ()))
                spans.append((on, off, (source,)))
            reached = spans[-1][1]
        if reached < stop:
            spans.append((reached, stop, ()))
        return spans

    def new_state(self, like: Array | None = None) -> Array:
        """A fresh copy of `like`, or of the initial state."""
        state = self.operator.zeros()
        state[:] = self.initial if like is None else like
        return state

    def add_sources(self, t: float, out: Array, scale: float = 1.0) -> None:
        """out += scale·Σ g(t)·s."""
        for source in self.sources:
            source.add_to(out, scale * source.wavelet(t))

    def rhs(self, t: float, y: Array, out: Array | None = None) -> Array:
        """H·y + Σ g(t)·s at the cost of one MVO, in `out` if that is given.

        A complex `y` costs two. `t` must be real wherever there is a source.
        """
        if self.sources and np.iscomplexobj(t):
            if t.imag:
                raise TypeError(
                    f"problem.rhs was given the time {t:.3g}, but sources need a real one"
                )
            t = t.real
        if np.iscomplexobj(y):
            return self._complex_rhs(t, y, out)
        out = self.operator.zeros() if out is None else out
        self.operator.apply(y, out)
        self.add_sources(t, out)
        return out

    def _complex_rhs(self, t: float, y: Array, out: Array | None) -> Array:
        out = np.empty_like(y) if out is None else out
        if not np.iscomplexobj(out):
            raise TypeError("problem.rhs was given a complex state, but a real `out`")
        imaginary = self.operator.zeros()
        self.operator.apply(self.new_state(y.imag), imaginary)
        out[:] = self.rhs(t, self.new_state(y.real)) + 1j * imaginary
        return out

    def update_part(self, part: Part, y: Array, h: float, t: float) -> None:
        """Advance part P or Q of `y` by `h`, with the sources taken at `t`; half an MVO."""
        self.operator.update_part(part, y, h, [(s, s.wavelet(t)) for s in self.sources])

    def flow_part(self, part: Part, y: Array, h: float, t: float) -> None:
        """As `update_part`, but exactly, as a splitting of an order above two needs."""
        self.operator.flow_part(part, y, h, [(s, s.wavelet(t)) for s in self.sources])

    def has_part(self, part: Part, y: Array) -> bool:
        """Whether any field of part P or Q of `y` is not zero."""
        own = self.operator.zeros()
        self.operator.add_part(part, y, own, 1.0)
        return bool(own.any())

    @property
    def floor(self) -> float | None:
        """Λ·T/2: the fewest MVOs of any explicit method that is stable on the whole spectrum."""
        is_wave = "split" in self.operator.capabilities
        return self.rectangle.im_max * self.end_time / 2 if is_wave else None
