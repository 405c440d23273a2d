"""Every study of the paper, gathered for one report."""

from collections.abc import Sequence
from dataclasses import dataclass

from waveint.findings import Findings, Table
from waveint.integrator import Integrator
from waveint.results import Results
from waveint.selection import (
    DEFAULT_INTEGRATORS,
    Degrees,
    parse_degrees,
    select_cases,
    select_integrators,
)
from waveint.study import bounds, conics, convergence, corner, spectrum, stability
from waveint.study.claims import claims_table
from waveint.study.suite import DEFAULT_DEGREES
from waveint.study.sweep import measure
from waveint.study.workbench import Progress, Resources

CASES = tuple(f"TC{number}" for number in range(1, 8))
_QUICK_COARSENING = 5
_STABILITY_DEGREES = "3:40"


@dataclass
class Paper:
    claims: Table
    studies: dict[str, Findings]
    sweep: Results
    first_derivative_sweep: Results

    @property
    def failed(self) -> bool:
        parts = (self.sweep, self.first_derivative_sweep)
        return any(s.failed for s in parts) or any(s.failed for s in self.studies.values())


def paper(
    resources: Resources,
    degrees: Degrees | None = None,
    quick: bool = False,
    progress: Progress | None = None,
) -> Paper:
    registry = resources.registry

    def methods(specs: Sequence[str], chosen: Degrees | None) -> list[Integrator]:
        return select_integrators(specs, chosen or DEFAULT_DEGREES, registry)

    def announce(stage: str) -> None:
        if progress:
            progress(stage, 0, float("inf"))

    # The corner experiment is never coarsened: its step would then be too long for the source.
    *full_size, corner_case = select_cases([*CASES, "corner"], registry, {})
    cases = full_size
    if quick:
        cases = [case.replace(dx=case.resolved()["dx"] * _QUICK_COARSENING) for case in cases]
    contenders = methods(
        [*DEFAULT_INTEGRATORS, "faber:conic=fitted", *registry.offered_by_files], degrees
    )
    sweep = measure(cases, contenders, resources=resources, progress=progress)
    acoustic = [
        case.replace(formulation="1sd") for case in cases if case.has_setting("formulation")
    ]
    first = measure(acoustic, methods(["faber"], degrees), resources=resources, progress=progress)

    studies = {}
    announce("bounds and conics")
    studies["Error bounds"] = bounds.bounds(methods(["faber"], bounds.DEFAULT_DEGREES), resources)
    conic_degrees = parse_degrees(conics.DEFAULT_DEGREES)
    studies["Conics"] = conics.conics(registry.integrators["faber"], conic_degrees)
    announce("spectrum")
    studies["Spectrum"] = spectrum.spectrum(full_size, resources)
    announce("stability")
    stable = methods(stability.DEFAULT_INTEGRATORS, _STABILITY_DEGREES)
    studies["Stability and dispersion"] = stability.stability([cases[4]], stable, resources)
    announce("convergence")
    converging = methods(convergence.DEFAULT_INTEGRATORS, convergence.DEFAULT_DEGREES)
    studies["Convergence"] = convergence.convergence([cases[1], cases[4]], converging, resources)
    announce("corner experiment")
    cornered = methods(corner.DEFAULT_INTEGRATORS, corner.DEFAULT_DEGREES)
    studies["The corner experiment"] = corner.corner(corner_case, cornered, resources)

    judged = ("Error bounds", "Spectrum", "Stability and dispersion", "The corner experiment")
    bounded, spectra, limits, cornering = (studies[name] for name in judged)
    claims = claims_table(bounded, spectra, limits, cornering, sweep, first)
    return Paper(claims, studies, sweep, first)
