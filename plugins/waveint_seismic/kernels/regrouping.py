"""Rewrites sums so that each weight of the stencils is multiplied once, and not once an axis."""

from waveint_seismic.symbolic.expression import (
    ZERO,
    Combination,
    Equations,
    Expression,
    Number,
    Scalar,
    leaves,
)


def regrouped(update: Equations) -> Equations:
    """a·x + a·y becomes a·(x + y), and a·x + b·x becomes (a + b)·x, for numbers a and b."""
    return {field: _regrouped(new) for field, new in update.items()}


def _regrouped(expression: Expression) -> Expression:
    if not isinstance(expression, Combination):
        return expression
    if expression.operation != "+":
        sides = _regrouped(expression.left), _regrouped(expression.right)
        return Combination(expression.operation, *sides)
    weights: dict[Expression, Expression] = {}
    others = []
    for term in _terms(expression):
        if isinstance(term, Combination) and term.operation == "*" and _is_uniform(term.left):
            weights[term.right] = weights.get(term.right, ZERO) + term.left
        else:
            others.append(_regrouped(term))
    sums: dict[Expression, Expression] = {}
    for value, weight in weights.items():
        sums[weight] = sums.get(weight, ZERO) + _regrouped(value)
    return sum([*(weight * value for weight, value in sums.items()), *others], ZERO)


def _terms(expression: Expression) -> list[Expression]:
    if isinstance(expression, Combination) and expression.operation == "+":
        return [*_terms(expression.left), *_terms(expression.right)]
    return [expression]


def _is_uniform(expression: Expression) -> bool:
    return all(isinstance(leaf, Number | Scalar) for leaf in leaves(expression))
