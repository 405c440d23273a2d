"""Checksums of code, so that editing a plugin invalidates what it measured."""

import hashlib
import sys
import uuid
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from waveint.parameters import Parameters
from waveint.plugin_files import SOURCE_ATTRIBUTE

_CODE_SUFFIXES = (".py", ".so", ".pyd")
# These parts of the core only present results.
_PRESENTATION = ("cli", "report")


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
        self._packages: dict[str, str | None] = {}

    def of(self, kinds: Iterable[type]) -> list[str | None]:
        lineage = _lineage(kinds)
        parts: list[str | None] = []
        for name in installed_packages(lineage):
            if name not in self._packages:
                self._packages[name] = package_digest(name)
            parts.append(self._packages[name])
        # Nothing vouches for the code of a class without a file, so it never matches the cache.
        loose = (_file_source(kind) or uuid.uuid4().hex for kind in lineage if _is_transient(kind))
        return [*parts, *sorted(loose)]
