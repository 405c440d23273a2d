"""Writes a new plugin package."""

import re
import shutil
import uuid
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from string import Template

from waveint.loading.registry import installed
from waveint.support.errors import InputError
from waveint.support.files import check_writable, write_atomically

_NAME = re.compile(r"[A-Za-z]([A-Za-z0-9_-]{0,60}[A-Za-z0-9])?")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "method.py": "src/$package/__init__.py",
    "test.py": "tests/test_$package.py",
}


def write_plugin(name: str, folder: Path) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"plugin name {name!r}: use letters, digits, - and _, starting with a letter"
        )
    package = f"waveint_{name.lower().replace('-', '_')}"
    if folder.exists() or folder.is_symlink():
        raise InputError(f"{folder} exists already; choose another name")
    if name.lower() == "all" or name in installed().integrators or find_spec(package):
        raise InputError(f"the name {name!r} is taken; choose another")
    check_writable(folder, folder=True)
    words = {"name": name, "package": package, "distribution": package.replace("_", "-")}
    # Built aside and then renamed, so that a failure leaves no half package.
    draft = folder.with_name(f".waveint-{uuid.uuid4().hex}")
    try:
        for template, target in _FILES.items():
            text = (resources.files(__package__) / f"templates/{template}.txt").read_text("utf-8")
            path = draft / Template(target).substitute(words)
            write_atomically(path, Template(text).substitute(words))
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
