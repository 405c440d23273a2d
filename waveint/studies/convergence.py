"""Error against Δt, from real runs."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from waveint.core.case import Case
from waveint.core.findings import Chart, Column, Findings, Series, Table
from waveint.core.integrator import Integrator
from waveint.measure.built_case import BuiltCase
from waveint.measure.dispatcher import Resources, open_dispatcher
from waveint.measure.drivers.choice import driver_for
from waveint.measure.estimate import StepEstimator
from waveint.measure.reference import Reference
from waveint.measure.running import identity, int_if_whole
from waveint.studies.presentation import METHOD_COLUMNS, column, label, problem_notes
from waveint.support.errors import InputError, TaskError, UnreachableError

DEFAULT_DEGREES = "5,10,20,40"
# Unless a budget is given, a run may cost as much as the reference, or this much if that is more.
_LEAST_DEFAULT_BUDGET = 30_000
_POINTS = 7
# The errors to span, as shares of the solution.
_LOOSE, _TIGHT = 3e-2, 1e-9
_COLUMNS = (
    Column("case", "case"),
    *METHOD_COLUMNS,
    Column("steps", "steps", ",d"),
    Column("dt", "Δt", ".3e"),
    Column("mvos", "MVOs", ",.0f"),
    Column("error", "error", ".2e"),
    Column("order", "order", ".1f"),
)
_FIGURES = ("steps", "dt", "mvos", "error", "order")


def convergence(
    cases: Sequence[Case],
    methods: Sequence[Integrator],
    resources: Resources,
    budget: float | None = None,
    steps: Sequence[int] = (),
) -> Findings:
    """Runs at `steps`, or else at counts that take each method from large errors to small."""
    if budget is not None and not 1 <= budget < np.inf:
        raise InputError(f"the budget must be at least one MVO, not {budget:g}")
    rows, charts, records = [], [], []
    with open_dispatcher(resources, cases, methods) as dispatcher:
        for case in cases:
            shared_case = dispatcher.referenced(case)
            shared = [shared_case.built, shared_case.reference]
            jobs = [dispatcher.job(_curve, m, budget, steps, shared=shared) for m in methods]
            keys = [
                dispatcher.method_key(shared_case, m, "convergence", budget, steps) for m in methods
            ]
            series = []
            for method, points in zip(methods, dispatcher.gather(jobs, keys), strict=True):
                if isinstance(points, TaskError):
                    points = [{"status": "failed", "reason": str(points)}]
                blank = {"case": case.name, **identity(method), "reason": None}
                own = [blank | dict.fromkeys(_FIGURES) | point for point in points]
                rows += own
                if drawn := [row for row in own if row["error"]]:
                    series.append(
                        Series(label(blank), column(drawn, "dt"), column(drawn, "error"), "both")
                    )
            title = f"{case.name}: error against Δt"
            charts.append(Chart(title, "Δt (s)", f"{case.error} error", series, "xy"))
            records.append(shared_case.record.model_dump(mode="json"))
    notes = ["Order: the slope from the line above. A run without an error blew up."]
    table = Table("Error against Δt", _COLUMNS, rows, notes + problem_notes(rows))
    return Findings({"rows": table}, charts, records)


def _curve(
    built: BuiltCase,
    reference: Reference,
    method: Integrator,
    budget: float | None,
    steps: Sequence[int],
) -> list[dict[str, Any]]:
    budget = budget or max(_LEAST_DEFAULT_BUDGET, reference.mvos)
    reason = driver_for(method).obstacle_to_a_step(built.problem)
    counts = [] if reason else list(steps) or _step_counts(built, reference, method, budget)
    if not counts:
        return [{"status": "skipped", "reason": reason or "no run within the budget converges"}]
    points: list[dict[str, Any]] = []
    for count in counts:
        run = reference.runner(built).steps(method, count)
        error, order = reference.error(built, run), None
        if points and points[-1]["error"] and 0 < error < np.inf:
            order = float(np.log(points[-1]["error"] / error) / np.log(count / points[-1]["steps"]))
        figures = (
            count,
            built.case.end_time / count,
            int_if_whole(run.mvos),
            error if error < np.inf else None,
            order,
        )
        points.append({"status": "measured", **dict(zip(_FIGURES, figures, strict=True))})
    return points


def _step_counts(
    built: BuiltCase, reference: Reference, method: Integrator, budget: float
) -> list[int]:
    tight = max(_TIGHT * reference.size, 30 * reference.summary.accuracy / reference.unit)
    with suppress(UnreachableError):
        at_loose, at_tight = (
            StepEstimator(built, reference, method, tol, budget).estimate()
            for tol in (_LOOSE * reference.size, tight)
        )
        fewest = at_loose.steps
        most = min(max(at_tight.steps, 1.5 * fewest), budget / at_tight.step_mvos)
        if most >= fewest:
            return np.unique(np.geomspace(fewest, most, _POINTS).astype(int).clip(fewest)).tolist()
    return []
