"""What every study that runs integrators on cases needs: workers, the cache and references."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pydantic import Field

from waveint.case import Case
from waveint.errors import InputError, TaskError, warn
from waveint.fingerprint import Fingerprints, is_built_in
from waveint.integrator import Integrator
from waveint.machine import available_memory, format_bytes, usable_cores
from waveint.parameters import Parameters
from waveint.regions import Rectangle
from waveint.registry import Registry, registry_with
from waveint.results import CaseRecord, ReferenceSummary
from waveint.selection import REFERENCE_INTEGRATOR
from waveint.study.cache import Cache, cache_key
from waveint.study.probes import Prober
from waveint.study.reference import Reference, Setup, compute_reference
from waveint.workers.backend import Agenda, Backend, open_backend
from waveint.workers.process import Job, Shared

Progress = Callable[[str, float, float], None]
"""progress(stage, work done, work in all)."""

# What Python, NumPy, SciPy and Numba take in a worker before it holds any state.
_WORKER_BYTES = 250e6
# The vectors of a method that Case.memory allows for.
_LEAN_VECTORS = 4
# No built-in method holds this many vectors more than its degree.
_SPARE_VECTORS = 64


class Resources(Parameters):
    """Where and how the work runs. None of it changes a count."""

    plugins: tuple[Path, ...] = ()
    jobs: int | None = Field(default=None, ge=1, le=4096)
    scheduler: str | None = None
    timeout: float | None = Field(default=None, gt=0)
    cache: bool = True

    @cached_property
    def registry(self) -> Registry:
        return registry_with(self.plugins, self.timeout)


@dataclass
class Station:
    """One case, with what its tasks share. `reference` is None until it is needed and ready."""

    case: Case
    key: str
    record: CaseRecord
    reference: Shared | None = None

    @cached_property
    def setup(self) -> Shared:
        return Shared.of(Setup(self.case))


def case_record(case: Case) -> CaseRecord:
    return CaseRecord.model_validate(case.resolved() | {"summary": case.summary()})


def case_entries(cases: Iterable[Case]) -> list[dict[str, Any]]:
    """The "cases" of a study's JSON."""
    return [case_record(case).model_dump(mode="json", exclude_none=True) for case in cases]


def check_case(case: Case, resources: Resources) -> None:
    """Refuse a case that cannot fit, and warn of what is doubtful in a user's own."""
    if resources.scheduler is None:
        case.check_memory()
    # The installed cases are experiments whose coarse grids are deliberate.
    if case.name.partition(" [")[0] not in resources.registry.cases:
        for caution in case.cautions():
            warn(f"{case.name}: {caution}")


@dataclass
class Workbench:
    resources: Resources
    backend: Backend
    cache: Cache
    prober: Prober
    fingerprints: Fingerprints = field(default_factory=Fingerprints)

    @cached_property
    def agenda(self) -> Agenda:
        return Agenda(self.backend)

    @cached_property
    def environment(self) -> dict[str, Any]:
        return self.backend.environment()

    @cached_property
    def reference_integrator(self) -> Integrator:
        return self.resources.registry.integrators[REFERENCE_INTEGRATOR]()

    def job(self, function: Callable[..., Any], *arguments: Any, shared: Sequence[Any] = ()) -> Job:
        files, timeout = self.resources.registry.files, self.resources.timeout
        return Job.of(function, *arguments, shared=shared, files=files, timeout=timeout)

    def station(self, case: Case) -> Station:
        record = case_record(case)
        code = self.fingerprints.of([*case.code(), type(self.reference_integrator)])
        versions = {key: value for key, value in self.environment.items() if key != "cores"}
        behaviour = self.prober.case(case) if self.resources.cache else None
        self.prober.close()
        station = Station(case, cache_key(record.settings, code, behaviour, versions), record)
        if facts := self.cache.get(f"references/{station.key}"):
            record.rectangle = Rectangle(*facts["rectangle"])
            record.reference = ReferenceSummary(**facts["summary"])
        return station

    def method_key(self, station: Station, integrator: Integrator, *settings: Any) -> str:
        code = self.fingerprints.of([type(integrator)])
        if self.resources.cache and not is_built_in([type(integrator)]):
            code.append(self.prober.method(integrator, station.case).behaviour)
        return cache_key(station.key, integrator.name, integrator.params, code, settings)

    def gather(self, jobs: Sequence[Job], keys: Sequence[str] = ()) -> list[Any]:
        """Each job's result, or its TaskError. With `keys`, results are JSON and are cached."""
        results = [self.cache.get(f"studies/{key}") for key in keys] or [None] * len(jobs)

        def done(number: int, result: Any) -> None:
            results[number] = result
            if keys:
                self.cache.put(f"studies/{keys[number]}", result)

        def failed(number: int, reason: str) -> None:
            results[number] = TaskError(reason)

        for number, job in enumerate(jobs):
            if results[number] is None:
                self.agenda.add(job, partial(done, number), partial(failed, number))
        self.agenda.run()
        return results

    def require(self, jobs: Sequence[Job], keys: Sequence[str] = ()) -> list[Any]:
        """As `gather`, for jobs without which the study cannot go on: a failure is raised."""
        results = self.gather(jobs, keys)
        for result in results:
            if isinstance(result, TaskError):
                raise result
        return results

    def referenced(self, case: Case) -> Station:
        """The station of `case`, with its reference."""

        def failed(reason: str) -> None:
            raise TaskError(f"{case.name}: {reason}")

        station = self.station(case)
        self.with_reference(station, lambda: None, failed, alone=True)
        self.agenda.run()
        return station

    def with_reference(
        self,
        station: Station,
        ready: Callable[[], None],
        failed: Callable[[str], None],
        priority: tuple[float, ...] = (),
        alone: bool = False,
    ) -> None:
        """Call `ready` once the station has its reference. If `alone`, it may use every core."""

        def adopt(reference: Reference) -> None:
            station.reference = Shared.of(reference)
            station.record.rectangle = reference.rectangle
            station.record.reference = reference.summary
            ready()

        def computed(reference: Reference) -> None:
            self.cache.put_reference(station.key, reference)
            adopt(reference)

        if cached := self.cache.get_reference(station.key):
            adopt(cached)
            return
        local = self.resources.scheduler is None
        threads = min(self.backend.slots(), usable_cores()) if alone and local else 1
        job = self.job(
            compute_reference, self.reference_integrator, threads, shared=[station.setup]
        )
        self.agenda.add(job, computed, lambda why: failed(f"the reference failed: {why}"), priority)


