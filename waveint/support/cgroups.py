"""The limits that Linux control groups set: a container's, or a batch job's.

A limit may sit on any ancestor of the process's own group, as SLURM's does on the job.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# The limit and the usage, in version 2 and in version 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current"),
    ("memory.high", "memory.current"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def cpu_quota(root: Path = Path("/")) -> float:
    """How many cores' worth of time this process may use; infinite if there is no quota."""
    quotas = [math.inf]
    for group in _groups(root, "cpu"):
        older = _read(group / "cpu.cfs_quota_us") + " " + _read(group / "cpu.cfs_period_us")
        with suppress(ValueError, ZeroDivisionError):  # "max", or no such file
            quota, period = map(int, (_read(group / "cpu.max") or older).split())
            quotas.append(quota / period)
    return min(quota for quota in quotas if quota > 0)


def memory_left(root: Path = Path("/")) -> float:
    """The bytes left under the tightest limit; infinite if there is none."""
    left = math.inf
    for group in _groups(root, "memory"):
        for limit, usage in _MEMORY_FILES:
            with suppress(ValueError):
                most = int(_read(group / limit))
                used = int(_read(group / usage) or 0) - _cached_files(group)
                left = min(left, max(0, most - max(0, used)))
    return left


def _cached_files(group: Path) -> int:
    """Usage counts the page cache, which the kernel gives up on demand."""
    words = _read(group / "memory.stat").split()
    figures = dict(zip(words[::2], words[1::2], strict=False))
    kinds = ("active_file", "inactive_file")
    return sum(int(figures.get(f"total_{kind}", figures.get(kind, 0))) for kind in kinds)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it."""
    for line in _read(root / "proc/self/cgroup").splitlines() or ["0::/"]:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        own = PurePosixPath(path)
        for top, mount in _mounts(root, controller if controllers else None):
            # A container may be told the host's path, and see only its own group, at the mount.
            below = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (root / mount.lstrip("/") / part for part in (below, *below.parents))


def _mounts(root: Path, controller: str | None) -> list[tuple[str, str]]:
    """(group, where it is mounted), for a controller of version 1, or for version 2 if None."""
    found = []
    for line in _read(root / "proc/self/mountinfo").splitlines():
        place, _, system = (part.split() for part in line.partition(" - "))
        if controller:
            matches = system[:1] == ["cgroup"] and controller in system[-1].split(",")
        else:
            matches = system[:1] == ["cgroup2"]
        if matches:
            found.append((place[3], place[4]))
    return found or [("/", f"/sys/fs/cgroup/{controller or ''}")]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape").strip()
    except OSError:
        return ""
