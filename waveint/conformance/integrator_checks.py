"""What every integrator must satisfy, measured on a few damped oscillators."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from waveint.conformance.trial_problems import END_TIME, exact_state, trial_problem, with_receivers
from waveint.core.integrator import Integrator
from waveint.core.problem import Problem
from waveint.measure.drivers.choice import driver_for
from waveint.measure.running import Run, Runner

Measurement = tuple[str, Callable[[], tuple[bool, str]], str]

_STEP_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1024, 2048, 4096)
_ROUNDING = 2e-12
_LEAST_ORDER, _LOOSEST_ERROR = 0.85, 0.05
# A source may cost some order (as from 9 without one to 7 with one), but not most of it.
_KEPT_ORDER, _AMPLE_ORDER = 0.7, 4.5
_SOME_STEPS = 24
_TRAPEZOIDAL_ORDER = 2.5
# Dense output may be an order or two below its steps, so its error need only fall, or be small.
_TRACE_RUNS, _TRACE_GAIN, _GOOD_TRACES = ((64, 1e-4), (256, 1e-8)), 2.5, 1e-8


class IntegratorChecks:
    def __init__(self, integrator: Integrator) -> None:
        self.integrator = integrator
        self._errors = cache(self._measure_errors)

    def _problem(self, forced: bool, damped: bool = True) -> Problem:
        from_rest = self.integrator.whole_run or bool(self.integrator.obstacle(trial_problem(True)))
        return trial_problem(forced, from_rest, damped)

    def checks(self) -> list[Measurement]:
        return [
            (
                "dense exponential",
                self._agreement,
                "the coefficients, and that `advance` updates y in place (y += ..., y[:] = ...)",
            ),
            ("order without a source", self._free_order, "the coefficients, and every factor dt"),
            (
                "order with a source",
                self._forced_order,
                "the time at which each stage takes the source, as in problem.rhs(t + c*dt, ...)",
            ),
            *[
                (
                    "later start",
                    self._later_start,
                    "that `advance` starts at its argument t, not at 0",
                )
            ]
            * (not self.integrator.whole_run),
            ("traces", self._traces, "the times given to traces.observe, or the dense output"),
            ("MVOs a step", self._mvos, "that H is applied through problem.operator alone"),
            ("determinism", self._determinism, "unseeded random numbers, np.empty and globals"),
            (
                "inputs left alone",
                self._inputs_untouched,
                "writes to problem.initial or to a source; copy them first",
            ),
        ]

    def _run(self, steps: int, forced: bool = True, damped: bool = True) -> Run:
        return Runner(self._problem(forced, damped)).steps(self.integrator, steps)

    def _measure_errors(self, forced: bool, damped: bool = True) -> dict[int, float]:
        """Errors at ever more steps, down to rounding."""
        exact, errors = exact_state(self._problem(forced, damped)), {}
        for steps in _STEP_COUNTS:
            run = self._run(steps, forced, damped)
            errors[steps] = math.inf if run.blew_up else float(np.linalg.norm(run.state - exact))
            if errors[steps] < _ROUNDING:
                break
        return errors

    def _order(self, forced: bool, damped: bool = True) -> tuple[float, str]:
        """The slope between the last two errors above rounding; infinite if too few are."""
        errors = self._errors(forced, damped)
        usable = [(n, e) for n, e in errors.items() if _ROUNDING <= e < _LOOSEST_ERROR * 10]
        if len(usable) < 2:
            if min(errors.values()) < _ROUNDING:
                return math.inf, f"exact to rounding from {max(errors)} steps on"
            return (
                0.0,
                f"no convergence: the error is {errors[max(errors)]:.2g} at {max(errors)} steps",
            )
        (few, coarse), (many, fine) = list(pairwise(usable))[-1]
        order = math.log(coarse / fine, many / few)
        return order, f"{order:.2f} (errors {coarse:.1e} at {few} steps, {fine:.1e} at {many})"

    def _agreement(self) -> tuple[bool, str]:
        steps, error = list(self._errors(False, True).items())[-1]
        if math.isinf(error):
            return False, f"NaN or overflow at {steps} steps"
        converging = error < _LOOSEST_ERROR and self._order(False)[0] >= _LEAST_ORDER
        return error < _ROUNDING or converging, f"error {error:.1e} at {steps} steps"

    def _free_order(self) -> tuple[bool, str]:
        order, seen = self._order(False)
        splits = "split" in self.integrator.requires and not self.integrator.whole_run
        if splits and order < _TRAPEZOIDAL_ORDER < (undamped := self._order(False, False)[0]):
            seen += (
                f"; {undamped:.2f} without damping, which update_part takes to second order only: "
                "call problem.flow_part"
            )
        return order >= _LEAST_ORDER, seen

    def _forced_order(self) -> tuple[bool, str]:
        order, seen = self._order(True)
        needed = max(_LEAST_ORDER, min(_KEPT_ORDER * self._order(False)[0], _AMPLE_ORDER))
        return order >= needed, seen if order >= needed else f"{seen}; at least {needed:.1f} is due"

    def _later_start(self) -> tuple[bool, str]:
        problem, dt = self._problem(True), END_TIME / 64
        runner, exact = Runner(problem), exact_state(problem)
        halfway = END_TIME / 2, exact_state(problem, END_TIME / 2)
        late = np.linalg.norm(runner.steps(self.integrator, 32, dt, halfway).state - exact)
        whole = np.linalg.norm(runner.steps(self.integrator, 64).state - exact)
        return late <= 3 * whole + _ROUNDING, f"error {late:.1e} from halfway, {whole:.1e} from 0"

    def _traces(self) -> tuple[bool, str]:
        problem, driver = with_receivers(self._problem(True)), driver_for(self.integrator)
        assert problem.receivers is not None
        times, read = problem.receivers.times(END_TIME), problem.receivers.read
        exact = np.array([read(exact_state(problem, t)) for t in times])
        runner, errors = Runner(problem, record_traces=True), []
        for steps, tol in _TRACE_RUNS:
            run = driver.run(runner, tol, steps)
            if run.traces is None:
                return False, "NaN or overflow"
            errors.append(float(np.abs(run.traces - exact).max()))
        at_end = float(np.linalg.norm(run.state - exact_state(problem)))
        falls = errors[1] < errors[0] / _TRACE_GAIN and errors[1] < max(100 * at_end, 1e-5)
        return falls or errors[1] < _GOOD_TRACES, f"{run.output}; error {errors[1]:.1e}"

    def _mvos(self) -> tuple[bool, str]:
        each = (self._run(2 * _SOME_STEPS).mvos - self._run(_SOME_STEPS).mvos) / _SOME_STEPS
        return self._run(_SOME_STEPS).mvos > 0, f"{each:.4g}"

    def _determinism(self) -> tuple[bool, str]:
        first, second = self._run(_SOME_STEPS), self._run(_SOME_STEPS)
        if np.array_equal(first.state, second.state, equal_nan=True) and first.mvos == second.mvos:
            return True, "two runs agree to the last bit"
        gap = np.abs(first.state - second.state).max()
        return False, f"two runs differ by {gap:.1e}, with {first.mvos:g} and {second.mvos:g} MVOs"

    def _inputs_untouched(self) -> tuple[bool, str]:
        used, fresh = self._problem(True), self._problem(True)
        self.integrator.stepper(used, END_TIME / _SOME_STEPS)(used.new_state(), 0.0, _SOME_STEPS)
        pairs = {
            "the initial state": (used.initial, fresh.initial),
            "the source": (used.sources[0].values, fresh.sources[0].values),
            "the operator": (used.operator.as_dense(), fresh.operator.as_dense()),
        }
        changed = [name for name, pair in pairs.items() if not np.array_equal(*pair)]
        return not changed, f"it changed {' and '.join(changed)}" if changed else "unchanged"
