"""The three tasks behind a row: estimate it, measure it, and time it alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

from waveint.arrays import EPSILON
from waveint.counting import OverBudget
from waveint.errors import UnreachableError
from waveint.integrator import Integrator, Solver
from waveint.results import Row, Status
from waveint.study.curve import AIM, AlwaysBlowsUp, Curve
from waveint.study.footprint import count_vectors
from waveint.study.guide import Guess, Guide
from waveint.study.reference import Reference, Setup
from waveint.study.running import Run, Runner, identity, missing_capability, whole

# MVOs times values of the state. Above this, a second run only to see it fail is not worth making.
_COSTLY_WORK = 2e9
# Under a source the error jitters by less than this factor from one count to the next.
_JUMP = 30.0
_SOLO_SECONDS = 0.02
_SOLO_REPEATS = 2
_SOLVER_SAMPLE = 1 / 16


@dataclass(frozen=True)
class Request:
    """What one row asks."""

    case: str
    end_time: float
    integrator: Integrator
    tol: float
    budget: float

    def row(self, status: Status, **figures: Any) -> Row:
        if "steps" in figures:
            figures["dt_max"] = self.end_time / figures["steps"]
            figures["mvos"] = whole(figures["mvos"])
            figures["n_op"] = figures["mvos"] / self.end_time
            figures["setup_mvos"] = whole(figures.get("setup_mvos", 0))
        named = identity(self.integrator)
        return Row(case=self.case, **named, tol=self.tol, status=status, **figures)

    def estimated(self, guess: Guess, steps: int, **figures: Any) -> Row:
        return self.row(
            "estimated",
            steps=steps,
            mvos=guess.mvos(steps),
            setup_mvos=guess.setup_mvos,
            order=guess.order,
            limited_by="stability" if guess.at_stability_limit else "accuracy",
            **figures,
        )

    def measured(self, run: Run, error: float, **figures: Any) -> Row:
        if not run.mvos:
            return self.row("failed", reason="it never applied H through problem.operator")
        return self.row(
            "measured",
            steps=run.steps,
            mvos=run.mvos,
            setup_mvos=run.setup_mvos,
            error=error,
            seconds=run.seconds,
            details=run.details,
            **figures,
        )

    def given_up(self, error: Exception) -> Row:
        status: Status = "failed" if isinstance(error, AlwaysBlowsUp) else "unreachable"
        return self.row(status, reason=str(error))


def estimate_row(setup: Setup, reference: Reference, request: Request) -> tuple[Row, Guess | None]:
    """The row as `--quick` gives it, and the guess from which its search starts."""
    integrator, guess = request.integrator, None
    if reason := missing_capability(integrator, setup.problem):
        return request.row("skipped", reason=reason), None
    try:
        reference.require_support(request.tol)
        if isinstance(integrator, Solver):
            row = _estimate_solver(setup, request, integrator)
        else:
            guess = Guide(setup, reference, integrator, request.tol, request.budget).guess()
            row = request.estimated(guess, guess.steps)
            # Every step rounds the same coefficients, so those errors add up.
            if guess.mvos(guess.steps) > request.budget and (
                guess.steps * EPSILON / 4 * reference.size > request.tol
            ):
                raise UnreachableError(
                    f"it would take about {guess.steps:.1e} steps, whose rounding alone passes "
                    "the tolerance"
                )
    except (UnreachableError, AlwaysBlowsUp) as error:
        return request.given_up(error), None
    row.vectors = count_vectors(integrator, setup.problem.rectangle.im_max)
    return row, guess


def _estimate_solver(setup: Setup, request: Request, solver: Solver) -> Row:
    problem = setup.problem
    plan = solver.plan(problem, request.tol)
    if plan and plan.mvos is not None:
        figures = {"steps": plan.steps, "mvos": plan.mvos, "details": plan.details}
        return request.row("estimated", limited_by=_solver_limit(plan.details), **figures)
    # Two short solves past the sources give a cost that is linear in the time left.
    sample, runner = _SOLVER_SAMPLE * problem.end_time, Runner(problem)
    stop = min(problem.quiet_time + 2 * sample, problem.end_time)
    last = runner.solve(solver, request.tol, stop)
    steps, mvos = float(last.steps), last.mvos
    if stop < problem.end_time:
        first, ahead = runner.solve(solver, request.tol, stop - sample), problem.end_time - stop
        steps += max(0, last.steps - first.steps) * ahead / sample
        mvos += max(0, last.mvos - first.mvos) * ahead / sample
    return request.row("estimated", steps=round(steps), mvos=round(mvos))


def _solver_limit(details: dict[str, Any]) -> str | None:
    return "bound" if "bound" in details else None


def measure_row(
    setup: Setup, reference: Reference, request: Request, estimate: Row, guess: Guess | None
) -> Row:
    """The row from real runs; it stays an estimate if they would pass the budget."""
    try:
        if guess:
            row = _search(setup, reference, request, guess)
        else:
            row = _solve(setup, reference, request)
    except (UnreachableError, AlwaysBlowsUp) as error:
        return request.given_up(error)
    except OverBudget:
        return estimate
    row.vectors = estimate.vectors
    return row


def _solve(setup: Setup, reference: Reference, request: Request) -> Row:
    solver, runner = request.integrator, reference.runner(setup, request.budget)
    assert isinstance(solver, Solver)
    Runner(setup.problem).warm_up(solver, request.tol, None)
    run = runner.solve(solver, request.tol)
    error = reference.error(setup, run)
    if math.isinf(error):
        raise AlwaysBlowsUp("it gave NaN or blew up")
    if error >= request.tol:
        raise UnreachableError(f"the steps that it chose gave an error of {error:.1e}")
    return request.measured(run, error, limited_by=_solver_limit(run.details), runs=1)


def _search(setup: Setup, reference: Reference, request: Request, guess: Guess) -> Row:
    integrator, runner = request.integrator, reference.runner(setup, 2 * request.budget)
    runs: dict[int, Run] = {}

    def error_of(steps: int) -> float:
        run = runner.steps(integrator, steps)
        error = reference.error(setup, run)
        runs[steps] = replace(run, state=run.state[:0].copy(), traces=None)
        return error

    def is_settled(steps: int) -> bool:
        costly = guess.mvos(steps) * setup.problem.operator.size > _COSTLY_WORK
        return costly and steps == curve.passing and curve.is_near(steps)

    Runner(setup.problem).warm_up(integrator, request.tol, guess.steps)
    curve = Curve(error_of, request.tol, reference.size, guess.order, guess.at_stability_limit)
    affordable = math.floor((request.budget - guess.fixed_mvos) / guess.step_mvos)
    start = max(guess.steps, min(math.floor(guess.steps * AIM), affordable))
    steps = curve.narrow(start, is_settled, most=affordable)
    if steps not in runs:
        if len(runs) > 2 and all(run.blew_up for run in runs.values()):
            raise AlwaysBlowsUp(f"it gives NaN or blows up with as many as {max(runs):,} steps")
        return request.estimated(guess, steps, runs=len(runs))
    predicted, limit = curve.prediction(), _limit(curve, steps, guess)
    return request.measured(
        runs[steps],
        curve.errors[steps],
        limited_by=limit,
        order=predicted[1] if predicted and limit == "accuracy" else None,
        failed_steps=curve.failing or None,
        runs=len(runs),
    )


def _limit(curve: Curve, steps: int, guess: Guess) -> str:
    """Stability, where the error falls faster than any order that the step's MVOs could give."""
    failing = curve.failing
    if not failing:
        return "accuracy"
    steepest = 3 * (guess.step_mvos + 2) * math.log(steps / failing)
    if not guess.at_stability_limit:
        steepest += math.log(_JUMP)
    jump = curve.errors[failing] / max(curve.errors[steps], 1e-300)
    return "stability" if math.log(jump) > steepest else "accuracy"


