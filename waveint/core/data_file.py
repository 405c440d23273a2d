"""A file that a case names."""

import hashlib
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, ValidationInfo, model_validator

from waveint.core.parameters import Parameters
from waveint.support.errors import InputError
from waveint.support.files import read_bytes, readable
from waveint.support.machine import available_memory

_BY_NAME = ContextVar("by_name", default=False)


class _Mapping(mmap.mmap):
    path: Path
    stamp: tuple[int, int]


def _map(path: Path) -> _Mapping:
    with path.open("rb") as stream:
        mapping, facts = (
            _Mapping(stream.fileno(), 0, access=mmap.ACCESS_READ),
            os.stat(stream.fileno()),
        )
    mapping.path, mapping.stamp = path.resolve(), (facts.st_size, facts.st_mtime_ns)
    return mapping


def _mapping_of(values: NDArray) -> _Mapping | None:
    owner: object = values
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return owner if isinstance(owner, _Mapping) else None


def _view(
    path: Path, stamp: tuple[int, int], shape: Any, dtype: Any, offset: int, strides: Any
) -> NDArray:
    if (mapping := _map(path)).stamp != stamp:
        raise InputError(f"{path} has changed since the case was read")
    return np.ndarray(shape, dtype, mapping, offset, strides)


@dataclass
class _ByName:
    """Unpickles as an array on the same part of the same file."""

    values: NDArray
    mapping: _Mapping

    def __reduce__(self) -> tuple[Any, ...]:
        values, mapping = self.values, self.mapping
        offset = values.ctypes.data - np.frombuffer(mapping, np.uint8).ctypes.data
        return _view, (
            mapping.path,
            mapping.stamp,
            values.shape,
            values.dtype,
            offset,
            values.strides,
        )


@contextmanager
def mapped_files_by_name() -> Iterator[None]:
    """What is pickled meanwhile is for this machine, and needs no copy of a mapped file."""
    token = _BY_NAME.set(True)
    try:
        yield
    finally:
        _BY_NAME.reset(token)


class DataFile(Parameters):
    """A file that a case names. It is read once, and its contents travel with the case."""

    mapped_from: ClassVar[float] = float("inf")
    """A file of this many bytes or more is mapped, not read; a subclass must then `forget` it."""

    file: str
    _content: bytes | mmap.mmap = PrivateAttr(b"")
    _checksum: str = PrivateAttr("")
    _path: Path = PrivateAttr(Path())

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> "DataFile":
        if not self._checksum:
            folder = (info.context or {}).get("folder", Path())
            self._path = folder / Path(self.file.replace("\\", "/")).expanduser()
            self._content = self._mapped() or read_bytes(self._path, self.size_limit())
            if not self._content:
                raise ValueError(f"{self.file} is empty")
            self._checksum = hashlib.sha256(self._content).hexdigest()
            vars(self)["file"] = readable(self.file)  # from here on it is only shown
        return self

    @staticmethod
    def size_limit() -> int:
        """The most bytes that a file, or what is unpacked from one, may have."""
        return available_memory() // 8

    @staticmethod
    def release(values: NDArray) -> None:
        """If `values` lie in a mapped file, let it leave memory until it is next read."""
        if (mapping := _mapping_of(values)) is not None and hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)

    @staticmethod
    def for_pickle(values: NDArray) -> object:
        """What to pickle for `values`, which may lie in a mapped file."""
        mapping = _mapping_of(values) if _BY_NAME.get() else None
        return values if mapping is None else _ByName(values, mapping)

    @property
    def content(self) -> bytes:
        return self._content[:]

    @property
    def buffer(self) -> bytes | mmap.mmap:
        """The contents, without a copy."""
        return self._content

    @property
    def checksum(self) -> str:
        return self._checksum

    @property
    def path(self) -> Path:
        """Where the file lies on the machine that read the case."""
        return self._path

    def forget(self) -> None:
        """Drop the contents once all that is needed has been taken from them."""
        self._content = b""

    def resolved(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True) | {"sha256": self.checksum}

    def _mapped(self) -> mmap.mmap | None:
        try:
            size = self._path.stat().st_size
            if not (self._path.is_file() and self.mapped_from <= size <= self.size_limit()):
                return None
            return _map(self._path)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
