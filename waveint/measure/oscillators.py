"""A small operator with chosen eigenvalues, on which any integrator shows its behaviour."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from waveint.core.integrator import Integrator
from waveint.core.operator import Operator
from waveint.core.problem import Problem
from waveint.core.program import Part
from waveint.core.regions import Rectangle
from waveint.core.sources import Source
from waveint.support.arrays import Array
from waveint.support.clock import restart_clock


class Oscillators(Operator):
    """u' = growth·u + omega·v and v' = growth·v − omega·u, for each of many modes."""

    omega: np.ndarray
    growth: np.ndarray
    rectangle: Rectangle

    @classmethod
    def undamped(cls, top_frequency: float, count: int) -> "Oscillators":
        omega = np.linspace(0, top_frequency, count + 1)[1:]
        return cls(omega=omega, growth=0 * omega, rectangle=Rectangle(0.0, 0.0, top_frequency))

    @property
    def size(self) -> int:
        return 2 * len(self.omega)

    @cached_property
    def _spare(self) -> Array:
        return np.empty(len(self.omega))

    def apply(self, x: Array, out: Array) -> None:
        self._rotate(x, out, 0, 1)

    def apply_transpose(self, x: Array, out: Array) -> None:
        self._rotate(x, out, 1, 0)

    def trace(self) -> float:
        return 2 * float(self.growth.sum())

    def update_part(
        self, part: Part, state: Array, h: float, forcing: Sequence[tuple[Source, float]] = ()
    ) -> None:
        own = int(part == "P")
        fields, (rates, factor) = state.reshape(2, -1), (self._scratch[0], self._spare)
        self.apply(state, rates)
        for source, amplitude in forcing:
            source.add_to(rates, amplitude)
        # In place throughout, as the count of a method's vectors is taken on this operator.
        np.multiply(self.growth, -h / 2, out=factor)
        factor += 1
        change = rates.reshape(2, -1)[own]
        change /= factor
        change *= h
        fields[own] += change

    def _rotate(self, x: Array, out: Array, plus: int, minus: int) -> None:
        given, result = x.reshape(2, -1), out.reshape(2, -1)
        np.multiply(given, self.growth, out=result)
        result[plus] += np.multiply(given[minus], self.omega, out=self._spare)
        result[minus] -= np.multiply(given[plus], self.omega, out=self._spare)


def amplification(modes: Oscillators, integrator: Integrator, dt: float) -> NDArray[np.complex128]:
    """For each mode, the larger eigenvalue of one step's 2×2 matrix G."""
    restart_clock()
    columns = np.repeat(np.eye(2), len(modes.omega), axis=1)
    problem = Problem(modes, columns[0].copy(), dt)
    with np.errstate(all="ignore"):
        for column in columns:  # a stepper each, as a multistep method keeps a history
            integrator.stepper(problem, dt)(column, 0.0, 1)
        (uu, vu), (uv, vv) = columns.reshape(2, 2, -1)
        mean, root = (uu + vv) / 2, np.emath.sqrt((uu - vv) ** 2 / 4 + uv * vu)
        # Of a conjugate pair, the one that turns the way the mode does.
        sign = np.where(root.imag != 0, np.sign(uv), np.where(mean < 0, -1.0, 1.0))
        return np.asarray(mean + sign * root, dtype=complex)
