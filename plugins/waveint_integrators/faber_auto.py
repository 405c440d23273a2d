import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from waveint import EPSILON, Array, Plan, Problem, Solver, UnreachableError
from waveint_integrators.augmentation import least_source_degree
from waveint_integrators.faber import Faber
from waveint_integrators.faber_series import tail_bounds
from waveint_integrators.family import MAX_DEGREE

_MOST_STEPS = 10**9
_RIVALS = 100


class Choice(NamedTuple):
    s: int
    m: int
    bound: float


class FaberAuto(Solver):
    """Faber with steps s and degree m chosen from its error bound alone.

    It takes the least s·m with s·B(m) <= tol, relative to the size of the state, and chooses
    again for each stretch of time in which sources are active.
    """

    name = "faber-auto"

    max_degree: int = Field(default=100, ge=1, le=MAX_DEGREE)

    def plan(self, problem: Problem, tol: float) -> Plan:
        return _plan_of(self._choices(problem, 0.0, problem.end_time, tol))

    def solve(self, problem: Problem, y: Array, start: float, stop: float, tol: float) -> Plan:
        choices = self._choices(problem, start, stop, tol)
        for (first, last, active), (s, m, _) in zip(
            problem.phases(start, stop), choices, strict=True
        ):
            Faber(degree=m).stepper(replace(problem, sources=active), (last - first) / s)(
                y, first, s
            )
        return _plan_of(choices)

    def _choices(self, problem: Problem, start: float, stop: float, tol: float) -> list[Choice]:
        phases = problem.phases(start, stop)
        return [
            self._choose(replace(problem, sources=active), first, last, tol / len(phases))
            for first, last, active in phases
        ]

    def _choose(self, problem: Problem, start: float, stop: float, tol: float) -> Choice:
        ellipse = problem.rectangle.least_ellipse()

        def with_steps(s: int) -> Choice | None:
            h = (stop - start) / s
            scaled = ellipse.scaled(h)
            rounding = math.log(s * EPSILON) + scaled.d + scaled.a
            # No degree resolves an ellipse that is far larger than the degree's square.
            if rounding > math.log(tol) or scaled.capacity > 10 + self.max_degree**2 / 4:
                return None
            bounds = s * tail_bounds(scaled, self.max_degree)
            enough = np.flatnonzero(bounds <= tol)
            if not enough.size:
                return None
            least = least_source_degree(problem.sources, start, stop, h, tol, self.max_degree)
            if least is None:
                return None
            m = max(int(enough[0]), least)
            return Choice(s, m, float(bounds[m]))

        best = _fewest_steps(with_steps)
        if best is None:
            raise UnreachableError(
                f"no steps with a degree up to {self.max_degree} bring both the bound and "
                f"rounding below {tol:.3g}"
            )
        # s·m rises with s, but unevenly, as m is a whole number.
        for s in range(best.s + 1, best.s + _RIVALS):
            rival = with_steps(s)
            if rival is None or rival.s * (rival.m - 2) > best.s * best.m:
                break
            if rival.s * rival.m < best.s * best.m:
                best = rival
        return best


def _fewest_steps(with_steps: Callable[[int], Choice | None]) -> Choice | None:
    too_few, s = 0, 1
    while (best := with_steps(s)) is None:
        too_few, s = s, math.ceil(1.3 * s)
        if s > _MOST_STEPS:
            return None
    while best.s - too_few > 1:
        middle = (too_few + best.s) // 2
        if choice := with_steps(middle):
            best = choice
        else:
            too_few = middle
    return best


def _plan_of(choices: list[Choice]) -> Plan:
    s, m, bounds = (list(column) for column in zip(*choices, strict=True))
    one = len(choices) == 1
    details = {"s": s[0] if one else s, "m": m[0] if one else m, "bound": sum(bounds)}
    return Plan(sum(s), sum(choice.s * choice.m for choice in choices), details)
