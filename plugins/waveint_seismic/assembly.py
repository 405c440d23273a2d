"""A system's equations evaluated as numbers or as a sparse matrix, without any kernel."""

import operator as arithmetic
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from waveint_seismic.expression import (
    PER_DX,
    Combination,
    Damping,
    Expression,
    Field,
    Material,
    Number,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from waveint_seismic.wave_operator import WaveOperator

_OPERATIONS = {
    "+": arithmetic.add,
    "-": arithmetic.sub,
    "*": arithmetic.mul,
    "/": arithmetic.truediv,
}


def evaluate(expression: Expression, leaf_value: Callable[[Any], Any], dx: float) -> Any:
    """`expression`, with `leaf_value` giving whatever varies in space."""
    if isinstance(expression, Combination):
        sides = (evaluate(side, leaf_value, dx) for side in (expression.left, expression.right))
        return _OPERATIONS[expression.operation](*sides)
    if isinstance(expression, Number):
        return expression.value
    return 1 / dx if expression == PER_DX else leaf_value(expression)


def assemble(operator: "WaveOperator") -> "csr_array":
    """H on the true unknowns, in the order of `operator.unknowns`."""
    from scipy import sparse

    grid = operator.grid
    live = {f.name: grid.unknowns(f.position, f.layer_only).ravel() for f in operator.rates}
    numbers = np.cumsum(np.concatenate(list(live.values()))).reshape(len(live), -1) - 1
    total = int(numbers[-1, -1]) + 1
    column_of = dict(zip(live, numbers, strict=True))

    def shift(axis: int, field: Field) -> Any:
        cells, distance = grid.cells[axis], field.offset[axis]
        source, signs = np.arange(cells) + distance, np.ones(cells)
        if grid.free_surface and axis == grid.dim - 1:
            at_nodes = field.position[axis] == "n"
            signs[source < 0] = -1 if at_nodes else 1
            source = np.where(source < 0, -source - (not at_nodes), source)
        kept = np.flatnonzero((source >= 0) & (source < cells))
        return sparse.csr_array((signs[kept], (kept, source[kept])), shape=(cells, cells))

    def rows_of(own: Field) -> Any:
        def leaf_value(leaf: Expression) -> Any:
            if isinstance(leaf, Field):
                points = np.flatnonzero(live[leaf.name])
                where = (points, column_of[leaf.name][points])
                pick = sparse.csr_array((np.ones(len(points)), where), (numbers.shape[1], total))
                moved = reduce(sparse.kron, [shift(axis, leaf) for axis in range(grid.dim)])
                return sparse.csr_array(moved)[live[own.name]] @ pick
            if isinstance(leaf, Damping):
                profile = operator.profile(leaf.name, leaf.axis, own.position[leaf.axis])
                values = grid.along(leaf.axis, profile)
            elif isinstance(leaf, Material):
                values = operator.material(leaf.name, own.position)
            return np.broadcast_to(values, grid.cells).reshape(-1, 1)[live[own.name]]

        return sparse.csr_array(evaluate(operator.rates[own], leaf_value, grid.dx))

    matrix = sparse.vstack([rows_of(field) for field in operator.rates], format="csr")
    matrix.eliminate_zeros()
    return matrix
