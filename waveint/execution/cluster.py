"""The Dask back end. Each Dask thread supervises a process, as a local slot does."""

import logging
import pickle
import re
import uuid
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from waveint.execution import hosted
from waveint.execution.backend import Outcome
from waveint.execution.fingerprint import installed_packages, package_digest
from waveint.execution.process import Job, Shared
from waveint.support.errors import InputError, TaskError, describe_exception
from waveint.version import __version__

_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS = 30
_RELEASE_SECONDS = 2
_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})")
_LAST_PORT = 65535


class ClusterBackend:
    def __init__(self, address: str, code: Iterable[type]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install waveint's extra, [cluster]") from None
        # Dask's client hangs on closing after an address that it cannot parse.
        parts = _ADDRESS.fullmatch(address)
        if not parts or int(parts["port"]) > _LAST_PORT:
            raise InputError(f"scheduler {address!r}: write an address such as tcp://host:8786")
        self._address, self._name = address, uuid.uuid4().hex
        self._digests = {name: package_digest(name) for name in installed_packages(code)}
        self._stored: dict[str, Any] = {}
        self._running: set[Any] = set()
        self._has_submitted = False
        for name in ("distributed", "distributed.client"):  # they log a traceback for each fault
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = "it did not answer" if isinstance(error, OSError) else describe_exception(error)
            raise InputError(f"cannot reach the Dask scheduler at {address}: {cause}") from None
        try:
            self._environment = self._check_workers()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        with suppress(Exception):  # a lost scheduler shows in the running jobs
            return max(1, sum(self._client.nthreads().values()))
        return 1

    def environment(self) -> dict[str, Any]:
        return self._environment

    def start(self, job: Job, finished: Callable[[Outcome], None]) -> None:
        try:
            self._has_submitted = True
            future = self._submit(job)
        except Exception as error:
            raise self._lost(error) from None
        self._running.add(future)
        future.add_done_callback(lambda done: finished(partial(self._result, done)))

    def close(self) -> None:
        with suppress(Exception):
            if self._has_submitted:
                self._client.run(
                    hosted.release, self._name, on_error="ignore", callback_timeout=_RELEASE_SECONDS
                )
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)

    def _submit(self, job: Job) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about the size of the graph
            for shared in job.shared:
                # As a task, not scattered: the scheduler can make it again when a worker dies.
                if shared.key not in self._stored:
                    self._stored[shared.key] = self._client.submit(_itself, shared, key=shared.key)
            stored = [self._stored[shared.key] for shared in job.shared]
            bare = pickle.dumps(replace(job, shared=()))
            return self._client.submit(
                _supervise, self._name, self._digests, bare, *stored, pure=False
            )

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._running.discard(future)
        try:
            return pickle.loads(future.result())
        except (InputError, TaskError):
            raise
        except KilledWorker:
            raise TaskError("every Dask worker that took it died") from None
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                raise
            raise self._lost(error) from None

    def _lost(self, error: BaseException) -> InputError:
        is_gone = "scheduler-connection-lost" in str(error) or self._client.status != "running"
        cause = "the scheduler was lost" if is_gone else describe_exception(error)
        return InputError(
            f"the cluster at {self._address} failed ({cause}); "
            "finished rows are cached, so the same command resumes"
        )

    def _check_workers(self) -> dict[str, Any]:
        # Nested, so that it is sent whole and runs even where waveint is missing.
        def inspect(packages: list[str]) -> dict[str, Any]:
            try:
                from waveint import version
            except ImportError:
                return {"version": None}
            if version.__version__ != expected:
                return {"version": version.__version__}
            from waveint.execution import fingerprint
            from waveint.support import machine

            digests = {name: fingerprint.package_digest(name) for name in packages}
            return {"version": expected, "digests": digests, "environment": machine.environment()}

        expected = __version__
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"no worker joined the scheduler at {self._address} in {_FIRST_WORKER_SECONDS} s"
            ) from None
        try:
            reports = self._client.run(inspect, list(self._digests))
        except Exception as error:
            raise self._lost(error) from None
        for worker, report in reports.items():
            if report["version"] != expected:
                found = f"waveint {report['version']}" if report["version"] else "no waveint"
                raise InputError(f"the worker at {worker} has {found}; this is version {expected}")
            _compare(self._digests, report["digests"], f"the worker at {worker}")
        return dict(reports[min(reports)]["environment"])


def _compare(wanted: dict[str, str | None], found: dict[str, str | None], worker: str) -> None:
    for package, digest in wanted.items():
        if found[package] is None:
            raise InputError(f"{worker} lacks the plugin {package}; install it there")
        if found[package] != digest:
            raise InputError(f"{worker} has another version of {package}; install the same there")


def _itself(shared: Shared) -> Shared:
    return shared


def _supervise(client: str, digests: dict[str, str | None], bare: bytes, *shared: Shared) -> bytes:
    from distributed import get_worker

    # Again here, for workers that joined after the sweep began.
    _compare(digests, {package: package_digest(package) for package in digests}, "a new worker")
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    job = replace(pickle.loads(bare), shared=shared)

    def is_cancelled() -> bool:  # a worker that has lost its scheduler closes
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    return hosted.run(client, job, is_cancelled)
