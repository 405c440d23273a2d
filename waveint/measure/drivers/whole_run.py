"""Methods that are given their step, but make only whole runs from t = 0."""

from collections.abc import Iterator

from waveint.core.problem import Problem
from waveint.measure.built_case import BuiltCase
from waveint.measure.drivers.stepped import SteppedDriver
from waveint.measure.estimate import StepEstimate, WholeRunEstimator
from waveint.measure.reference import Reference
from waveint.measure.request import RowRequest


class WholeRunDriver(SteppedDriver):
    def obstacle_to_a_step(self, problem: Problem) -> str | None:
        return "it makes whole runs only"

    def _estimates(
        self, built: BuiltCase, reference: Reference, request: RowRequest
    ) -> Iterator[StepEstimate]:
        estimator = WholeRunEstimator(built, reference, self.method, request.tol, request.budget)
        yield estimator.estimate()
