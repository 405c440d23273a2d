"""Eigenvalues on coarse grids, beside the rectangle that is predicted for them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from waveint.case import Case
from waveint.errors import InputError, TaskError
from waveint.findings import Chart, Column, Findings, Series, Table
from waveint.regions import Rectangle
from waveint.study.cache import cache_key
from waveint.study.operator_checks import EIGENVALUE_SLACK, MAX_DENSE
from waveint.study.presentation import column
from waveint.study.workbench import Resources, Workbench, case_entries, open_workbench

UNKNOWNS = (700, 1100, 1700)
_LIMITS = (
    Column("imag_limit", "found", ".5g", "imaginary limit"),
    Column("imag_predicted", "predicted", ".5g", "imaginary limit"),
    Column("real_min", "found", ".4g", "left limit"),
    Column("real_min_predicted", "predicted", ".4g", "left limit"),
    Column("real_max", "found", ".2g", "right limit"),
    Column("real_max_predicted", "predicted", ".2g", "right limit"),
    Column("inside", "inside"),
)
_CASE = Column("case", "case")
_SLOPES = (
    _CASE,
    Column("slope", "fitted slope", ".4g"),
    Column("slope_predicted", "predicted slope", ".4g"),
    Column("misfit", "largest distance from the line", ".2%"),
)


def spectrum(
    cases: Sequence[Case], resources: Resources, unknowns: Sequence[int] = UNKNOWNS
) -> Findings:
    grids: list[dict[str, Any]] = []
    layers: list[dict[str, Any]] = []
    slopes, charts = [], []
    with open_workbench(resources, [], []) as workbench:
        for case in cases:
            coarse = _coarse_grids(case, unknowns)
            variants = coarse[0].layer_variants()
            found = _solve_all(workbench, [*coarse, *variants.values()])
            own = [_row(case, grid, values) for grid, values in zip(coarse, found, strict=False)]
            grids += own
            if variants:
                rows = [
                    _row(case, coarse[0], values) for values in (found[0], *found[len(coarse) :])
                ]
                labels = ["as in the case", *variants]
                layers += [{**row, "layer": name} for name, row in zip(labels, rows, strict=True)]
            charts.append(_eigenvalue_chart(own[-1], found[len(coarse) - 1]))
            if len(own) > 1:
                slopes.append(_slope(own))
                charts.append(_slope_chart(own))
    sizes = (_CASE, Column("dx", "dx", ".4g"), Column("unknowns", "unknowns", ",d"))
    tables = {"rows": Table("Limits of the spectrum", (*sizes, *_LIMITS), grids)}
    if slopes:
        tables["slopes"] = Table("The imaginary limit against 1/dx", _SLOPES, slopes)
    if layers:
        kept = (c for c in _LIMITS if c.key not in ("imag_predicted", "real_max_predicted"))
        columns = (_CASE, Column("layer", "layer"), *kept)
        tables["layers"] = Table("Other layers, on the coarsest grid", columns, layers)
    return Findings(tables, charts, case_entries(cases))


def _coarse_grids(case: Case, unknowns: Sequence[int]) -> list[Case]:
    """Distinct grids, from the coarsest. A case that is small already is the finest of them."""
    own_size = case.state_bytes() / 8
    share = min(1.0, own_size / max(unknowns))
    grids = [case.coarsened(round(count * share)) for count in unknowns]
    return list({getattr(grid, "dx", None): grid for grid in grids}.values())


def _solve_all(workbench: Workbench, cases: Sequence[Case]) -> list[dict[str, Any]]:
    keys = [cache_key("spectrum", workbench.station(case).key) for case in cases]
    found = workbench.gather([workbench.job(_eigenvalues, case) for case in cases], keys)
    for outcome in found:
        if isinstance(outcome, TaskError):
            raise outcome
    return found


def _eigenvalues(case: Case) -> dict[str, Any]:
    problem = case.build()
    count = len(problem.operator.unknowns)
    if count > MAX_DENSE:
        raise InputError(
            f"{case.name} has {count:,} unknowns; eigenvalues are found for at most {MAX_DENSE:,}"
        )
    values = np.linalg.eigvals(problem.operator.as_dense())
    return {"real": values.real.tolist(), "imag": values.imag.tolist(), "limits": problem.rectangle}


def _row(case: Case, grid: Case, found: dict[str, Any]) -> dict[str, Any]:
    stated = Rectangle(*found["limits"])
    values = np.array(found["real"]) + 1j * np.array(found["imag"])
    slack, rightmost = EIGENVALUE_SLACK * stated.radius, max(found["real"])
    return {
        "case": case.name,
        "dx": getattr(grid, "dx", None),
        "unknowns": len(values),
        "imag_limit": max(found["imag"]),
        "imag_predicted": stated.im_max,
        "real_min": min(found["real"]),
        "real_min_predicted": stated.re_min,
        "real_max": rightmost if abs(rightmost) > slack else 0.0,
        "real_max_predicted": stated.re_max,
        "inside": stated.excess(values) <= slack,
    }


def _slope(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Of the best line through the origin."""
    per_dx = 1 / np.array(column(rows, "dx"))
    found, predicted = (np.array(column(rows, key)) for key in ("imag_limit", "imag_predicted"))
    slope, expected = (float(per_dx @ limits / (per_dx @ per_dx)) for limits in (found, predicted))
    misfit = float(np.abs(found / (slope * per_dx) - 1).max())
    return {"case": rows[0]["case"], "slope": slope, "slope_predicted": expected, "misfit": misfit}


def _eigenvalue_chart(row: dict[str, Any], found: dict[str, Any]) -> Chart:
    stated = Rectangle(*found["limits"])
    box, ellipse = stated.outline(), stated.least_ellipse().outline()
    series = [
        Series("eigenvalues", found["real"], found["imag"], "dots"),
        Series("predicted rectangle", box.real, box.imag, "dashed"),
        Series("least ellipse", ellipse.real, ellipse.imag),
    ]
    grid = f" at dx = {row['dx']:.3g}" if row["dx"] else ""
    return Chart(f"{row['case']}: spectrum{grid}", "Re λ (1/s)", "Im λ (1/s)", series)


def _slope_chart(rows: list[dict[str, Any]]) -> Chart:
    per_dx = [1 / row["dx"] for row in rows]
    series = [
        Series("found", per_dx, column(rows, "imag_limit"), "points"),
        Series("predicted", [0, *per_dx], [0, *column(rows, "imag_predicted")], "dashed"),
    ]
    return Chart(f"{rows[0]['case']}: imaginary limit", "1/dx (1/km)", "largest Im λ (1/s)", series)
