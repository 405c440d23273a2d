"""The processes that a Dask worker keeps for its clients, and what ends them."""

import threading
import time
from collections.abc import Callable

from waveint.execution.process import Job, WorkerProcess

_POLL_SECONDS = 0.2
# A client that was killed never says that it has finished.
_IDLE_SECONDS = 10.0
_lock = threading.Lock()
_slots: dict[tuple[str, int], "_Slot"] = {}


class _Slot:
    """The process of one client on one Dask thread."""

    def __init__(self) -> None:
        self.process = WorkerProcess()
        self.idle_since = time.monotonic()
        self.is_cancelled: Callable[[], bool] | None = None
        """None between jobs."""

    def is_unwanted(self) -> bool:
        if self.is_cancelled:
            return self.is_cancelled()
        return time.monotonic() - self.idle_since > _IDLE_SECONDS


def run(client: str, job: Job, is_cancelled: Callable[[], bool]) -> bytes:
    """The pickled result of `job`. Dask cannot stop a thread, so a watcher ends the process."""
    key = client, threading.get_ident()
    with _lock:
        if key not in _slots:
            _slots[key] = _Slot()
            threading.Thread(target=_watch, args=(key, _slots[key]), daemon=True).start()
        slot = _slots[key]
        slot.is_cancelled = is_cancelled
    try:
        return slot.process.call_pickled(job)
    finally:
        with _lock:
            slot.is_cancelled, slot.idle_since = None, time.monotonic()


def release(client: str) -> None:
    """End every process of `client`, busy or idle."""
    with _lock:
        ended = [_slots.pop(key) for key in list(_slots) if key[0] == client]
    for slot in ended:
        slot.process.close()


def _watch(key: tuple[str, int], slot: _Slot) -> None:
    while True:
        time.sleep(_POLL_SECONDS)
        with _lock:
            if _slots.get(key) is not slot:
                return
            if slot.is_unwanted():
                del _slots[key]
                break
    slot.process.close()
