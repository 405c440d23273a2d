"""Methods that are given their step."""

from waveint.core.integrator import Integrator
from waveint.core.problem import Problem
from waveint.measure.built_case import BuiltCase
from waveint.measure.drivers.base import Driver
from waveint.measure.estimate import StepEstimate, StepEstimator
from waveint.measure.reference import Reference
from waveint.measure.request import RowRequest
from waveint.measure.running import Run, Runner
from waveint.measure.search import search_steps
from waveint.results.format import Row
from waveint.support.arrays import EPSILON
from waveint.support.errors import InputError, UnreachableError

_TIMED_SECONDS = 0.02
# Each step rounds by about this share of the state, and always the same way, so it adds up.
_ROUNDING_A_STEP = EPSILON / 4


class SteppedDriver(Driver[Integrator]):
    def checked_steps(self, steps: int | None) -> int | None:
        if steps is None:
            raise InputError("give either --steps or --dt")
        return steps

    def run(self, runner: Runner, tol: float, steps: int | None, stop: float | None = None) -> Run:
        assert steps is not None
        return runner.steps(self.method, steps, stop and stop / steps)

    def warm_up(self, problem: Problem, tol: float, steps: int | None) -> None:
        Runner(problem).steps(self.method, 1, problem.end_time / (steps or 1))

    def estimate(
        self, built: BuiltCase, reference: Reference, request: RowRequest
    ) -> tuple[Row, StepEstimate]:
        found = StepEstimator(built, reference, self.method, request.tol, request.budget).estimate()
        rounding = found.steps * _ROUNDING_A_STEP * reference.size
        if found.mvos(found.steps) > request.budget and rounding > request.tol:
            raise UnreachableError(
                f"it would take about {found.steps:.1e} steps, whose rounding alone passes "
                "the tolerance"
            )
        return request.estimated(found, found.steps), found

    def measure(
        self,
        built: BuiltCase,
        reference: Reference,
        request: RowRequest,
        start: StepEstimate | None,
    ) -> Row:
        assert start is not None
        self.warm_up(built.problem, request.tol, start.steps)
        return search_steps(built, reference, request, start)

    def timed_share(self, seconds: float, mvos: float) -> float:
        return min(1.0, _TIMED_SECONDS / seconds)
