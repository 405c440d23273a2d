"""Checksums of code and data, so that editing a plugin invalidates what it measured."""

import hashlib
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from waveint.core.parameters import Parameters
from waveint.support.own_plugins import own_plugins

SOURCE_ATTRIBUTE = "__waveint_source__"
"""Where a module that was loaded from text keeps that text."""
_CODE_SUFFIXES = (".py", ".so", ".pyd")
# These parts of the core only present results.
_PRESENTATION = ("cli", "reporting")
# A larger file is known by its size and its times, which is quicker than reading it.
_READ_LIMIT = 2**25


def package_digest(name: str) -> str | None:
    """A checksum of all the code in a top-level package or module; None if it is missing."""
    spec = find_spec(name)
    if spec is None:
        return None
    files = [Path(spec.origin)] if spec.origin and not spec.submodule_search_locations else []
    for folder in map(Path, spec.submodule_search_locations or ()):
        found = (file for file in folder.rglob("*") if file.suffix in _CODE_SUFFIXES)
        files += sorted(
            file
            for file in found
            if name != "waveint" or file.relative_to(folder).parts[0] not in _PRESENTATION
        )
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


def file_digest(path: Path) -> bytes:
    with suppress(OSError):
        status = path.stat()
        if status.st_size > _READ_LIMIT:
            return repr((status.st_size, status.st_mtime_ns, status.st_ctime_ns)).encode()
        if path.is_file():
            return hashlib.sha256(path.read_bytes()).digest()
    return b"missing"


def _data_digest(name: str) -> str:
    """A checksum of the files other than code in a top-level package."""
    spec, digest = find_spec(name), hashlib.sha256()
    for folder in map(Path, (spec and spec.submodule_search_locations) or ()):
        for file in sorted(folder.rglob("*")):
            inside = file.relative_to(folder)
            is_litter = any(part == "__pycache__" or part.startswith(".") for part in inside.parts)
            if not (is_litter or file.suffix in _CODE_SUFFIXES or file.is_dir()):
                digest.update(bytes(inside) + file_digest(file))
    return digest.hexdigest()


@cache
def _own_packages() -> set[str]:
    return {"waveint", *(entry.module.partition(".")[0] for entry in own_plugins())}


def defining_packages(kinds: Iterable[type]) -> set[str]:
    """The top-level packages, plugin files and scripts that define `kinds` and their bases."""
    bases = (base for kind in kinds for base in kind.__mro__)
    return {base.__module__.partition(".")[0] for base in bases}


def is_built_in(kinds: Iterable[type]) -> bool:
    """Whether all of them come with waveint, so that their source says all that they do."""
    return all(kind.__module__.partition(".")[0] in _own_packages() for kind in _lineage(kinds))


def _lineage(kinds: Iterable[type]) -> set[type]:
    return {base for kind in kinds for base in kind.__mro__ if issubclass(base, Parameters)}


def _file_source(kind: type) -> str | None:
    return getattr(sys.modules.get(kind.__module__), SOURCE_ATTRIBUTE, None)


def _is_transient(kind: type) -> bool:
    """Whether a class lives in a script, a notebook or a function, where no file defines it."""
    spec = getattr(sys.modules.get(kind.__module__), "__spec__", None)
    return kind.__module__ == "__main__" or "<locals>" in kind.__qualname__ or spec is None


def installed_packages(kinds: Iterable[type]) -> list[str]:
    """The top-level packages that define `kinds` and their bases."""
    lasting = (kind for kind in _lineage(kinds) if not _is_transient(kind))
    return sorted({kind.__module__.partition(".")[0] for kind in lasting})


class Fingerprints:
    """Reads each package once."""

    def __init__(self) -> None:
        self._packages: dict[str, list[str | None]] = {}

    def of(self, kinds: Iterable[type]) -> list[str | None]:
        lineage = _lineage(kinds)
        parts: list[str | None] = []
        for name in installed_packages(lineage):
            if name not in self._packages:
                data = None if name in _own_packages() else _data_digest(name)
                self._packages[name] = [package_digest(name), data]
            parts += self._packages[name]
        # Nothing vouches for the code of a class without a file, so it never matches the cache.
        loose = (_file_source(kind) or uuid.uuid4().hex for kind in lineage if _is_transient(kind))
        return [*parts, *sorted(loose)]
