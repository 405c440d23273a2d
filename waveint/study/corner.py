"""The corner experiment: one large step size, and the error along a cut past the corner."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from waveint.arrays import Array
from waveint.case import Case
from waveint.errors import InputError, TaskError
from waveint.findings import Chart, Column, Findings, Series, Table
from waveint.integrator import Integrator, Solver
from waveint.study.presentation import METHOD_COLUMNS, by_family, label, problem_notes
from waveint.study.reference import Reference, Setup, reference_steps
from waveint.study.running import Runner, identity, missing_capability
from waveint.study.workbench import Resources, open_workbench

DEFAULT_INTEGRATORS = ("faber", "rk97")
DEFAULT_DEGREES = "9:18"
STEP_FACTOR = 11
CUT = 6.0
_SNAPSHOTS = 4
_COLUMNS = (
    *METHOD_COLUMNS,
    Column("steps", "steps", "d"),
    Column("error", "error", ".2e"),
    Column("cut_error", "largest on the cut", ".2e"),
    Column("diverged", "diverged"),
)


def corner(
    case: Case, methods: Sequence[Integrator], resources: Resources, snapshots: bool = True
) -> Findings:
    settings = case.setting_charts()
    if not settings or settings[0].image is None:
        raise InputError(f"{case.name} is not a 2D case")
    with open_workbench(resources, [case], methods) as workbench:
        station = workbench.referenced(case)
        assert station.record.reference is not None
        steps = math.ceil(station.record.reference.steps / STEP_FACTOR)
        shared = [station.setup, station.reference]
        jobs = [workbench.job(_measure, method, steps, shared=shared) for method in methods]
        keys = [workbench.method_key(station, method, "corner") for method in methods]
        outcomes = workbench.gather(jobs, keys)
        pictures = []
        if snapshots:
            job = workbench.job(_snapshots, workbench.reference_integrator, shared=[station.setup])
            (pictures,) = workbench.require([job])
    rows, cuts = [], []
    for method, found in zip(methods, outcomes, strict=True):
        if isinstance(found, TaskError):
            found = {"status": "failed", "reason": str(found)}
        row = {"case": case.name, **identity(method), "steps": steps, "error": None, **found}
        if cut := row.pop("cut", None):
            cuts.append(Series(label(row), *cut))
        rows.append(row)
    title = f"{case.name}: {case.summary()}, T = {case.end_time:g} s, {case.error} error"
    notes = [
        f"Δt is {STEP_FACTOR} times the reference step. The cut is x = {CUT:g} km, and its error "
        "is relative to the reference's largest value.",
        *problem_notes(rows),
    ]
    charts = [
        *settings,
        *pictures,
        Chart(
            f"Error along x = {CUT:g} km",
            "z (km)",
            "relative error",
            cuts,
            "y",
            y_limits=(1e-12, 10),
        ),
        Chart("Error at the end", "degree", f"{case.error} error", by_family(rows, "error"), "y"),
    ]
    record = station.record.model_dump(mode="json")
    return Findings({"rows": Table(title, _COLUMNS, rows, notes)}, charts, [record])


def _measure(setup: Setup, reference: Reference, method: Integrator, steps: int) -> dict[str, Any]:
    reason = missing_capability(method, setup.problem)
    if reason or isinstance(method, Solver):
        return {"status": "skipped", "reason": reason or "it chooses its own steps"}
    run = reference.runner(setup).steps(method, steps)
    found: dict[str, Any] = {"status": "measured", "reason": None, "diverged": run.blew_up}
    if run.blew_up:
        return found
    observe = setup.problem.operator.observe
    relative = np.abs(observe(run.state - reference.final)) / np.abs(observe(reference.final)).max()
    image = setup.case.field_chart(relative, "").image
    assert image is not None
    left, right, top, bottom = image.extent
    x, z = _centres(left, right, relative.shape[0]), _centres(top, bottom, relative.shape[1])
    along = relative[np.abs(x - CUT).argmin()]
    errors = {"error": reference.error(setup, run), "cut_error": float(along.max())}
    return found | errors | {"cut": [z.tolist(), along.tolist()]}


def _centres(first_edge: float, last_edge: float, count: int) -> Array:
    return first_edge + (np.arange(count) + 0.5) * (last_edge - first_edge) / count


def _snapshots(setup: Setup, integrator: Integrator) -> list[Chart]:
    share = math.ceil(reference_steps(setup) / _SNAPSHOTS)
    charts: list[Chart] = []

    def draw(state: Array) -> None:
        title = f"Reference at {setup.case.end_time * (len(charts) + 1) / _SNAPSHOTS:g} s"
        charts.append(setup.case.field_chart(setup.problem.operator.observe(state), title))

    visits = dict.fromkeys(range(share, share * _SNAPSHOTS + 1, share), draw)
    Runner(setup.problem).steps(integrator, share * _SNAPSHOTS, visits=visits)
    return charts
