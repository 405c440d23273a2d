"""Running many jobs, most urgent first, on whichever back end is asked for."""

import heapq
import itertools
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from waveint.errors import TaskError
from waveint.machine import environment
from waveint.workers.process import Job, WorkerProcess

T = TypeVar("T")
Outcome = Callable[[], Any]
"""Returns a finished job's result, or raises its TaskError or InputError."""


class Backend(Protocol):
    def slots(self) -> int:
        """How many jobs can run at once."""

    def environment(self) -> dict[str, Any]:
        """The versions and hardware on which they run."""

    def start(self, job: Job, finished: Callable[[Outcome], None]) -> None:
        """Begin `job`, and call `finished` from any thread when it ends."""

    def close(self) -> None:
        """Stop every job that is still running."""


class LocalBackend:
    """One supervised process a slot, each driven by a thread."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._workers = [WorkerProcess() for _ in range(jobs)]
        self._unclaimed = list(self._workers)
        self._mine = threading.local()

    def slots(self) -> int:
        return self._jobs

    def environment(self) -> dict[str, Any]:
        return environment()

    def start(self, job: Job, finished: Callable[[Outcome], None]) -> None:
        self._threads.submit(self._run, job).add_done_callback(lambda done: finished(done.result))

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)

    def _run(self, job: Job) -> Any:
        if not hasattr(self._mine, "worker"):
            self._mine.worker = self._unclaimed.pop()
        return self._mine.worker.call(job)


@contextmanager
def open_backend(jobs: int, scheduler: str | None, code: Iterable[type]) -> Iterator[Backend]:
    """`code` holds the classes that the jobs will use, which a cluster's workers must have."""
    backend: Backend
    if scheduler is None:
        backend = LocalBackend(jobs)
    else:
        from waveint.workers.cluster import ClusterBackend

        backend = ClusterBackend(scheduler, code)
    with closing(backend):
        yield backend


def call(backend: Backend, job: Job) -> Any:
    """Run one job and wait for its result."""
    finished: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
    backend.start(job, finished.put)
    return _next(finished)()


def _next(finished: "queue.SimpleQueue[T]") -> T:
    while True:
        with suppress(queue.Empty):  # on Windows, Ctrl-C cannot break a wait that has no end
            return finished.get(timeout=0.2)


class Agenda:
    """Jobs that wait for a slot. Their callbacks run in the calling thread, and may add more."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._waiting: list[tuple[Any, ...]] = []
        self._order = itertools.count()

    def add(
        self,
        job: Job,
        done: Callable[[Any], None],
        failed: Callable[[str], None],
        priority: tuple[float, ...] = (),
    ) -> None:
        heapq.heappush(self._waiting, (priority, next(self._order), job, done, failed))

    def run(self, *, one_at_a_time: bool = False) -> None:
        finished: queue.SimpleQueue[tuple[Any, Any, Outcome]] = queue.SimpleQueue()

        def report(done: Any, failed: Any, outcome: Outcome) -> None:
            finished.put((done, failed, outcome))

        running = 0
        while self._waiting or running:
            slots = 1 if one_at_a_time else self._backend.slots()
            while self._waiting and running < slots:
                _, _, job, done, failed = heapq.heappop(self._waiting)
                self._backend.start(job, partial(report, done, failed))
                running += 1
            done, failed, outcome = _next(finished)
            running -= 1
            try:
                result = outcome()
            except TaskError as error:
                failed(str(error))
            else:
                done(result)
