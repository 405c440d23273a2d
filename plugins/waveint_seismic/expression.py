"""The small language in which each system states its equations once.

The kernels (every order, region and kind of update) and the sparse matrix all derive from that
one statement.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from waveint_seismic.stencils import BELOW_SECOND, FIRST, SECOND


class Expression:
    def __add__(self, other: "Operand") -> "Expression":
        return combine("+", self, other)

    def __sub__(self, other: "Operand") -> "Expression":
        return combine("-", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return combine("-", other, self)

    def __mul__(self, other: "Operand") -> "Expression":
        return combine("*", self, other)

    def __rmul__(self, other: float) -> "Expression":
        return combine("*", other, self)

    def __truediv__(self, other: "Operand") -> "Expression":
        return combine("/", self, other)

    def __neg__(self) -> "Expression":
        return combine("*", -1.0, self)


Operand = Expression | float
Operation = Literal["+", "-", "*", "/"]


@dataclass(frozen=True)
class Number(Expression):
    value: float


@dataclass(frozen=True)
class Scalar(Expression):
    """A number that is known only when the kernel runs."""

    name: str


@dataclass(frozen=True)
class Field(Expression):
    """A field of the state in `vector`, `offset` entries away along each axis."""

    name: str
    position: str
    layer_only: bool = False
    offset: tuple[int, int] = (0, 0)
    vector: str = "x"


@dataclass(frozen=True)
class Material(Expression):
    """A property of the medium, at the position of the field whose equation it appears in."""

    name: str


@dataclass(frozen=True)
class Damping(Expression):
    """β or another profile of the layer, where the field whose equation it appears in lies."""

    axis: int
    name: str = "damping"


@dataclass(frozen=True)
class Inside(Expression):
    """Along an axis: one at the unknowns of the field being updated, and zero at its padding."""

    axis: int


@dataclass(frozen=True)
class Combination(Expression):
    operation: Operation
    left: Expression
    right: Expression


Equations = dict[Field, Expression]
ZERO, ONE = Number(0.0), Number(1.0)
PER_DX = Scalar("per_dx")


def combine(operation: Operation, left: Operand, right: Operand) -> Expression:
    """`left operation right` with zeros and ones folded away, which is what prunes the layer."""
    a, b = (side if isinstance(side, Expression) else Number(side) for side in (left, right))
    if operation in "+-":
        if b == ZERO:
            return a
        if a == ZERO:
            return b if operation == "+" else -b
    elif ZERO in (a, b):
        return ZERO
    elif b == ONE:
        return a
    elif a == ONE and operation == "*":
        return b
    return Combination(operation, a, b)


def leaves(expression: Expression) -> Iterator[Expression]:
    if isinstance(expression, Combination):
        yield from leaves(expression.left)
        yield from leaves(expression.right)
    else:
        yield expression


def fields_in(expression: Expression) -> Iterator[Field]:
    return (leaf for leaf in leaves(expression) if isinstance(leaf, Field))


def rewrite(expression: Expression, rule: Callable[[Expression], Expression]) -> Expression:
    """`expression` with `rule` applied to every leaf."""
    if isinstance(expression, Combination):
        left, right = rewrite(expression.left, rule), rewrite(expression.right, rule)
        return combine(expression.operation, left, right)
    return rule(expression)


def shifted(expression: Expression, offset: tuple[int, int]) -> Expression:
    """`expression`, which holds nothing that varies in space but fields, at a neighbour."""

    def move(leaf: Expression) -> Expression:
        if isinstance(leaf, Field):
            return replace(leaf, offset=(leaf.offset[0] + offset[0], leaf.offset[1] + offset[1]))
        if offset != (0, 0) and not isinstance(leaf, Number | Scalar):
            raise ValueError(f"cannot take {leaf} at a neighbouring point")
        return leaf

    return rewrite(expression, move)


def self_coupling(field: Field, rate: Expression) -> Expression:
    """The factor by which `field` enters its own equation."""
    return rewrite(
        rate, lambda leaf: (ONE if leaf == field else ZERO) if isinstance(leaf, Field) else leaf
    )


@dataclass(frozen=True)
class Derivative:
    """The staggered first derivative along one axis; `.twice` is the centred second one."""

    axis: int
    order: int
    below_second: bool = False

    def __call__(self, expression: Expression) -> Expression:
        from_nodes = int(next(fields_in(expression)).position[self.axis] == "n")
        total: Expression = ZERO
        for k, weight in enumerate((BELOW_SECOND if self.below_second else FIRST)[self.order]):
            ahead, behind = k + from_nodes, from_nodes - k - 1
            total += weight * PER_DX * (self._at(expression, ahead) - self._at(expression, behind))
        return total

    def twice(self, expression: Expression) -> Expression:
        centre, *weights = (weight * PER_DX * PER_DX for weight in SECOND[self.order])
        total = centre * expression
        for k, weight in enumerate(weights, start=1):
            total += weight * (self._at(expression, k) + self._at(expression, -k))
        return total

    def _at(self, expression: Expression, distance: int) -> Expression:
        return shifted(expression, (0, distance) if self.axis else (distance, 0))
