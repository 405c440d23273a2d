"""Numba's disk cache, made safe against damaged files and read-only installations."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


def compile_cached(
    decorator: Callable[..., Any], function: Callable[..., Any], signature: Any, **options: Any
) -> Any:
    """`function` compiled for `signature`, from the disk cache where that works."""
    with suppress(Exception):  # unpickling a damaged entry can raise anything
        return decorator(signature, cache=True, **options)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable
        FunctionCache(function).flush()
    return decorator(signature, **options)(function)
