"""One run's progress on standard error: a bar on a terminal, or else a line now and then."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from waveint.cli.output import progress_bar
from waveint.cli.streams import say

Progress = Callable[[str, float, float], None]
_SECONDS_BEFORE_A_BAR = 2.0
# A log gets its first line after so many seconds of stepping; the pauses double up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 5.0, 60.0


class _Count(NamedTuple):
    mvos: float
    first_seen: float


@dataclass
class LogLines:
    clock: Callable[[], float] = time.monotonic
    stage: str = ""
    began: float = 0.0
    due: float = 0.0
    first: _Count | None = None
    latest: _Count | None = None

    def __call__(self, stage: str, done: float, total: float) -> None:
        now = self.clock()
        if stage != self.stage or not done:  # set-up and compilation say nothing of the pace
            self.stage, self.began, self.due = stage, now, now + _FIRST_PAUSE
            self.first = self.latest = None
            return
        if not self.latest or done != self.latest.mvos:
            self.latest = _Count(done, now)
        first, latest = self.first or self.latest, self.latest
        self.first = first
        if now < self.due or latest == first:
            return
        self.due = now + min(now - self.began, _LONGEST_PAUSE)
        line = f"{done:,.0f} MVOs in {_clock_time(now - self.began)}"
        if math.isfinite(total) and done > first.mvos:
            pace = (latest.first_seen - first.first_seen) / (done - first.mvos)
            left = pace * (total - done) - (now - latest.first_seen)
            line = f"{min(done / total, 0.99):.0%}, {line}, about {_clock_time(left)} left"
        say("progress", f"{stage}: {line}")


def _clock_time(seconds: float) -> str:
    return str(timedelta(seconds=math.ceil(min(max(seconds, 0), 1e12))))


@contextmanager
def run_progress() -> Iterator[Progress]:
    """A short run shows nothing."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield LogLines()
        return
    due = time.monotonic() + _SECONDS_BEFORE_A_BAR
    bars: list[Progress | None] = []
    with ExitStack() as stack:

        def show(stage: str, done: float, total: float) -> None:
            if not bars and time.monotonic() > due:
                bars.append(stack.enter_context(progress_bar()))
            for update in filter(None, bars):
                update(stage, done, total)

        yield show
