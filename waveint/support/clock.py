"""How a job tells its supervisor that a new run, with a timeout of its own, has begun."""

from collections.abc import Callable

listeners: list[Callable[[float], None]] = []


def restart_clock(extra_seconds: float = 0.0) -> None:
    for listener in listeners:
        listener(extra_seconds)
