"""A figure against each numeric parameter that was swept."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from waveint.core.findings import Chart, Series

Record = Mapping[str, Any]

# Values that span this factor are drawn on a logarithmic axis.
_WIDE_RANGE = 100


def parameter_charts(rows: Sequence[Record], key: str, label: str, title: str) -> Iterator[Chart]:
    """`key` against every parameter but the degree in which rows of one method differ."""
    drawn = [row for row in rows if row.get(key) is not None]
    swept = dict.fromkeys((row["integrator"], name) for row in drawn for name in row["params"])
    for method, name in swept:
        own = [row for row in drawn if row["integrator"] == method]
        if name != "degree" and (series := list(_curves(own, name, key))):
            values = [value for curve in series for value in curve.x]
            wide = 0 < _WIDE_RANGE * min(values) <= max(values)
            yield Chart(f"{title}: {method} by {name}", name, label, series, "x" if wide else "")


def _curves(rows: Sequence[Record], name: str, key: str) -> Iterator[Series]:
    """One for each choice of the other parameters."""
    numeric = [row for row in rows if type(row["params"].get(name)) in (int, float)]
    varying = {
        k for row in numeric for k, v in row["params"].items() if numeric[0]["params"].get(k) != v
    }
    curves: dict[str, list[Record]] = {}
    for row in sorted(numeric, key=lambda row: row["params"][name]):
        others = (f"{k}={v}" for k, v in row["params"].items() if k in varying - {name})
        curves.setdefault(", ".join(others) or row["integrator"], []).append(row)
    for choice, own in curves.items():
        if len(own) > 1:
            x, y = [row["params"][name] for row in own], [row[key] for row in own]
            yield Series(choice, x, y, "both", [row.get("status") == "estimated" for row in own])
