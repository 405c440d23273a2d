"""Small pieces that the studies' tables and charts share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from waveint.core.findings import Column, Series
from waveint.core.integrator import Integrator

METHOD_COLUMNS = (Column("spec", "integrator"), Column("degree", "degree", "d"))
"""The columns that name a row's method."""
_DRAWN_DEGREES = 4

Record = Mapping[str, Any]


def label(row: Record) -> str:
    """A row's method and degree, as a legend shows them."""
    return str(row["spec"] if row["degree"] is None else f"{row['spec']} {row['degree']}")


def grouped(rows: Iterable[Record], key: str) -> dict[Any, list[Record]]:
    """The rows by their value of `key`, in the order in which the values first appear."""
    groups: dict[Any, list[Record]] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def column(rows: Iterable[Record], key: str) -> list[Any]:
    """Each row's value of `key`."""
    return [row[key] for row in rows]


def by_family(rows: Sequence[Record], key: str) -> list[Series]:
    """`key` against the degree; a method without one is a level line."""
    rows = [row for row in rows if row.get(key) is not None]
    degrees = [row["degree"] for row in rows if row["degree"] is not None] or [0, 1]
    return [
        Series(spec, [min(degrees), max(degrees)], [own[0][key]] * 2, "dashed")
        if own[0]["degree"] is None
        else Series(spec, column(own, "degree"), column(own, key), "both")
        for spec, own in grouped(rows, "spec").items()
    ]


def spread(methods: Sequence[Integrator]) -> list[Integrator]:
    """A few degrees of each family and every other method: as many as one chart can show."""
    chosen = []
    for spec in dict.fromkeys(method.spec for method in methods):
        family = [method for method in methods if method.spec == spec]
        places = np.unique(np.linspace(0, len(family) - 1, _DRAWN_DEGREES).round().astype(int))
        chosen += [family[place] for place in places]
    return chosen


def problem_notes(rows: Iterable[Record]) -> list[str]:
    """One line for each distinct reason why a row has no figures."""
    notes = (f"{row['spec']} {row['status']}: {row['reason']}" for row in rows if row.get("reason"))
    return list(dict.fromkeys(notes))
