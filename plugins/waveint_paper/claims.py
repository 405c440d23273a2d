"""The paper's claims, each with a verdict that is computed from what was measured."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from waveint import Row
from waveint.studykit import Column, Findings, Results, Table, column, grouped

# The paper's claims are words; these are the numbers by which they are judged.
_LINEAR = 0.03  # the largest distance from the predicted line
_INDEPENDENT = 0.01  # the largest change over five layers
_LEVEL = 0.01  # the largest fall of N_op a degree that is still a plateau
_AS_GOOD = 1.02  # the largest ratio of MVOs; the search resolves 1% on each side
_DIGIT, _PART_OF_A_DIGIT = 0.8, 0.5  # digits a degree that count as "about one", wholly or in part
_FIRST_CONVERGING_DEGREE = 11
_COLUMNS = (Column("claim", "claim"), Column("measured", "measured"), Column("verdict", "verdict"))

Claim = tuple[str, str, Sequence[bool]]


def verdict(outcomes: Sequence[bool]) -> str:
    if not outcomes:
        return "not measured"
    return "holds" if all(outcomes) else "holds in part" if any(outcomes) else "does not hold"


def claims_table(
    bounds: Findings,
    spectrum: Findings,
    stability: Findings,
    corner: Findings,
    sweep: Results,
    first_derivative_sweep: Results,
) -> Table:
    claims = [
        *_bounds(bounds.rows),
        *_spectrum(spectrum),
        *_stability(stability.rows),
        _plateau(sweep),
        _formulations(sweep, first_derivative_sweep),
        *_corner(corner.rows),
    ]
    rows = [{"claim": c, "measured": m, "verdict": verdict(found)} for c, m, found in claims]
    note = (
        "A claim holds if every instance passes, holds in part if some do, and otherwise does not "
        f"hold. Linear: within {_LINEAR:.0%} of a line through the origin with the predicted "
        f"slope. Independent: within {_INDEPENDENT:.0%}. Plateau: under {_LEVEL:.0%} a degree "
        f"between the last two degrees. As well: at most {_AS_GOOD - 1:.0%} more MVOs. About a "
        f"digit: at least {_DIGIT:g}, and in part from {_PART_OF_A_DIGIT:g}."
    )
    return Table("The paper's claims", _COLUMNS, rows, [note])


def _count(outcomes: Sequence[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def _span(values: Iterable[float], spec: str) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:{spec}} to {ordered[-1]:{spec}}" if ordered else "nothing"


def _bounds(rows: list[dict[str, Any]]) -> Iterator[Claim]:
    ratios = [row["older_bound"] / row["bound"] for row in rows]
    sharper = [ratio > 1 for ratio in ratios]
    seen = f"smaller at {_count(sharper)} degrees; old over new: {_span(ratios, '.2g')}"
    yield "The new bound is sharper than the old", seen, sharper
    left = [r for r in rows if r["experiment"].startswith("left") and r["error"] > r["rounding"]]
    ratios = [row["bound"] / row["error"] for row in left]
    valid = [ratio >= 1 for ratio in ratios]
    seen = f"above the error at {_count(valid)} degrees, by {_span(ratios, '.2g')} times"
    yield "The new bound is valid in the left half plane", seen, valid


def _spectrum(found: Findings) -> Iterator[Claim]:
    slopes = found.tables["slopes"].rows
    ratios = [row["slope"] / row["slope_predicted"] for row in slopes]
    linear = [
        max(abs(r - 1), row["misfit"]) <= _LINEAR for r, row in zip(ratios, slopes, strict=True)
    ]
    seen = f"in {_count(linear)} cases; slope over σ·√dim·c_max: {_span(ratios, '.3f')}"
    yield "The imaginary limit is linear in c_max/dx", seen, linear
    limits = [
        column(own, "imag_limit") for own in grouped(found.tables["layers"].rows, "case").values()
    ]
    changes = [max(own) / min(own) - 1 for own in limits]
    independent = [change <= _INDEPENDENT for change in changes]
    seen = f"in {_count(independent)} cases; five layers move it by {_span(changes, '.2%')}"
    yield "The imaginary limit is independent of the layer", seen, independent
    rows = [*found.rows, *found.tables["layers"].rows]
    reached = [row["real_min"] / row["real_min_predicted"] for row in rows]
    inside = column(rows, "inside")
    seen = (
        f"inside on {_count(inside)} grids; leftmost over −βmax: {_span(reached, '.2f')}; "
        f"rightmost: {max(column(rows, 'real_max')):.2g}"
    )
    yield "Real parts lie between −βmax and a small positive limit", seen, inside


def _stability(rows: list[dict[str, Any]]) -> Iterator[Claim]:
    faber = [row for row in rows if row["integrator"] == "faber" and row["case"] == rows[0]["case"]]
    degrees = f"degree {faber[0]['degree']} to {faber[-1]['degree']}"
    for key, name in (("c_cfl", "c_CFL"), ("alpha_r", "α_R")):
        values = column(faber, key)
        rises = [later > earlier for earlier, later in pairwise(values)]
        seen = (
            f"rises in {_count(rises)} steps, from {values[0]:.3g} to {values[-1]:.3g} ({degrees})"
        )
        yield f"{name} grows with the degree", seen, rises
    costs = column(faber, "n_op_cfl")
    rises = [later > earlier for earlier, later in pairwise(costs)]
    turns = sum(a != b for a, b in pairwise(rises))
    seen = f"changes direction {turns} times, from {costs[0]:.3g} to {costs[-1]:.3g} ({degrees})"
    yield "N_op^CFL oscillates with the degree", seen, [turns >= 2, turns >= len(costs) / 5]


def _faber(results: Results) -> dict[tuple[str, int], Row]:
    rows = (row for row in results.rows if row.family == "faber" and row.has_cost)
    return {(row.case, row.degree or 0): row for row in rows}


def _basis(rows: Iterable[Row]) -> str:
    return " (partly estimated)" if any(row.status == "estimated" for row in rows) else ""


def _plateau(sweep: Results) -> Claim:
    falls, slopes, faber = [], [], _faber(sweep)
    for case in sweep.cases:
        curve = sorted(
            (m, row.n_op or 0.0) for (name, m), row in faber.items() if name == case.name
        )
        if len(curve) > 1:
            (before, earlier), (last, final) = curve[-2:]
            falls.append(curve[0][1] / final)
            slopes.append(1 - (final / earlier) ** (1 / (last - before)))
    level = [abs(slope) < _LEVEL for slope in slopes]
    seen = (
        f"falls {_span(falls, '.1f')} times; at the last degree it still falls "
        f"{_span(slopes, '.1%')} a degree, level in {_count(level)} cases{_basis(faber.values())}"
    )
    return "N_op falls to a plateau", seen, [*(fall > 1 for fall in falls), *level]


def _formulations(second: Results, first: Results) -> Claim:
    two, one = _faber(second), _faber(first)
    shared = sorted(two.keys() & one.keys())
    ratios = [(two[key].n_op or 0) / (one[key].n_op or 1) for key in shared]
    as_good = [ratio <= _AS_GOOD for ratio in ratios]
    seen = (
        f"at {_count(as_good)} cases and degrees; N_op of 2SD over 1SD: {_span(ratios, '.2f')}"
        f"{_basis([*two.values(), *one.values()])}"
    )
    return "2SD does at least as well as 1SD", seen, as_good


def _corner(rows: list[dict[str, Any]]) -> Iterator[Claim]:
    curve = [r for r in rows if (r["degree"] or 0) >= _FIRST_CONVERGING_DEGREE and r["error"]]
    claim = f"The corner experiment gains about a digit a degree from {_FIRST_CONVERGING_DEGREE} on"
    if len(curve) < 2:
        yield claim, "fewer than two degrees converge", [False]
    else:
        first, last = curve[0], curve[-1]
        gain = math.log10(first["error"] / last["error"]) / (last["degree"] - first["degree"])
        seen = (
            f"{gain:.2f} digits a degree: {first['error']:.2g} at degree {first['degree']}, "
            f"{last['error']:.2g} at {last['degree']}"
        )
        yield claim, seen, [gain >= _DIGIT, gain >= _PART_OF_A_DIGIT]
    for row in (row for row in rows if row["integrator"] == "rk97" and "diverged" in row):
        seen = "it blew up" if row["diverged"] else f"its error is {row['error']:.2g}"
        yield "RK(9,7) diverges at that step", f"{seen} ({row['steps']} steps)", [row["diverged"]]
