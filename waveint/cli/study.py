"""What the flags of any study come to."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from waveint.core.case import Case
    from waveint.core.findings import Findings
    from waveint.core.integrator import Integrator


class StudyFlags:
    """Give it the command's name and its `locals()`; it refuses an unwritable output."""

    def __init__(self, name: str, flags: dict[str, Any]) -> None:
        from waveint.cli.output import Destination
        from waveint.measure.dispatcher import Resources

        self.name, self.flags = name, flags
        given = flags.get("case") or []
        self.requests = [given] if isinstance(given, str) else given
        plugins: Sequence[Path] = flags.get("plugin") or ()
        inputs = [*self.requests, *plugins]
        self.destination = Destination(flags["format"], flags["output"], flags["plot"], inputs)
        where = {key: flags.get(key) for key in ("jobs", "scheduler", "timeout")}
        cache = not flags.get("no_cache")
        self.resources = Resources.parse({"plugins": plugins, "cache": cache, **where}, name)

    def cases(self) -> list["Case"]:
        from waveint.loading.selection import select_cases

        keys = ("formulation", "order", "dx", "end_time", "error", "error_on")
        settings = {key: self.flags.get(key) for key in keys}
        registry = self.resources.registry
        requests = self.requests or [registry.defaults.required("case")]
        return select_cases(requests, registry, settings)

    def methods(self, default_degrees: str, default: Sequence[str] = ()) -> list["Integrator"]:
        from waveint.loading.selection import select_integrators

        registry, degrees = self.resources.registry, self.flags["degrees"]
        specs = self.flags["integrator"] or [
            *(default or registry.defaults.studies),
            *registry.offered_by_files,
        ]
        return select_integrators(specs, default_degrees if degrees is None else degrees, registry)

    def show(self, findings: "Findings") -> None:
        self.destination.show(self.name, findings)
