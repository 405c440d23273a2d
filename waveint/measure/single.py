"""`run`: one integrator on one case, with no reference and no search."""

import io
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from waveint.core.case import Case
from waveint.core.findings import Chart, Column, Findings, Image, Series, Table
from waveint.core.integrator import Integrator
from waveint.core.problem import Problem
from waveint.loading.selection import CaseLike, select_cases, select_integrators
from waveint.measure.built_case import BuiltCase
from waveint.measure.dispatcher import Resources, case_entries, open_dispatcher
from waveint.measure.drivers.choice import driver_for
from waveint.measure.growth import Norms, grows, growth_warning
from waveint.measure.running import Runner, identity, int_if_whole
from waveint.support.arrays import Array, tolerant_ceil
from waveint.support.errors import InputError, TaskError, UnreachableError, warn
from waveint.support.files import write_atomically
from waveint.support.machine import usable_cores

MAX_STEPS = 10**9
_BLOW_UP = 1e6
_TRACES_AS_CURVES = 8
# The norms are noted whenever the MVOs have grown by this factor.
_NOTE_EVERY = 1.03
_COLUMNS = (
    Column("integrator", "integrator"),
    Column("degree", "degree", "d"),
    Column("status", "status"),
    Column("steps", "steps", ",d"),
    Column("dt", "Δt", ".4e"),
    Column("mvos", "MVOs", ",.10g"),
    Column("seconds", "seconds", ".3g"),
    Column("norm", "norm", ".8e"),
)


@dataclass
class Solution:
    """`arrays` holds `u` at the end and, with receivers, `traces`, `times` and `receivers`."""

    case: Case
    row: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)

    def save(self, path: str | Path) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **cast(dict[str, Any], self.arrays))
        write_atomically(Path(path), buffer.getvalue())

    def findings(self) -> Findings:
        case, notes = self.case, [self.row["reason"]] if self.row["reason"] else []
        title = f"{case.name}: {case.summary()}, T = {case.end_time:g} s"
        charts = []
        if "u" in self.arrays:
            charts.append(case.field_chart(self.arrays["u"], f"{case.name} at {case.end_time:g} s"))
        if "traces" in self.arrays:
            charts.append(_gather(self.arrays["times"], self.arrays["traces"]))
        table = Table(title, _COLUMNS, [self.row], notes)
        return Findings({"rows": table}, charts, case_entries([case]))


def _gather(times: Array, traces: Array) -> Chart:
    count = traces.shape[1]
    if count <= _TRACES_AS_CURVES:
        curves = [Series(f"receiver {k + 1}", times, traces[:, k]) for k in range(count)]
        return Chart("Traces", "time (s)", "amplitude", curves)
    image = Image(traces.T, (0.5, count + 0.5, times[0], times[-1]), "amplitude", signed=True)
    return Chart("Shot gather", "receiver", "time (s)", image=image)


def run(
    case: CaseLike,
    integrator: str | Integrator,
    *,
    steps: int | None = None,
    dt: float | None = None,
    traces: bool = True,
    plugins: Iterable[str | Path] = (),
    jobs: int | None = None,
    timeout: float | None = None,
    **settings: Any,
) -> Solution:
    """Solve `case` in `steps` steps, or with `dt` rounded down to divide the end time."""
    resources = Resources.parse({"plugins": plugins, "jobs": jobs, "timeout": timeout}, "run")
    cases = select_cases([case], resources.registry, settings)
    methods = select_integrators([integrator], None, resources.registry)
    if len(cases) != 1 or len(methods) != 1:
        raise InputError("run takes one case and one integrator, not all")
    (chosen,), (method,) = cases, methods
    count = _step_count(chosen, method, steps, dt)
    row = {"case": chosen.name, **identity(method), "status": "measured", "reason": None}
    row |= dict.fromkeys(("steps", "dt", "mvos", "setup_mvos", "seconds", "norm"))
    threads = min(jobs or usable_cores(), usable_cores())
    with open_dispatcher(resources, cases, methods) as dispatcher:
        (outcome,) = dispatcher.gather(
            [
                dispatcher.job(
                    _solve, chosen, method, count, threads, traces or chosen.error_on == "traces"
                )
            ]
        )
    if isinstance(outcome, TaskError):
        return Solution(chosen, row | {"status": "failed", "reason": str(outcome)})
    if outcome[0].get("warning"):
        warn(f"{method.spec}: {outcome[0]['warning']}")
    if outcome[0].get("grows") and (warning := growth_warning(chosen)):
        warn(warning + ("" if count is None else "; or the step is unstable: take more steps"))
    return Solution(chosen, row | outcome[0], outcome[1])


