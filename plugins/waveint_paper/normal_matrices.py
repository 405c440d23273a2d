"""Random real normal matrices, on which an error bound is a guarantee."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from waveint import Array, Integrator, MatrixOperator, Problem, Rectangle

REAL_COUNT, PAIR_COUNT = 10, 25
RIGHT_HALF, LEFT_HALF = Rectangle(2.8, 10.8, 3.0), Rectangle(-8.0, 2.0, 11.0)


class _OnEveryColumn(MatrixOperator):
    """The matrix times a whole square matrix, so that one step from the identity gives S_m."""

    @property
    def size(self) -> int:
        return int(self.matrix.size)

    def apply(self, x: Array, out: Array) -> None:
        np.matmul(self.matrix, x.reshape(self.matrix.shape), out=out.reshape(self.matrix.shape))

    def apply_transpose(self, x: Array, out: Array) -> None:
        np.matmul(self.matrix.T, x.reshape(self.matrix.shape), out=out.reshape(self.matrix.shape))

    def trace(self) -> float:
        return len(self.matrix) * super().trace()


@dataclass
class NormalMatrix:
    matrix: Array
    eigenvalues: NDArray[np.complex128]
    rectangle: Rectangle

    @classmethod
    def uniform(cls, rectangle: Rectangle, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        real = rng.uniform(rectangle.re_min, rectangle.re_max, REAL_COUNT + PAIR_COUNT)
        pairs = real[REAL_COUNT:] + 1j * rng.uniform(0, rectangle.im_max, PAIR_COUNT)
        return cls.having(real[:REAL_COUNT], pairs, rectangle, rng)

    @classmethod
    def having(
        cls, real: Array, pairs: NDArray, rectangle: Rectangle, rng: np.random.Generator
    ) -> Self:
        """The matrix with these real eigenvalues and conjugate pairs, in a random basis."""
        from scipy.linalg import block_diag

        blocks = block_diag(*real, *([[z.real, z.imag], [-z.imag, z.real]] for z in pairs))
        basis, _ = np.linalg.qr(rng.standard_normal(blocks.shape))
        return cls(basis @ blocks @ basis.T, np.concatenate([real, pairs, pairs.conj()]), rectangle)

    @cached_property
    def problem(self) -> Problem:
        operator = _OnEveryColumn(matrix=self.matrix, rectangle=self.rectangle)
        return Problem(operator, np.eye(len(self.matrix)).ravel(), 1.0)

    @cached_property
    def exponential(self) -> Array:
        from scipy.linalg import expm

        return np.asarray(expm(self.matrix))

    def error(self, method: Integrator) -> float | None:
        """‖exp(A) − one step of `method`‖₂; None if that is not finite."""
        state = self.problem.new_state()
        method.stepper(self.problem, 1.0)(state, 0.0, 1)
        if not np.isfinite(state).all():
            return None
        return float(np.linalg.norm(state.reshape(self.matrix.shape) - self.exponential, 2))
