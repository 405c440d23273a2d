"""Running many jobs, most urgent first, on whichever back end is asked for."""

import heapq
import itertools
import queue
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar

from waveint.execution.process import Job
from waveint.support.errors import TaskError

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


def call(backend: Backend, job: Job) -> Any:
    """Run one job and wait for its result."""
    finished: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
    backend.start(job, finished.put)
    return _next(finished)()


def _next(finished: "queue.SimpleQueue[T]") -> T:
    while True:
        with suppress(queue.Empty):  # on Windows, Ctrl-C cannot break a wait that has no end
            return finished.get(timeout=0.2)


class JobQueue:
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
