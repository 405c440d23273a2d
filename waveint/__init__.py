"""waveint: which time integrator solves a wave problem to a given accuracy at the least cost.

The names in `__all__` are the public interface. They load on first use, which keeps the
command line's start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from waveint.version import __version__

if TYPE_CHECKING:
    from waveint.arrays import EPSILON, Array, Indices, aligned_zeros, tolerant_ceil
    from waveint.case import Case, DataFile, OperatorCase
    from waveint.errors import InputError, UnreachableError, WaveintWarning, unknown_name
    from waveint.files import decode
    from waveint.findings import Chart, Image, Series
    from waveint.hooks import hookimpl
    from waveint.integrator import Integrator, Plan, Solver, Stepper
    from waveint.matrix import MatrixOperator
    from waveint.operator import Operator
    from waveint.parameters import Parameters
    from waveint.polynomial import (
        forward_recurrence,
        polynomial_stepper,
        program_stepper,
        source_weights,
        taylor_terms,
        three_term_recurrence,
    )
    from waveint.problem import Problem, Receivers
    from waveint.program import Part, PartUpdate, Program, Term
    from waveint.regions import Ellipse, Rectangle
    from waveint.results import Results, Row
    from waveint.runge_kutta import RungeKutta, Tableau
    from waveint.selection import load_case, load_integrator
    from waveint.sources import Sinusoid, Source, Wavelet
    from waveint.study.conformance import assert_conforms, check
    from waveint.study.expmv import expmv
    from waveint.study.single import run
    from waveint.study.sweep import bench

_HOMES = {
    "arrays": "EPSILON Array Indices aligned_zeros tolerant_ceil",
    "case": "Case DataFile OperatorCase",
    "errors": "InputError UnreachableError WaveintWarning unknown_name",
    "files": "decode",
    "findings": "Chart Image Series",
    "hooks": "hookimpl",
    "integrator": "Integrator Plan Solver Stepper",
    "matrix": "MatrixOperator",
    "operator": "Operator",
    "parameters": "Parameters",
    "polynomial": "polynomial_stepper program_stepper source_weights taylor_terms "
    "three_term_recurrence forward_recurrence",
    "problem": "Problem Receivers",
    "program": "Part PartUpdate Program Term",
    "regions": "Ellipse Rectangle",
    "results": "Results Row",
    "runge_kutta": "RungeKutta Tableau",
    "selection": "load_case load_integrator",
    "sources": "Sinusoid Source Wavelet",
    "study.conformance": "assert_conforms check",
    "study.expmv": "expmv",
    "study.single": "run",
    "study.sweep": "bench",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

__all__ = [
    "EPSILON",
    "Array",
    "Case",
    "Chart",
    "DataFile",
    "Ellipse",
    "Image",
    "Indices",
    "InputError",
    "Integrator",
    "MatrixOperator",
    "Operator",
    "OperatorCase",
    "Parameters",
    "Part",
    "PartUpdate",
    "Plan",
    "Problem",
    "Program",
    "Receivers",
    "Rectangle",
    "Results",
    "Row",
    "RungeKutta",
    "Series",
    "Sinusoid",
    "Solver",
    "Source",
    "Stepper",
    "Tableau",
    "Term",
    "UnreachableError",
    "WaveintWarning",
    "Wavelet",
    "__version__",
    "aligned_zeros",
    "assert_conforms",
    "bench",
    "check",
    "decode",
    "expmv",
    "forward_recurrence",
    "hookimpl",
    "load_case",
    "load_integrator",
    "polynomial_stepper",
    "program_stepper",
    "run",
    "source_weights",
    "taylor_terms",
    "three_term_recurrence",
    "tolerant_ceil",
    "unknown_name",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'waveint' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"waveint.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
