"""`bench`: every method on every case at every tolerance."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from waveint.case import Case
from waveint.errors import InputError, warn
from waveint.integrator import Integrator
from waveint.results import Results, Row
from waveint.selection import CaseLike, Degrees, IntegratorLike
from waveint.study.guide import Guess
from waveint.study.rows import Request, estimate_row, measure_row, time_alone
from waveint.study.suite import DEFAULT_BUDGET, Suite, as_tuple
from waveint.study.workbench import Progress, Resources, Station, Workbench, open_workbench

_LOOSE_TOLERANCE = 0.01
_REFERENCE, _ESTIMATE, _MEASURE = range(3)


def bench(
    case: CaseLike | Iterable[CaseLike] = (),
    degrees: Degrees | None = None,
    integrators: IntegratorLike | Iterable[IntegratorLike] = (),
    *,
    tol: float | str | Iterable[float] | None = None,
    quick: bool = False,
    budget: float | None = None,
    suite: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
    cache: bool = True,
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """Find the fewest steps with which each integrator meets each tolerance on each case.

    The arguments are the flags of `waveint bench`; `settings` are case keys such as dx, order,
    formulation, end_time and error. Bad input raises InputError before any work starts. A method
    that fails gives a row with that status, not an exception.
    """
    asked = Suite.combine(suite, case, integrators, degrees, tol, budget, quick)
    plugins = as_tuple(plugins)
    where = {"jobs": jobs, "scheduler": scheduler, "timeout": timeout, "cache": cache}
    resources = Resources.parse({"plugins": (*asked.plugins, *plugins), **where}, "bench")
    cases, methods = asked.select(resources.registry, settings)
    results = measure(cases, methods, asked.tol, asked.budget, asked.quick, resources, progress)
    results.command = asked.command(suite, plugins, settings)
    return results


def measure(
    cases: Sequence[Case],
    methods: Sequence[Integrator],
    tolerances: Sequence[float] = (),
    budget: float | None = None,
    quick: bool = False,
    resources: Resources | None = None,
    progress: Progress | None = None,
) -> Results:
    """The rows of cases and methods that are already resolved."""
    if not methods:
        raise InputError("no integrator is given")
    with open_workbench(resources or Resources(), cases, methods) as workbench:
        sweep = _Sweep(workbench, quick, progress or (lambda *_: None))
        for case in cases:
            requests = [
                Request(case.name, case.end_time, method, tol, budget or DEFAULT_BUDGET)
                for tol in tolerances or [case.tol]
                for method in methods
            ]
            sweep.add(workbench.station(case), requests, alone=len(cases) == 1)
        return sweep.run()


@dataclass(eq=False)
class _Entry:
    station: Station
    request: Request
    key: str
    rank: int
    row: Row | None = None
    work: float | None = None
    """The cost of its search, once that is estimated."""


class _Sweep:
    """Reference, then estimates, then the searches with the costliest first, then timing."""

    def __init__(self, workbench: Workbench, quick: bool, progress: Progress) -> None:
        self.workbench, self.quick, self.progress = workbench, quick, progress
        self.cache, self.agenda = workbench.cache, workbench.agenda
        self.stations: list[Station] = []
        self.entries: list[_Entry] = []

    def add(self, station: Station, requests: list[Request], alone: bool) -> None:
        rank, waiting = len(self.stations), []
        self.stations.append(station)
        for request in requests:
            key = self.workbench.method_key(
                station, request.integrator, request.tol, request.budget
            )
            entry = _Entry(station, request, key, rank)
            self.entries.append(entry)
            if stored := self.cache.get(self._row_name(entry)):
                entry.row = Row(**stored | {"case": request.case})
            else:
                waiting.append(entry)

        def ready() -> None:
            _caution(station, {request.tol for request in requests})
            for entry in waiting:
                self._estimate(entry)

        def failed(reason: str) -> None:
            for entry in waiting:
                self._fail(entry, reason)

        if waiting or station.record.reference is None:
            self.workbench.with_reference(station, ready, failed, (rank, _REFERENCE), alone)
        else:
            ready()

    def run(self) -> Results:
        self._report()
        self.agenda.run()
        self._time_rows()
        return Results(
            environment=self.workbench.environment,
            cases=[station.record for station in self.stations],
            rows=[entry.row for entry in self.entries if entry.row],
        )

    def _row_name(self, entry: _Entry) -> str:
        return f"rows/{entry.key}{'-quick' if self.quick else ''}"

    def _submit(
        self,
        entry: _Entry,
        done: Callable[[Any], None],
        priority: tuple[float, ...],
        function: Callable[..., Any],
        *arguments: Any,
    ) -> None:
        shared = [entry.station.setup, entry.station.reference]
        job = self.workbench.job(function, entry.request, *arguments, shared=shared)
        self.agenda.add(job, done, partial(self._fail, entry), (entry.rank, *priority))

    def _estimate(self, entry: _Entry) -> None:
        name = f"estimates/{entry.key}"

        def estimated(outcome: tuple[Row, Guess | None]) -> None:
            row, guess = outcome
            if row.status != "failed":
                self.cache.put(name, [row.model_dump(mode="json"), guess and asdict(guess)])
            self._measure(entry, row, guess)

        if stored := self.cache.get(name):
            row = Row(**stored[0] | {"case": entry.request.case})
            self._measure(entry, row, stored[1] and Guess(**stored[1]))
        else:
            self._submit(entry, estimated, (_ESTIMATE,), estimate_row)

    def _measure(self, entry: _Entry, estimate: Row, guess: Guess | None) -> None:
        mvos = estimate.mvos or 0
        if self.quick or estimate.status != "estimated" or mvos > entry.request.budget:
            self._finish(entry, estimate)
            return
        entry.work = mvos * max(entry.station.case.state_bytes(), 1.0)
        done = partial(self._finish, entry)
        self._submit(entry, done, (_MEASURE, -mvos), measure_row, estimate, guess)
        self._report()

    def _fail(self, entry: _Entry, reason: str) -> None:
        self._finish(entry, entry.request.row("failed", reason=reason))

    def _finish(self, entry: _Entry, row: Row) -> None:
        entry.row = row
        if row.status != "failed":
            self.cache.put(self._row_name(entry), row.model_dump(mode="json"))
        self._report()

    def _report(self) -> None:
        known = [entry for entry in self.entries if entry.row or entry.work]
        searches = [entry for entry in known if entry.work]
        if any(station.record.reference is None for station in self.stations[:1]):
            self.progress("reference", 0, math.inf)
        elif not any(entry.row for entry in searches) and len(known) < len(self.entries):
            self.progress("estimating", len(known), len(self.entries))
        elif searches:
            total = sum(entry.work or 0 for entry in searches) * len(self.entries) / len(known)
            self.progress("measuring", sum(e.work or 0 for e in searches if e.row), total)

    def _time_rows(self) -> None:
        untimed = [e for e in self.entries if e.row and e.row.has_cost and not e.row.solo_seconds]

        def timed(entry: _Entry, row: Row, seconds: float) -> None:
            row.solo_seconds = seconds
            self.cache.put(self._row_name(entry), row.model_dump(mode="json"))
            self.progress("timing", untimed.index(entry) + 1, len(untimed))

        for entry in untimed:
            assert entry.row is not None
            job = self.workbench.job(
                time_alone, entry.request, entry.row, shared=[entry.station.setup]
            )
            complaint = partial(_untimed, entry.row)
            self.agenda.add(job, partial(timed, entry, entry.row), complaint)
        self.agenda.run(one_at_a_time=True)


def _untimed(row: Row, reason: str) -> None:
    warn(f"{row.case}: {row.label} could not be timed alone: {reason}")


def _caution(station: Station, tolerances: set[float]) -> None:
    case, reference = station.case, station.record.reference
    assert reference is not None
    loosest = max(tolerances)
    if case.error == "absolute" and loosest > _LOOSE_TOLERANCE * reference.norm:
        warn(
            f"{case.name}: the absolute tolerance {loosest:g} is {loosest / reference.norm:.0%} of "
            f"the solution's own norm, {reference.norm:.3g}, so it asks for little; "
            "consider --error relative"
        )
    if reference.grows and (advice := case.growth_advice()):
        warn(f"{case.name}: the wave field grows after its sources have ended; {advice}")
