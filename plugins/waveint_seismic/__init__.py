"""Acoustic and elastic wave operators, their case files, and the paper's cases.

Each line may import those below it:

    case                 the case file, and the problem that it builds
    operators            the systems as waveint operators
    kernels, systems,    compiled updates; the wave equations;
    averaging            the medium as its means over cells
    discrete, media      a system on a grid, and its sparse matrix; the medium
    symbolic, models     the language of the equations; model files
    grid, units, wavelets
"""

from pathlib import Path

from waveint import Case, Operator, hookimpl
from waveint_seismic.case import SYSTEMS, SeismicCase


@hookimpl
def waveint_operators() -> list[type[Operator]]:
    return list(SYSTEMS.values())


@hookimpl
def waveint_cases() -> list[Path | type[Case]]:
    # The wheel carries the case files in this package; a checkout keeps them at its top.
    here = Path(__file__).parent
    folder = here / "cases" if (here / "cases").is_dir() else here.parents[1] / "cases"
    return [SeismicCase, *sorted(folder.glob("*.toml"))]
