"""The updates that one pass over memory can make, derived from a system's equations."""

from collections.abc import Collection
from dataclasses import replace

from waveint_seismic.expression import (
    ONE,
    ZERO,
    Damping,
    Equations,
    Expression,
    Field,
    Inside,
    Scalar,
    fields_in,
    rewrite,
    self_coupling,
    shifted,
)

P, Q, R, T = (Scalar(name) for name in "pqrt")


def _masked_p(field: Field) -> Expression:
    """p, or zero on padding. In this order the first product is the same along a whole row."""
    return P * Inside(0) * (Inside(1) if len(field.position) == 2 else ONE)


def fused_update(equations: Equations) -> Equations:
    """out = p·Hx + q·x + r·old + t·y."""
    return {
        field: Q * field
        + R * replace(field, vector="old")
        + T * replace(field, vector="y")
        + _masked_p(field) * rate
        for field, rate in equations.items()
    }


def part_updates(equations: Equations, part: Collection[str]) -> list[Equations]:
    """The in-place passes that advance the fields of `part` by h = p, in the order to run them.

    Couplings within the part take the trapezoidal rule. They are diagonal or triangular, so the
    mean of a field's old and new values is explicit: the old one plus h/2 times its mean rate.
    """
    own = {field.name: field for field in equations if field.name in part}

    def mean_rate(field: Field) -> Expression:
        def halfway(leaf: Expression) -> Expression:
            if isinstance(leaf, Field) and leaf.name in own and leaf.name != field.name:
                return leaf + 0.5 * P * shifted(mean_rate(own[leaf.name]), leaf.offset)
            return leaf

        rate = equations[field]
        return rewrite(rate, halfway) / (1.0 - 0.5 * P * self_coupling(field, rate))

    # A field that reads its own part at neighbouring points goes first, while those are still old.
    early: Equations = {}
    late: Equations = {}
    for field in own.values():
        reads = fields_in(equations[field])
        goes_first = any(other.name in own and other.offset != (0, 0) for other in reads)
        (early if goes_first else late)[field] = field + _masked_p(field) * mean_rate(field)
    return [update for update in (early, late) if update]


def in_interior(update: Equations) -> Equations:
    """`update` where there is no damping, no layer field and no boundary."""

    def prune(leaf: Expression) -> Expression:
        if isinstance(leaf, Damping) or (isinstance(leaf, Field) and leaf.layer_only):
            return ZERO
        return ONE if isinstance(leaf, Inside) else leaf

    return {field: rewrite(value, prune) for field, value in update.items() if not field.layer_only}
