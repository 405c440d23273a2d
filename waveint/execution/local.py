"""The back end on this machine."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from waveint.execution.backend import Outcome
from waveint.execution.process import Job, WorkerProcess
from waveint.support.machine import environment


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
