"""What this machine has: cores, memory and versions."""

import math
import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil

from waveint.support import cgroups
from waveint.version import __version__


def usable_cores() -> int:
    """The cores that this process may run on, within any CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroups.cpu_quota()))


def available_memory() -> int:
    """Bytes at hand, within the limits of a container or a job and on the address space."""
    limits = [psutil.virtual_memory().available, cgroups.memory_left()]
    with suppress(AttributeError):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit >= 0))


def format_bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} TB"


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def environment() -> dict[str, str | int]:
    """The versions and hardware that a result was measured with."""
    return {
        "waveint": __version__,
        "python": platform.python_version(),
        **{package: metadata.version(package) for package in ("numpy", "scipy", "numba")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": usable_cores(),
    }
