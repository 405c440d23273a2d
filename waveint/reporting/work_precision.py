"""Error against cost over several tolerances, and where the cheapest method changes."""

import math
from collections.abc import Sequence
from itertools import pairwise

from waveint.core.findings import Chart, Series
from waveint.reporting.bench_tables import by_tolerance, cheapest
from waveint.results.format import CaseRecord, Row

COST_NAMES = {"mvos": "MVOs", "solo_seconds": "seconds"}
_TIMING_NOISE = 0.25


def _frontier(rows: Sequence[Row], key: str) -> dict[str, dict[float, Row]]:
    """For each method and tolerance, its cheapest row over the degrees."""
    return {
        family: {
            tol: best
            for tol, own in by_tolerance([row for row in rows if row.family == family]).items()
            if (best := cheapest(own, key))
        }
        for family in dict.fromkeys(row.family for row in rows)
    }


def chart(case: CaseRecord, rows: Sequence[Row], key: str) -> Chart:
    series = [
        Series(
            family,
            [getattr(row, key) for row in best.values()],
            [row.error or row.tol for row in best.values()],
            "both",
            estimated=[row.status == "estimated" for row in best.values()],
            notes=[f"{row.label}, tolerance {row.tol:g}" for row in best.values()],
        )
        for family, best in _frontier(rows, key).items()
        if best
    ]
    title = f"{case.name}: error against {COST_NAMES[key]}"
    x_label = "MVOs" if key == "mvos" else "seconds (estimated from a timed slice)"
    return Chart(title, x_label, f"{case.error} error", series, "xy")


def winner_changes(rows: Sequence[Row], key: str) -> str:
    """One sentence on who is cheapest at which accuracy."""
    winners = [best for own in by_tolerance(rows).values() if (best := cheapest(own, key))]
    if not winners:
        return f"No method has a cost in {COST_NAMES[key]}."
    frontier, measure = _frontier(rows, key), COST_NAMES[key]
    if key != "mvos":
        measure += f", where a lead under {_TIMING_NOISE:.0%} changes nothing"
        for number, best in enumerate(winners[1:], start=1):
            holder = frontier[winners[number - 1].family].get(best.tol)
            if holder and getattr(holder, key) < (1 + _TIMING_NOISE) * getattr(best, key):
                winners[number] = holder
    opening = f"By {measure}, {winners[0].family} wins"
    changes = [
        f"{tight.family} takes over between {loose.tol:g} and {tight.tol:g}"
        + _crossing(frontier[loose.family], frontier[tight.family], loose.tol, tight.tol, key)
        for loose, tight in pairwise(winners)
        if loose.family != tight.family
    ]
    if not changes:
        return f"{opening} at every tolerance from {winners[0].tol:g} to {winners[-1].tol:g}."
    return f"{opening} at {winners[0].tol:g}; {'; '.join(changes)}."


def _crossing(
    earlier: dict[float, Row], later: dict[float, Row], loose: float, tight: float, key: str
) -> str:
    """Where the two costs meet, if each is a power of the tolerance in between."""
    pairs = [(earlier.get(tol), later.get(tol)) for tol in (loose, tight)]
    leads = [
        math.log(getattr(a, key) / getattr(b, key))
        for a, b in pairs
        if a and b and getattr(a, key) and getattr(b, key)
    ]
    if len(leads) < 2 or not leads[0] <= 0 < leads[1]:
        return ""
    return f", at an estimated {loose * (tight / loose) ** (leads[0] / (leads[0] - leads[1])):.0e}"
