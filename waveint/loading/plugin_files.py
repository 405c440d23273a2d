"""Plugins that are not installed: one Python file, or a Runge-Kutta tableau in TOML."""

import hashlib
import json
import linecache
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Self

from waveint.execution.fingerprint import SOURCE_ATTRIBUTE
from waveint.stepping.runge_kutta import RungeKutta, Tableau
from waveint.support.errors import InputError
from waveint.support.files import decode, read_bytes, read_toml, readable

_SIZE_LIMIT = 2**24


class _TableauFile(Tableau):
    name: str = ""
    description: str = ""


@dataclass(frozen=True)
class PluginFile:
    """A plugin's text, which is all that a worker needs to load it."""

    path: str
    source: str
    is_tableau: bool = False

    @classmethod
    def read(cls, path: Path) -> Self:
        if path.suffix.lower() == ".py":
            return cls(str(path.absolute()), decode(read_bytes(path, _SIZE_LIMIT)))
        if path.suffix.lower() != ".toml":
            raise InputError(f"a plugin is a .py file or a .toml tableau, not {path}")
        tableau = _TableauFile.parse(read_toml(path), str(path))
        named = tableau.replace(name=tableau.name.strip() or readable(path.stem))
        return cls(str(path.absolute()), named.model_dump_json(), is_tableau=True)

    def load(self) -> ModuleType:
        """The plugin as a module, under a name that is the same in every process."""
        name = f"waveint_plugin_{hashlib.sha256(self.source.encode()).hexdigest()[:16]}"
        if name in sys.modules:
            return sys.modules[name]
        module = sys.modules[name] = ModuleType(name)
        vars(module).update({"__file__": self.path, SOURCE_ATTRIBUTE: self.source})
        try:
            if self.is_tableau:
                vars(module)["Method"] = self._tableau_class(name)
            else:
                linecache.cache[self.path] = (0, None, self.source.splitlines(True), self.path)
                exec(compile(self.source, self.path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        return module

    def _tableau_class(self, module: str) -> type:
        entries = json.loads(self.source)
        name, description = entries.pop("name"), entries.pop("description")
        namespace = {
            "__module__": module,
            "__doc__": description or f"A Runge-Kutta method of {len(entries['b'])} stages.",
            "name": name,
            "tableau": Tableau(**entries),
        }
        return type("Method", (RungeKutta,), namespace)
