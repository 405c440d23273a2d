"""Finished work on disk. Entries are written atomically and checksummed, so commands may share
the folder, and a damaged entry is simply a missing one."""

import hashlib
import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from waveint.errors import InputError, warn
from waveint.files import write_atomically
from waveint.regions import Rectangle
from waveint.results import ReferenceSummary
from waveint.study.reference import Reference

_DIGEST_LENGTH = 64
_ARRAYS = ("target", "final", "quiet")


def cache_key(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


class Cache:
    def __init__(self, enabled: bool = True) -> None:
        chosen = os.environ.get("WAVEINT_CACHE_DIR")
        self.folder = Path(chosen).expanduser() if chosen else user_cache_path("waveint")
        self._reads = self._writes = enabled

    def get(self, name: str) -> Any:
        content = self._read(f"{name}.json")
        return None if content is None else json.loads(content)

    def put(self, name: str, value: Any) -> None:
        self._write(f"{name}.json", json.dumps(value).encode())

    def get_reference(self, key: str) -> Reference | None:
        facts, content = self.get(f"references/{key}"), self._read(f"references/{key}.npz")
        if facts is None or content is None:
            return None
        arrays = np.load(io.BytesIO(content), allow_pickle=False)
        facts["summary"] = ReferenceSummary(**facts["summary"])
        facts["rectangle"] = Rectangle(*facts["rectangle"])
        return Reference(**facts, **{name: arrays[name] for name in _ARRAYS})

    def put_reference(self, key: str, reference: Reference) -> None:
        if self._writes:
            buffer = io.BytesIO()
            np.savez(buffer, **{name: getattr(reference, name) for name in _ARRAYS})
            self._write(f"references/{key}.npz", buffer.getvalue())
            facts = {name: value for name, value in vars(reference).items() if name not in _ARRAYS}
            self.put(f"references/{key}", facts | {"summary": reference.summary.model_dump()})

    def _read(self, name: str) -> bytes | None:
        try:
            stored = (self.folder / name).read_bytes() if self._reads else b""
        except OSError:
            return None
        content = stored[_DIGEST_LENGTH + 1 :]
        return content if stored[:_DIGEST_LENGTH] == _checksum(name, content) else None

    def _write(self, name: str, content: bytes) -> None:
        if self._writes:
            try:
                write_atomically(self.folder / name, _checksum(name, content) + b"\n" + content)
            except InputError as error:
                self._writes = False
                warn(f"results are not being cached: {error}")


def _checksum(name: str, content: bytes) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(content)
    return digest.hexdigest().encode()
