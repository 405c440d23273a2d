"""exp(t·A)·v for any SciPy matrix or LinearOperator, by the Faber integrator."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from waveint.errors import InputError
from waveint.integrator import Solver
from waveint.matrix import MatvecOperator, bound_spectrum
from waveint.problem import Problem
from waveint.regions import Rectangle
from waveint.registry import installed


def expmv(
    A: Any,
    v: ArrayLike,
    t: float = 1.0,
    rectangle: tuple[float, float, float] | None = None,
    *,
    tol: float = 1e-10,
    max_degree: int = 100,
) -> NDArray[Any]:
    """exp(t·A)·v, from products of the real matrix `A` with vectors and nothing else.

    `rectangle` is (re_min, re_max, im_max) around A's eigenvalues. It is worked out for a sparse
    or dense matrix, and must be given for a LinearOperator. `tol` is relative to the size of the
    state: a bound for a normal matrix, and a guide for others. Raises InputError for bad
    arguments, and UnreachableError for a tolerance that rounding does not allow.
    """
    from scipy import sparse

    vector = np.asarray(v)
    if len(A.shape) != 2 or A.shape[0] != A.shape[1] or vector.shape != A.shape[:1]:
        raise InputError(f"A has the shape {A.shape} and v {vector.shape}; they must be n×n and n")
    if np.issubdtype(A.dtype, np.complexfloating):
        raise InputError("A must be real")
    if not (math.isfinite(t) and 0 < tol < math.inf and np.isfinite(vector).all()):
        raise InputError("t and v must be finite, and tol positive")
    if rectangle is None and not (sparse.issparse(A) or isinstance(A, np.ndarray)):
        raise InputError("a LinearOperator needs a rectangle (re_min, re_max, im_max)")
    try:
        limits = bound_spectrum(A) if rectangle is None else Rectangle.checked(rectangle)
    except ValueError as error:
        raise InputError(str(error)) from None
    if t < 0:
        A, t, limits = -A, -t, Rectangle(-limits.re_max, -limits.re_min, limits.im_max)

    solver = installed().integrators["faber-auto"].parse({"max_degree": max_degree}, "expmv")
    assert isinstance(solver, Solver)
    operator = MatvecOperator(matrix=A, rectangle=limits)

    def propagate(part: NDArray[Any]) -> NDArray[np.float64]:
        state = part.astype(np.float64)
        if t:
            solver.solve(Problem(operator, state, t), state, 0.0, t, tol)
        return state

    if np.iscomplexobj(vector):
        return propagate(vector.real) + 1j * propagate(vector.imag)
    return propagate(vector)
