"""Every study of the paper, gathered for one report."""

from collections.abc import Sequence
from dataclasses import dataclass

from waveint import Integrator
from waveint.studykit import (
    DEFAULT_DEGREES,
    Degrees,
    Findings,
    Progress,
    Resources,
    Results,
    Table,
    convergence,
    measure,
    parse_degrees,
    select_cases,
    select_integrators,
    spectrum,
    stability,
)
from waveint_paper import bounds, conics, corner
from waveint_paper.claims import claims_table

CASES = tuple(f"TC{number}" for number in range(1, 8))
_QUICK_COARSENING = 5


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
        [*registry.defaults.bench, "faber:conic=fitted", *registry.offered_by_files], degrees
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
    stable = methods(registry.defaults.studies, stability.DEFAULT_DEGREES)
    studies["Stability and dispersion"] = stability.stability([cases[4]], stable, resources)
    announce("convergence")
    converging = methods(registry.defaults.studies, convergence.DEFAULT_DEGREES)
    studies["Convergence"] = convergence.convergence([cases[1], cases[4]], converging, resources)
    announce("corner experiment")
    cornered = methods(corner.DEFAULT_INTEGRATORS, corner.DEFAULT_DEGREES)
    studies["The corner experiment"] = corner.corner(corner_case, cornered, resources)

    judged = ("Error bounds", "Spectrum", "Stability and dispersion", "The corner experiment")
    bounded, spectra, limits, cornering = (studies[name] for name in judged)
    claims = claims_table(bounded, spectra, limits, cornering, sweep, first)
    return Paper(claims, studies, sweep, first)
