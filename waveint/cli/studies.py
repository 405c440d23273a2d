"""The paper's studies, one short command each."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from waveint.cli import options as o

if TYPE_CHECKING:
    from waveint.case import Case
    from waveint.findings import Findings
    from waveint.integrator import Integrator


class _Study:
    """What the flags of any study come to."""

    def __init__(self, name: str, flags: dict[str, Any]) -> None:
        from waveint.cli.output import Destination
        from waveint.study.workbench import Resources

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
        from waveint.selection import select_cases

        keys = ("formulation", "order", "dx", "end_time", "error", "error_on")
        settings = {key: self.flags.get(key) for key in keys}
        return select_cases(self.requests or ["TC5"], self.resources.registry, settings)

    def methods(self, default: Sequence[str], default_degrees: str) -> list["Integrator"]:
        from waveint.selection import select_integrators

        registry, degrees = self.resources.registry, self.flags["degrees"]
        specs = self.flags["integrator"] or [*default, *registry.offered_by_files]
        return select_integrators(specs, default_degrees if degrees is None else degrees, registry)

    def show(self, findings: "Findings") -> None:
        self.destination.show(self.name, findings)


def stability(
    case: o.Cases = None,
    degrees: o.Degrees = None,
    integrator: o.Integrators = None,
    plugin: o.Plugins = None,
    formulation: o.Formulation = None,
    order: o.Order = None,
    jobs: o.Jobs = None,
    timeout: o.Timeout = None,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Stability and dispersion limits, and their costs.

    The case (default TC5) gives the dimension, the formulation and the order.

    \b
    Example:
      waveint stability --degrees 3:40 --case TC7 --order 8 --plot stability.png
    """
    study = _Study("stability", locals())
    from waveint.study import stability as module

    methods = study.methods(module.DEFAULT_INTEGRATORS, "3:40")
    study.show(module.stability(study.cases(), methods, study.resources))


def spectrum(
    case: o.Cases = None,
    plugin: o.Plugins = None,
    formulation: o.Formulation = None,
    order: o.Order = None,
    dx: o.Dx = None,
    jobs: o.Jobs = None,
    no_cache: o.NoCache = False,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Eigenvalues on coarse grids, beside the predicted rectangle.

    \b
    Example:
      waveint spectrum --case TC2 --plot spectrum.png
    """
    study = _Study("spectrum", locals())
    from waveint.study import spectrum as module

    study.show(module.spectrum(study.cases(), study.resources))


def convergence(
    case: o.Cases = None,
    degrees: o.Degrees = None,
    integrator: o.Integrators = None,
    plugin: o.Plugins = None,
    steps: Annotated[
        list[int] | None, o.flag("--steps", "N", "Run at this count. Repeatable.", min=1)
    ] = None,
    formulation: o.Formulation = None,
    order: o.Order = None,
    dx: o.Dx = None,
    end_time: o.EndTime = None,
    error: o.Error = None,
    error_on: o.ErrorOn = None,
    budget: o.Budget = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    timeout: o.Timeout = None,
    no_cache: o.NoCache = False,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Error against Δt for several degrees.

    By default a run may cost as much as the reference, or 30,000 MVOs if that is more.

    \b
    Example:
      waveint convergence --case TC2 --degrees 5,10,20,40 --plot convergence.png
    """
    study = _Study("convergence", locals())
    from waveint.study import convergence as module

    methods = study.methods(module.DEFAULT_INTEGRATORS, module.DEFAULT_DEGREES)
    counts = sorted(set(steps or ()))
    study.show(module.convergence(study.cases(), methods, study.resources, budget, counts))


def bounds(
    degrees: o.Degrees = None,
    integrator: o.Integrators = None,
    plugin: o.Plugins = None,
    seed: o.Seed = 0,
    timeout: o.Timeout = None,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """True error and its bounds on two normal matrices.

    \b
    Example:
      waveint bounds --plot bounds.png
    """
    study = _Study("bounds", locals())
    from waveint.study import bounds as module

    study.show(
        module.bounds(study.methods(["faber"], module.DEFAULT_DEGREES), study.resources, seed)
    )


def conics(
    degrees: o.Degrees = None,
    seed: o.Seed = 0,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Faber's error on other ellipses and on circles.

    \b
    Example:
      waveint conics --plot conics.png
    """
    study = _Study("conics", locals())
    from waveint.selection import parse_degrees
    from waveint.study import conics as module

    chosen = parse_degrees(module.DEFAULT_DEGREES if degrees is None else degrees)
    study.show(module.conics(study.resources.registry.integrators["faber"], chosen, seed))


def corner(
    case: o.OneCase = "corner",
    degrees: o.Degrees = None,
    integrator: o.Integrators = None,
    plugin: o.Plugins = None,
    dx: o.Dx = None,
    jobs: o.Jobs = None,
    timeout: o.Timeout = None,
    no_cache: o.NoCache = False,
    format: o.Format = o.OutputFormat.TABLE,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """The corner experiment: snapshots and error along the cut.

    \b
    Example:
      waveint corner --plot corner.png
    """
    study = _Study("corner", locals())
    from waveint.study import corner as module

    methods = study.methods(module.DEFAULT_INTEGRATORS, module.DEFAULT_DEGREES)
    study.show(module.corner(study.cases()[0], methods, study.resources, snapshots=bool(plot)))
