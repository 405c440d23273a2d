"""A step written as data, so that an operator can run many steps without returning to Python."""

from typing import Literal, NamedTuple

Part = Literal["P", "Q"]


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


Program = tuple[Term | PartUpdate, ...]


def program_mvos(program: Program) -> float:
    """A term costs one MVO unless p is zero; a part update costs half."""
    return sum(float(line.p != 0) if isinstance(line, Term) else 0.5 for line in program)


def program_vectors(program: Program) -> int:
    terms = [line for line in program if isinstance(line, Term)]
    return 1 + max((max(term.out, term.x, term.y) for term in terms), default=0)
