"""The fewest steps that meet a tolerance, from real runs."""

import math
from dataclasses import replace

from waveint.measure.built_case import BuiltCase
from waveint.measure.error_curve import AIM, AlwaysBlowsUp, ErrorCurve
from waveint.measure.estimate import StepEstimate
from waveint.measure.reference import Reference
from waveint.measure.request import RowRequest
from waveint.measure.running import Run
from waveint.results.format import Row

# MVOs times values of the state. Above this, a second run only to see it fail is not worth making.
_COSTLY_WORK = 2e9
# Under a source the error jitters by less than this factor from one count to the next.
_JITTER = 30.0
# A step of m MVOs has an order of at most m + 2; an error falls this much faster only at a cliff.
_CLIFF_STEEPNESS = 3
# A run may pass the budget by this factor, as its MVOs were only estimated.
_BUDGET_SLACK = 2


def search_steps(
    built: BuiltCase, reference: Reference, request: RowRequest, estimate: StepEstimate
) -> Row:
    integrator, runner = request.integrator, reference.runner(built, _BUDGET_SLACK * request.budget)
    runs: dict[int, Run] = {}

    def error_of(steps: int) -> float:
        run = runner.steps(integrator, steps)
        error = reference.error(built, run)
        runs[steps] = replace(run, state=run.state[:0].copy(), traces=None)
        return error

    def is_settled(steps: int) -> bool:
        costly = estimate.mvos(steps) * built.problem.operator.size > _COSTLY_WORK
        return costly and steps == curve.passing and curve.is_near(steps)

    curve = ErrorCurve(
        error_of, request.tol, reference.size, estimate.order, estimate.at_stability_limit
    )
    affordable = math.floor((request.budget - estimate.fixed_mvos) / estimate.step_mvos)
    start = max(estimate.steps, min(math.floor(estimate.steps * AIM), affordable))
    steps = curve.narrow(start, is_settled, most=affordable)
    if steps not in runs:
        if len(runs) > 2 and all(run.blew_up for run in runs.values()):
            raise AlwaysBlowsUp(f"it gives NaN or blows up with as many as {max(runs):,} steps")
        return request.estimated(estimate, steps, runs=len(runs))
    predicted, limit = curve.prediction(), _limit(curve, steps, estimate)
    return request.measured(
        runs[steps],
        curve.errors[steps],
        limited_by=limit,
        order=predicted[1] if predicted and limit == "accuracy" else None,
        failed_steps=curve.failing or None,
        runs=len(runs),
    )


def _limit(curve: ErrorCurve, steps: int, estimate: StepEstimate) -> str:
    """Stability, where the error falls faster than any order that the step's MVOs could give."""
    failing = curve.failing
    if not failing:
        return "accuracy"
    steepest = _CLIFF_STEEPNESS * (estimate.step_mvos + 2) * math.log(steps / failing)
    if not estimate.at_stability_limit:
        steepest += math.log(_JITTER)
    jump = curve.errors[failing] / max(curve.errors[steps], 1e-300)
    return "stability" if math.log(jump) > steepest else "accuracy"
