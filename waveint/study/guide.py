"""Estimating a method's fewest steps at a fraction of the cost of a run."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from waveint.arrays import EPSILON, Array, tolerant_ceil
from waveint.errors import UnreachableError
from waveint.integrator import Integrator
from waveint.polynomial import polynomial_stepper, taylor_terms
from waveint.study.curve import AlwaysBlowsUp, Curve
from waveint.study.oscillators import Oscillators, amplification
from waveint.study.reference import Reference, Setup
from waveint.study.running import Run, Runner

# Taylor's polynomial of this degree is exact to rounding for |z| up to this radius.
_EXACT_DEGREE, _EXACT_RADIUS = 30, 3.5
# One step's error is resolved down to this share of the solution.
_LOCAL_FLOOR = 1e-12
_CLOSE = 0.003
_MODES = 200
# A pilot run may cost this many MVOs for each step of the reference, and should err this little.
_PILOT_MVOS, _PILOT_ERROR = 3.0, 0.02
_SAME_ORDER = 0.15


@dataclass(frozen=True)
class Guess:
    """A run of n steps costs `fixed_mvos` + n·`step_mvos`."""

    steps: int
    order: float | None
    at_stability_limit: bool
    step_mvos: float
    fixed_mvos: float
    setup_mvos: float

    def mvos(self, steps: int) -> float:
        return self.fixed_mvos + steps * self.step_mvos


class Guide:
    """H is constant, so N steps err about N times as much as one from the final state.

    That misses instability, which a few oscillators show, and the error made under a source,
    which a short real run shows. A method whose errors do not add up gets whole pilot runs.
    """

    def __init__(
        self, setup: Setup, reference: Reference, integrator: Integrator, tol: float, budget: float
    ) -> None:
        self.setup, self.reference, self.integrator = setup, reference, integrator
        self.tol, self.budget = tol, budget
        self.problem, self.end = setup.problem, setup.problem.end_time
        self.runner = Runner(self.problem)
        self.summed_error = cache(self._summed_error)

    def guess(self) -> Guess:
        step_mvos, fixed_mvos, setup_mvos = self._costs
        steps, order = self._from_one_step()
        stable = self._stable_steps(steps)
        if self.problem.sources or self.setup.on_traces or not (self._additive and order):
            steps, order = self._from_pilots(max(steps, stable), order, stable)
        return Guess(
            max(steps, stable), order, 1 < stable >= steps, step_mvos, fixed_mvos, setup_mvos
        )

    @property
    def _additive(self) -> bool:
        return self.integrator.errors_add_up and not self.setup.on_traces

    @cached_property
    def _costs(self) -> tuple[float, float, float]:
        """MVOs of each step, besides the steps, and of those the ones spent on tuning."""
        dt = self.end / self.reference.summary.steps
        # Past the first steps, where a multistep method starts itself.
        count = 1 if self.integrator.errors_add_up else 8
        short, long = (self._from_final_state(steps, dt) for steps in (count, 2 * count))
        step_mvos = max((long.mvos - short.mvos) / count, 0.5)
        return step_mvos, max(short.mvos - count * step_mvos, 0.0), short.setup_mvos

    def _from_final_state(self, count: int, dt: float) -> Run:
        # Late enough for any source to have ended, as the exact step takes none.
        late = max([self.end, *(source.wavelet.support[1] for source in self.problem.sources)])
        runner = self.runner if late < math.inf else Runner(replace(self.problem, sources=()))
        start = (late if late < math.inf else self.end), self.reference.final
        return runner.steps(self.integrator, count, dt, start)

    def _exact(self, state: Array, interval: float) -> Array:
        """`state`, `interval` later, without sources."""
        state = self.problem.new_state(state)
        count = math.ceil(abs(interval) * self.problem.rectangle.radius / _EXACT_RADIUS)
        if count:
            free, h = replace(self.problem, sources=()), interval / count
            polynomial_stepper(free, h, taylor_terms(_EXACT_DEGREE, h))(state, 0.0, count)
        return state

    def _scaled_error(self, run: Run, exact: Array) -> float:
        """The distance from `exact`, over the final field's norm, in the case's error measure."""
        if run.blew_up:
            return math.inf
        with np.errstate(all="ignore"):
            distance = self.setup.field_norm(run.state - exact)
        return distance / (self._final_norm or 1.0) * self.reference.size

    @cached_property
    def _final_norm(self) -> float:
        return self.setup.field_norm(self.reference.final)

    def _summed_error(self, steps: int) -> float:
        dt = self.end / steps
        run = self._from_final_state(1, dt)
        return steps * self._scaled_error(run, self._exact(self.reference.final, dt))

    def _from_one_step(self) -> tuple[int, float | None]:
        size, start = self.reference.size, self._first_try

        def excess(steps: int) -> float:
            return self.summed_error(steps) / max(self.tol, steps * _LOCAL_FLOOR * size)

        # This error never saturates, so all of it shows the order.
        curve = Curve(excess, 1.0, math.inf, order=self._costs[0] + 1)
        try:
            steps = curve.narrow(
                start, lambda n: len(curve.errors) > 1 and curve.is_near(n, _CLOSE)
            )
        except UnreachableError:
            return start, None
        fewer = min(steps - 1, round(0.95 * steps))
        if not (fewer and 0 < self.summed_error(steps) < self.summed_error(fewer) < math.inf):
            return steps, None
        order = math.log(self.summed_error(fewer) / self.summed_error(steps), steps / fewer)
        if order < 0.5:
            return start, None
        return math.ceil(steps * (self.summed_error(steps) / self.tol) ** (1 / order)), order

    @property
    def _first_try(self) -> int:
        """Most methods spend two or three MVOs on each radian of the top frequency."""
        return max(1, round(2.5 * self.problem.rectangle.radius * self.end / self._costs[0]))

    def _stable_steps(self, steps: int) -> int:
        """The fewest steps from `steps` on that keep rounding noise small; one if `steps` do."""
        rectangle, fractions = self.problem.rectangle, np.linspace(0, 1, _MODES + 1)[1:]
        least_damped = min(rectangle.re_max, 0.0)
        modes = Oscillators(
            omega=np.concatenate([rectangle.im_max * fractions, 0 * fractions]),
            growth=np.concatenate([least_damped + 0 * fractions, rectangle.re_min * fractions]),
            rectangle=rectangle,
        )
        np.minimum(modes.growth, least_damped, out=modes.growth)
        allowed = math.log(max(self.tol / (EPSILON * self.reference.size), 10.0))

        def is_stable(count: int) -> bool:
            dt = self.end / count
            method = self.integrator.tuned(self.problem, dt)
            return bool(np.abs(amplification(modes, method, dt)).max() < math.exp(allowed / count))

        try:
            if is_stable(steps):
                return 1
            unstable, stable = steps, 2 * steps
            while not is_stable(stable):
                unstable, stable = stable, 2 * stable
                if stable > 1e9:
                    return 1
            while stable - unstable > max(1, _CLOSE * stable):
                middle = (unstable + stable) // 2
                unstable, stable = (unstable, middle) if is_stable(middle) else (middle, stable)
        except Exception:  # a method may be written for one operator; real runs then decide
            return 1
        return stable

    def _pilot_error(self, steps: int) -> float:
        runner = self.reference.runner(self.setup)
        count = tolerant_ceil(steps * self._pilot_share)
        if count >= steps:
            return self.reference.error(self.setup, runner.steps(self.integrator, steps))
        dt = self.end / steps
        run = runner.steps(self.integrator, count, dt)
        exact = self._exact(self.reference.quiet, count * dt - self.reference.quiet_time)
        return self._scaled_error(run, exact) + self.summed_error(steps) * (1 - count / steps)

    @property
    def _pilot_share(self) -> float:
        """The share of the whole time that a pilot run covers."""
        sources_only = self._additive and self.reference.quiet_time > 0
        return self.reference.quiet_time / self.end if sources_only else 1.0

    def _from_pilots(
        self, steps: int, order: float | None, stable: int
    ) -> tuple[int, float | None]:
        curve = Curve(self._pilot_error, self.tol, self.reference.size, order)
        affordable = self.budget / (self._costs[0] * self._pilot_share)
        most = min(affordable, self._most_pilot_steps(steps, order, stable))
        if most < max(stable, 2):
            return steps, order

        def enough(count: int) -> bool:
            return curve.is_near(count, 0.02)

        found = curve.narrow(min(steps, math.floor(most)), enough, stable, most)
        while found > most:
            extrapolated = self._extrapolate(curve, math.floor(most), order)
            if extrapolated:
                return extrapolated
            if 2 * most > affordable:
                if all(map(math.isinf, curve.errors.values())) and most > 4 * steps:
                    raise AlwaysBlowsUp(f"it gives NaN or blows up with {most:,.0f} steps")
                return max(steps, found), order
            most *= 2
            found = curve.narrow(math.floor(most), enough, stable, most)
        predicted = curve.prediction()
        if predicted and curve.is_near(found, 0.02):
            return max(math.ceil(predicted[0]), curve.failing + 1), predicted[1]
        return found, predicted[1] if predicted else order

    def _most_pilot_steps(self, steps: int, order: float | None, stable: int) -> float:
        """As many as are cheap, or more if fewer would be unstable or far from converging."""
        cheap = _PILOT_MVOS * self.reference.summary.steps / (self._costs[0] * self._pilot_share)
        converging = steps * (self.tol / (_PILOT_ERROR * self.reference.size)) ** (1 / (order or 1))
        return max(cheap, 2 * stable, min(converging, 20 * cheap) if order else 0)

    @staticmethod
    def _extrapolate(curve: Curve, most: int, expected: float | None) -> tuple[int, float] | None:
        """From two pilots, if both lie where the error follows an order."""
        fewer = math.floor(0.7 * most)
        curve.at(most)
        if not (curve.regular(most) and curve.at(fewer) > curve.at(most) and curve.regular(fewer)):
            return None
        order = math.log(curve.at(fewer) / curve.at(most), most / fewer)
        if order < 0.5:
            return None
        # A pilot's order is not yet the limiting one, which a single step shows exactly.
        if expected and abs(order / expected - 1) < _SAME_ORDER:
            order = expected
        return math.ceil(most * (curve.at(most) / curve.tol) ** (1 / order)), order
