"""The three jobs behind a row: estimate it, measure it, and time it alone."""

import math

from waveint.measure.built_case import BuiltCase
from waveint.measure.counting import OverBudget
from waveint.measure.drivers.choice import driver_for
from waveint.measure.error_curve import AlwaysBlowsUp
from waveint.measure.estimate import StepEstimate
from waveint.measure.footprint import count_vectors
from waveint.measure.reference import Reference
from waveint.measure.request import RowRequest
from waveint.measure.running import Runner
from waveint.results.format import Row
from waveint.support.errors import UnreachableError

_FIRST_TIMED_MVOS = 32
_TIMED_REPEATS = 2


def estimate_row(
    built: BuiltCase, reference: Reference, request: RowRequest
) -> tuple[Row, StepEstimate | None]:
    """The row as `--quick` gives it, and the estimate from which its search starts."""
    driver = driver_for(request.integrator)
    if reason := driver.obstacle(built.problem):
        return request.row("skipped", reason=reason), None
    try:
        reference.require_support(request.tol)
        row, start = driver.estimate(built, reference, request)
    except (UnreachableError, AlwaysBlowsUp) as error:
        return request.given_up(error), None
    row.vectors = count_vectors(request.integrator, built.problem.rectangle.im_max)
    return row, start


def measure_row(
    built: BuiltCase,
    reference: Reference,
    request: RowRequest,
    estimated: Row,
    start: StepEstimate | None,
) -> Row:
    """The row from real runs; it stays an estimate if they would pass the budget."""
    try:
        row = driver_for(request.integrator).measure(built, reference, request, start)
    except (UnreachableError, AlwaysBlowsUp) as error:
        return request.given_up(error)
    except OverBudget:
        return estimated
    row.vectors = estimated.vectors
    return row


def time_alone(built: BuiltCase, request: RowRequest, row: Row) -> float:
    """The row's seconds on an idle machine: a slice of its run, timed and scaled by its MVOs."""
    driver, runner = driver_for(request.integrator), Runner(built.problem)
    steps, mvos = row.steps or 1, row.mvos or 1

    def scaled_seconds(share: float) -> float:
        count = math.ceil(share * steps)
        run = driver.run(runner, request.tol, count, request.end_time * count / steps)
        stepping = run.mvos - run.setup_mvos
        factor = (mvos - run.setup_mvos) / stepping if stepping > 0 else 1.0
        return run.setup_seconds + (run.seconds - run.setup_seconds) * factor

    share = driver.timed_share(scaled_seconds(min(1.0, _FIRST_TIMED_MVOS / mvos)), mvos)
    return min(scaled_seconds(share) for _ in range(_TIMED_REPEATS))
