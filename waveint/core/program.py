"""A step written as data, so that an operator can run many steps without returning to Python."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from waveint.support.arrays import Array, Indices

Part = Literal["P", "Q"]
"""One half of a split state: P holds the velocities, and Q holds the rest."""


class Term(NamedTuple):
    """v[out] = p·H·v[x] + q·v[x] + r·v[out] + t·v[y], where v[0] is the state."""

    out: int
    x: int
    p: float
    q: float = 0.0
    r: float = 0.0
    t: float = 0.0
    y: int = 0


class PartUpdate(NamedTuple):
    """Advance the fields of one part of the state by `h`, holding the other part fixed."""

    part: Part
    h: float


class PartFlow(NamedTuple):
    """As `PartUpdate`, but exactly, where that takes the trapezoidal rule."""

    part: Part
    h: float
    # It keeps the two kinds of line from being equal as tuples.
    exact: Literal[True] = True


Program = tuple[Term | PartUpdate | PartFlow, ...]
"""The passes of one step, in order. An operator may run them all in compiled code."""


@dataclass(frozen=True, eq=False)
class Recording:
    """What is taken from a program's vectors while it repeats, at no cost in MVOs.

    For reads[k] = (line, vector), readings[repeat, k] receives that vector's values at `points`
    after that line. With `weights`, the part that a line has just advanced is added to vector 1,
    times weights[repeat, line]. An operator may meanwhile scale its damping by `damping`.
    """

    points: Indices
    reads: tuple[tuple[int, int], ...]
    readings: Array
    weights: Array | None = None
    damping: float = 1.0

    @classmethod
    def of(
        cls,
        points: Indices,
        reads: Sequence[tuple[int, int]],
        repeats: int,
        weights: Array | None = None,
        damping: float = 1.0,
    ) -> Self:
        readings = np.empty((repeats, len(reads), len(points)))
        return cls(points, tuple(reads), readings, weights, damping)

    @property
    def repeats(self) -> int:
        return len(self.readings)

    def __getitem__(self, repeats: slice) -> Self:
        """Some of the repeats, writing into the same readings."""
        weights = None if self.weights is None else self.weights[repeats]
        return replace(self, readings=self.readings[repeats], weights=weights)


def program_mvos(program: Program) -> float:
    """A term costs one MVO unless p is zero; advancing a part costs half."""
    return sum(float(line.p != 0) if isinstance(line, Term) else 0.5 for line in program)


def program_vectors(program: Program) -> int:
    terms = [line for line in program if isinstance(line, Term)]
    return 1 + max((max(term.out, term.x, term.y) for term in terms), default=0)