def _step_count(case: Case, method: Integrator, steps: int | None, dt: float | None) -> int | None:
    if dt is not None:
        if steps is not None:
            raise InputError("give either --steps or --dt")
        if not 0 < dt < math.inf:
            raise InputError(f"dt must be a positive number, not {dt}")
        steps = tolerant_ceil(min(case.end_time / dt, 2.0 * MAX_STEPS))
    driver_for(method).check_steps(steps)
    if steps is not None and not 1 <= steps <= MAX_STEPS:
        raise InputError(f"the number of steps must lie between 1 and {MAX_STEPS:,}")
    return steps


def _ceiling(problem: Problem) -> float:
    """Far above any norm that the initial state and the sources could give a stable run."""
    rectangle, end = problem.rectangle, problem.end_time
    peaks = (np.abs(s.wavelet.values(np.linspace(0, end, 999))).max() for s in problem.sources)
    pushes = (
        max(p, 1) * np.linalg.norm(s.values) for p, s in zip(peaks, problem.sources, strict=True)
    )
    growth = max(1.0, rectangle.radius, end) * math.exp(min(max(rectangle.re_max, 0) * end, 300))
    return _BLOW_UP * growth * float(np.linalg.norm(problem.initial) + end * sum(pushes)) + 1e-300


def _solve(
    case: Case, method: Integrator, steps: int | None, threads: int, traces: bool
) -> tuple[dict[str, Any], dict[str, Array]]:
    built = BuiltCase(case)
    problem, driver = built.problem, driver_for(method)
    if reason := driver.obstacle(problem):
        raise InputError(f"{method.name} cannot run on {case.name}: {reason}")
    history: list[tuple[float, float, float]] = []

    def note(mvos: float, state: Array) -> None:
        if not history or mvos > _NOTE_EVERY * history[-1][0]:
            history.append((mvos, float(np.linalg.norm(state)), built.field_norm(state)))

    runner = Runner(problem, _ceiling(problem), threads=threads, record_traces=traces, on_look=note)
    try:
        result = driver.single_run(runner, case.tol, steps)
    except UnreachableError as error:
        raise InputError(f"{method.name}: {error}") from None
    figures: dict[str, Any] = {
        "steps": result.steps,
        "dt": case.end_time / result.steps,
        "mvos": int_if_whole(result.mvos),
        "setup_mvos": int_if_whole(result.setup_mvos),
        "details": result.details,
        "output": result.output,
        "warning": result.warning,
    }
    if result.blew_up:
        advice = ", or ".join(filter(None, ["take more steps" * bool(steps), case.growth_advice()]))
        return figures | {"status": "failed", "reason": f"it blew up; {advice}".rstrip("; ")}, {}
    # A solver spends more than their share of its MVOs on the sources.
    quiet = problem.quiet_time / case.end_time * (2 if driver.obstacle_to_a_step(problem) else 1)
    figures["grows"] = grows([Norms(mvos / result.mvos, *rest) for mvos, *rest in history], quiet)
    arrays = {"u": problem.operator.observe(result.state)}
    if result.traces is not None and problem.receivers:
        arrays["traces"], arrays["receivers"] = result.traces, problem.receivers.positions
        arrays["times"] = problem.receivers.times(case.end_time)
    return figures | {"seconds": result.seconds, "norm": built.field_norm(result.state)}, arrays