def time_alone(setup: Setup, request: Request, row: Row) -> float:
    """The row's seconds on an idle machine: a slice of its run, timed and scaled by its MVOs."""
    assert row.steps is not None
    assert row.mvos is not None
    integrator, runner, steps = request.integrator, Runner(setup.problem), row.steps

    def sample(share: float) -> Run:
        if isinstance(integrator, Solver):
            return runner.solve(integrator, request.tol, share * request.end_time)
        return runner.steps(integrator, math.ceil(share * steps), request.end_time / steps)

    def scaled(run: Run) -> float:
        whole_run = (row.mvos or 0) - run.setup_mvos
        factor = whole_run / (run.mvos - run.setup_mvos) if run.mvos > run.setup_mvos else 1.0
        return run.setup_seconds + (run.seconds - run.setup_seconds) * factor

    is_solver = isinstance(integrator, Solver)
    warm_up = sample(_SOLVER_SAMPLE if is_solver else min(1.0, max(32 / (row.mvos or 1), 1e-12)))
    share = min(1.0, _SOLO_SECONDS / max(scaled(warm_up) - warm_up.setup_seconds, 1e-9))
    if is_solver:  # its planning is not timed apart, and must stay a small part
        share = max(share, 1.0 if scaled(warm_up) < 1 else 4 * _SOLVER_SAMPLE)
    return min(scaled(sample(share)) for _ in range(1 if is_solver else _SOLO_REPEATS))
