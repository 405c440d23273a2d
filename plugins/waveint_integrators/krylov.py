import numpy as np

from waveint import EPSILON, Array, Problem, Stepper, aligned_zeros
from waveint_integrators.augmentation import Augmentation
from waveint_integrators.family import Family

# Gram-Schmidt is repeated when it has cancelled the vector down to this share of its length.
_REORTHOGONALISE = 0.1


class Krylov(Family):
    """Arnoldi approximation in a Krylov space whose dimension is the degree.

    It needs no spectral rectangle, and pays with degree + 1 basis vectors and their inner
    products.
    """

    name = "krylov"
    # Its polynomial follows the state, and so whatever the earlier steps have amplified.
    errors_add_up = False

    def stepper(self, problem: Problem, dt: float) -> Stepper:
        from scipy.linalg import expm

        size, dimension = problem.operator.size, self.degree
        length = size + dimension
        pitch = length + -length % 8  # every basis vector starts on a cache line
        basis = aligned_zeros((dimension + 1) * pitch).reshape(dimension + 1, pitch)[:, :length]

        def advance(y: Array, t: float, n: int) -> None:
            for step in range(n):
                augmented = Augmentation(problem, t + step * dt, dt, dimension)
                basis[0, :size], basis[0, size:] = y, augmented.start
                norm = float(np.linalg.norm(basis[0]))
                if norm == 0:
                    continue
                basis[0] /= norm
                projected = _arnoldi(augmented, basis)
                weights = norm * expm(dt * projected)[:, 0]
                np.matmul(weights, basis[: len(weights), :size], out=y)

        return advance


def _arnoldi(augmented: Augmentation, basis: Array) -> Array:
    """Fill `basis` from its first row, and return H projected on it."""
    dimension = len(basis) - 1
    hessenberg = np.zeros((dimension + 1, dimension))
    for j in range(dimension):
        known, new = basis[: j + 1], basis[j + 1]
        augmented.apply(basis[j], new)
        first_length = length = float(np.linalg.norm(new))
        for _ in range(2):
            overlaps = known @ new
            new -= overlaps @ known
            hessenberg[: j + 1, j] += overlaps
            before, length = length, float(np.linalg.norm(new))
            if length > _REORTHOGONALISE * before:
                break
        if length <= EPSILON * first_length:  # the space is invariant, so the result is exact
            return hessenberg[: j + 1, : j + 1]
        hessenberg[j + 1, j] = length
        new /= length
    return hessenberg[:dimension]