@contextmanager
def open_workbench(
    resources: Resources, cases: Sequence[Case], integrators: Iterable[Integrator]
) -> Iterator[Workbench]:
    for case in cases:
        check_case(case, resources)
    methods, cache = list(integrators), Cache(resources.cache)
    code = [*(kind for case in cases for kind in case.code()), *map(type, methods)]
    files, jobs = resources.registry.files, resources.jobs or usable_cores()
    with ExitStack() as stack:
        stack.callback(cache.trim)
        if resources.scheduler is None:
            prober = Prober(files, resources.timeout)
            stack.callback(prober.close)
            jobs = _jobs_that_fit(jobs, cases, methods, prober, cache)
            prober.close()
        backend = stack.enter_context(open_backend(jobs, resources.scheduler, code))
        if resources.scheduler is not None:
            prober = Prober(files, resources.timeout, backend)
        yield Workbench(resources, backend, cache, prober)


def _jobs_that_fit(
    jobs: int, cases: Sequence[Case], methods: Sequence[Integrator], prober: Prober, cache: Cache
) -> int:
    """At most `jobs`, as memory allows. A method that does not fit even alone is refused."""
    at_hand, largest, fingerprints = available_memory(), 0.0, Fingerprints()

    def count(method: Integrator, case: Case, memory: Callable[[int], float]) -> int:
        if not is_built_in([type(method)]):
            return prober.method(method, case).vectors or 0
        most = getattr(method, "degree", 0) + _SPARE_VECTORS
        if jobs * (_WORKER_BYTES + memory(most)) <= at_hand:
            return most  # the true count could change nothing
        key = cache_key(method.name, method.params, fingerprints.of([type(method)]))
        vectors = cache.get(f"footprints/{key}")
        if vectors is None and (vectors := prober.method(method, case).vectors):
            cache.put(f"footprints/{key}", vectors)
        return int(vectors or most)

    for case in cases:
        memory = _memory_by_vectors(case)
        largest = max(largest, memory(0))
        for method in methods:
            vectors = count(method, case, memory)
            largest = max(largest, needed := memory(vectors))
            if needed > at_hand:
                degree = f" at degree {method.degree}" if hasattr(method, "degree") else ""
                raise InputError(
                    f"{method.spec}{degree} holds {vectors:,} states, so on {case.name} it needs "
                    f"about {format_bytes(needed)} of memory, and {format_bytes(at_hand)} is at "
                    "hand; coarsen the grid or choose a leaner method"
                )
    return min(jobs, max(1, math.floor(at_hand / (_WORKER_BYTES + largest))))


def _memory_by_vectors(case: Case) -> Callable[[int], float]:
    steppers = 2 if case.error_on == "traces" else 1  # a second one steps to each sample
    least, state = case.memory(), case.state_bytes()
    return lambda vectors: least + max(0, steppers * vectors - _LEAN_VECTORS) * state
