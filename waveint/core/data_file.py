"""A file that a case names."""

import hashlib
import mmap
from pathlib import Path
from typing import Any, ClassVar

from pydantic import PrivateAttr, ValidationInfo, model_validator

from waveint.core.parameters import Parameters
from waveint.support.errors import InputError
from waveint.support.files import read_bytes, readable
from waveint.support.machine import available_memory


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
            with self._path.open("rb") as stream:
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
