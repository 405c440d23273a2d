"""`run`: one integrator on one case, with no reference and no search."""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from waveint.core.case import Case
from waveint.core.data_file import mapped_files_by_name
from waveint.core.findings import Chart, Column, Findings, Image, Series, Table
from waveint.core.integrator import Integrator
from waveint.core.problem import Problem
from waveint.execution.backend import call
from waveint.execution.process import PREPARATION_SECONDS
from waveint.loading.selection import CaseLike, select_cases, select_integrators
from waveint.measure.built_case import BuiltCase
from waveint.measure.dispatcher import Progress, Resources, case_entries, open_dispatcher
from waveint.measure.drivers.choice import driver_for
from waveint.measure.growth import Norms, grows, growth_warning
from waveint.measure.head_start import early_worker, settle
from waveint.measure.progress import ProgressFile, expected_mvos, watched
from waveint.measure.running import Runner, identity, int_if_whole
from waveint.measure.snapshots import checked_times, runs_to, share_of_a_run
from waveint.support.arrays import Array, tolerant_ceil
from waveint.support.clock import restart_clock
from waveint.support.errors import InputError, TaskError, UnreachableError, warn
from waveint.support.files import write_atomically
from waveint.support.machine import available_memory, usable_cores

MAX_STEPS = 10**9
_BLOW_UP = 1e6
_TRACES_AS_CURVES = 8
_MOST_DRAWN = 12
_LARGE_STATE_BYTES = 2**27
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
    """`arrays` holds `u` at the end and the case's coordinates of it; with receivers, `traces`,
    `times` and `receivers`; and any `snapshots` with their `snapshot_times`."""

    case: Case
    row: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)

    def save(self, path: str | Path) -> None:
        """As .npz, unless the suffix names a format of the case's own."""
        if self.case.exports(path := Path(path)):
            if "traces" not in self.arrays:
                raise InputError(f"cannot save {path}: the run recorded no traces")
            write_atomically(path, self.case.export(path, self.arrays))
            return
        buffer = io.BytesIO()
        np.savez(buffer, **cast(dict[str, Any], self.arrays))
        write_atomically(path, buffer.getvalue())

    def findings(self, draw: bool = True) -> Findings:
        case, notes = self.case, [self.row["reason"]] if self.row["reason"] else []
        title = f"{case.name}: {case.summary()}, T = {case.end_time:g} s"
        if extra := self.row.get("snapshot_mvos"):
            notes.append(f"The snapshots took {extra:,} more MVOs, in runs of their own.")
        table = Table(title, _COLUMNS, [self.row], notes)
        return Findings({"rows": table}, self._charts() if draw else [], case_entries([case]))

    def _charts(self) -> list[Chart]:
        case, arrays, charts = self.case, self.arrays, []
        if "snapshots" in arrays:
            times = arrays["snapshot_times"]
            for k in np.unique(np.linspace(0, len(times) - 1, _MOST_DRAWN).round().astype(int)):
                title = f"{case.name} at {times[k]:g} s"
                charts += case.field_charts(arrays["snapshots"][k], title, over_setting=True)
        elif "u" in arrays:
            charts += case.field_charts(arrays["u"], f"{case.name} at {case.end_time:g} s")
        if "traces" in arrays:
            charts.append(_gather(arrays["times"], arrays["traces"]))
        return charts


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
    snapshots: Iterable[float] = (),
    save: str | Path | None = None,
    progress: Progress | None = None,
    keep_field: bool = True,
    **settings: Any,
) -> Solution:
    """Solve `case` in `steps` steps, or with `dt` rounded down to divide the end time.

    `snapshots` are times at which the field is kept. A file to `save` is checked before the run.
    `progress(stage, MVOs so far, MVOs expected)` is called from a thread while it lasts.
    Without `keep_field`, the solution has no `u`, which saves a large case's memory.
    """
    resources = Resources.parse({"plugins": plugins, "jobs": jobs, "timeout": timeout}, "run")
    cases = select_cases([case], resources.registry, settings)
    methods = select_integrators([integrator], None, resources.registry)
    if len(cases) != 1 or len(methods) != 1:
        raise InputError("run takes one case and one integrator, not all")
    (chosen,), (method,) = cases, methods
    count = _step_count(chosen, method, steps, dt)
    times = checked_times(snapshots, chosen.end_time)
    if (len(times) + 1) * chosen.state_bytes() > available_memory() and times:
        raise InputError(f"{len(times):,} snapshots of {chosen.name} do not fit in memory")
    if save and chosen.exports(Path(save)):
        traces = True
    row = {"case": chosen.name, **identity(method), "status": "measured", "reason": None}
    row |= dict.fromkeys(("steps", "dt", "mvos", "setup_mvos", "seconds", "norm"))
    threads = min(jobs or usable_cores(), usable_cores())
    traces = traces or chosen.error_on == "traces"
    with (
        early_worker() as worker,
        open_dispatcher(resources, cases, methods, one_run=True) as dispatcher,
        watched(progress) as file,
    ):
        with mapped_files_by_name():
            job = dispatcher.job(
                _solve, chosen, method, count, threads, traces, keep_field, times, file
            )
        try:
            outcome = call(worker, job)
        except TaskError as error:
            return Solution(chosen, row | {"status": "failed", "reason": str(error)})
    if outcome[0].get("warning"):
        warn(f"{method.spec}: {outcome[0]['warning']}")
    if outcome[0].get("grows") and (warning := growth_warning(chosen)):
        warn(warning + ("" if count is None else "; or the step is unstable: take more steps"))
    solution = Solution(chosen, row | outcome[0], outcome[1])
    if save and solution.arrays:
        solution.save(save)
    return solution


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
    case: Case,
    method: Integrator,
    steps: int | None,
    threads: int,
    traces: bool,
    keep_field: bool,
    times: Sequence[float],
    progress: ProgressFile | None,
) -> tuple[dict[str, Any], dict[str, Array]]:
    is_large = case.state_bytes() > _LARGE_STATE_BYTES
    # BuiltCase compiles on two spare states. A large run leaves that to its method's trial step.
    restart_clock(PREPARATION_SECONDS)
    problem, driver = case.build() if is_large else BuiltCase(case).problem, driver_for(method)
    operator = problem.operator
    settle()
    if reason := driver.obstacle(problem):
        raise InputError(f"{method.name} cannot run on {case.name}: {reason}")
    history: list[tuple[float, float, float]] = []

    def note(mvos: float, state: Array) -> None:
        if not history or mvos > _NOTE_EVERY * history[-1][0]:
            whole = float(np.linalg.norm(state))
            # To observe a large state is to copy much of it, at a cost in memory and seconds.
            history.append((mvos, whole, whole if is_large else operator.observed_norm(state)))

    runner = Runner(problem, _ceiling(problem), threads=threads, record_traces=traces, on_look=note)
    if progress:
        runner = replace(runner, on_charge=progress.note)
        progress.begin("stepping", expected_mvos(method, problem, steps, case.tol))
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
    u, norm = operator.observe(result.state), operator.observed_norm(result.state)
    figures |= {"seconds": result.seconds, "norm": math.sqrt(operator.cell_volume) * norm}
    arrays = {"u": u, **case.coordinates()} if keep_field else {}
    if times:
        runner = replace(runner, record_traces=False, on_look=None)
        if progress:
            progress.begin("snapshots", result.mvos * share_of_a_run(driver, runner, times))
        fields, spent = np.empty((len(times), *u.shape), u.dtype), 0.0
        for number, run in enumerate(runs_to(driver, runner, times, case.tol, result)):
            if run.blew_up:
                reason = f"the run to the snapshot at {times[number]:g} s blew up"
                return figures | {"status": "failed", "reason": reason}, {}
            fields[number], spent = operator.observe(run.state), spent + run.mvos
            if progress:
                progress.earlier = spent
        arrays["snapshots"], arrays["snapshot_times"] = fields, np.array(times)
        figures["snapshot_mvos"] = int_if_whole(spent)
    if result.traces is not None and problem.receivers:
        arrays["traces"], arrays["receivers"] = result.traces, problem.receivers.positions
        arrays["times"] = problem.receivers.times(case.end_time)
    return figures, arrays
