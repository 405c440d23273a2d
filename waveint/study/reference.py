"""The reference solution, its own accuracy, and errors against it."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from waveint.arrays import EPSILON, Array, tolerant_ceil
from waveint.case import Case
from waveint.errors import InputError, UnreachableError
from waveint.integrator import Integrator
from waveint.problem import Problem
from waveint.regions import Rectangle
from waveint.results import ReferenceSummary
from waveint.study.growth import Norms, grows
from waveint.study.running import Run, Runner
from waveint.workers.clock import restart_clock
from waveint.workers.process import PREPARATION_SECONDS

MAX_REFERENCE_STEPS = 10_000_000
_CHECKPOINTS = 32
_REFERENCE_ORDER = 7
# An error is trusted only this far above the reference's own.
_SAFETY = 10.0
# No run whose norm passes the reference's largest by this factor comes back.
_BLOW_UP = 1e6


@dataclass
class Setup:
    """A case and its problem, which each process builds once."""

    case: Case

    @cached_property
    def problem(self) -> Problem:
        restart_clock(PREPARATION_SECONDS)
        problem = self.case.build()
        # Compile now, outside anything that is timed.
        operator, state = problem.operator, problem.new_state()
        operator.apply(state, operator.zeros())
        if "split" in operator.capabilities:
            operator.update_part("P", state, 0.0)
            operator.update_part("Q", state, 0.0)
        return problem

    @property
    def on_traces(self) -> bool:
        return self.case.error_on == "traces"

    def field_norm(self, state: Array) -> float:
        operator = self.problem.operator
        return math.sqrt(operator.cell_volume) * float(np.linalg.norm(operator.observe(state)))

    def measured(self, run: Run) -> Array:
        """What the error is measured on, weighted so that its Euclidean norm is the case's."""
        if self.on_traces:
            assert self.problem.receivers is not None
            assert run.traces is not None
            return run.traces * math.sqrt(self.problem.receivers.interval)
        operator = self.problem.operator
        return operator.observe(run.state) * math.sqrt(operator.cell_volume)


@dataclass
class Reference:
    """`quiet` is the state at `quiet_time`, the first step at which the sources have ended."""

    summary: ReferenceSummary
    rectangle: Rectangle
    target: Array
    final: Array
    quiet: Array
    quiet_time: float
    peak: float
    unit: float
    """What an absolute error is divided by: the norm for a relative error, else one."""

    @property
    def size(self) -> float:
        """The error of the zero field."""
        return self.summary.norm / self.unit

    def runner(self, setup: Setup, budget: float = math.inf) -> Runner:
        return Runner(setup.problem, _BLOW_UP * self.peak, budget, record_traces=setup.on_traces)

    def error(self, setup: Setup, run: Run) -> float:
        if run.blew_up:
            return math.inf
        error = float(np.linalg.norm(setup.measured(run) - self.target)) / self.unit
        return error if math.isfinite(error) else math.inf

    def require_support(self, tol: float) -> None:
        accuracy = self.summary.accuracy / self.unit
        if tol >= _SAFETY * accuracy:
            return
        limit = f"the least tolerance that can be checked is {_SAFETY * accuracy:.1e}"
        if accuracy <= 2 * _rounding(self.summary.steps) * self.size:
            raise UnreachableError(f"rounding limits the reference to {accuracy:.1e}; {limit}")
        raise UnreachableError(
            f"the reference is accurate to {accuracy:.1e} only; {limit} "
            "(raise reference_steps in the case file)"
        )


def _rounding(steps: int) -> float:
    """The relative error that rounding leaves after this many steps, as a random walk."""
    return 4 * EPSILON * math.sqrt(steps)


def reference_steps(setup: Setup) -> int:
    steps = setup.case.reference_steps or setup.problem.reference_steps
    if steps > MAX_REFERENCE_STEPS:
        raise InputError(
            f"{setup.case.name}: the reference would take {steps:.3g} steps, and the limit is "
            f"{MAX_REFERENCE_STEPS:,}; shorten end_time"
        )
    return steps


def compute_reference(setup: Setup, integrator: Integrator, threads: int = 1) -> Reference:
    """Run `integrator` at the reference step, and again at a longer one to check it."""
    problem, case, steps = setup.problem, setup.case, reference_steps(setup)
    if setup.on_traces and problem.receivers is None:
        raise InputError(f'{case.name}: error_on = "traces" needs receivers')
    runner = Runner(problem, threads=threads, record_traces=setup.on_traces)
    quiet_step = min(steps, tolerant_ceil(problem.quiet_time / problem.end_time * steps))
    norms: list[Norms] = []
    quiet = problem.new_state()

    def look(step: int, state: Array) -> None:
        restart_clock(PREPARATION_SECONDS)  # a timeout stops a reference only if it hangs
        norms.append(Norms(step / steps, float(np.linalg.norm(state)), setup.field_norm(state)))
        if step == quiet_step:
            quiet[:] = state

    stops = {quiet_step, *(steps * k // _CHECKPOINTS for k in range(_CHECKPOINTS + 1))}
    run = runner.steps(integrator, steps, visits={step: partial(look, step) for step in stops})
    if run.blew_up:
        raise ArithmeticError("it blew up; check the operator, its rectangle and reference_steps")
    target = setup.measured(run)
    norm = float(np.linalg.norm(target))
    if not norm:
        raise InputError(f"{case.name}: the solution is zero where the error is measured")

    accuracy = _truncation_error(setup, runner, integrator, steps, target) + _rounding(steps) * norm
    growing = grows(norms, quiet_step / steps)
    return Reference(
        ReferenceSummary(steps=steps, norm=norm, accuracy=accuracy, grows=growing),
        problem.rectangle,
        target,
        final=run.state,
        quiet=quiet if quiet_step < steps else run.state,
        quiet_time=problem.end_time * quiet_step / steps,
        peak=max(seen.state for seen in norms),
        unit=norm if case.error == "relative" else 1.0,
    )


def _truncation_error(
    setup: Setup, runner: Runner, integrator: Integrator, steps: int, target: Array
) -> float:
    """By Richardson's estimate from a run at twice the step, or at half if that one fails."""
    for other in (steps // 2, 2 * steps):
        if not other:
            continue
        stops = (other * k // _CHECKPOINTS for k in range(_CHECKPOINTS))
        alive = dict.fromkeys(stops, lambda _: restart_clock(PREPARATION_SECONDS))
        check = runner.steps(integrator, other, visits=alive)
        difference = float(np.linalg.norm(setup.measured(check) - target))
        if not check.blew_up and difference < 0.1 * np.linalg.norm(target):
            return difference / abs((steps / other) ** _REFERENCE_ORDER - 1)
    return float(np.linalg.norm(target))
