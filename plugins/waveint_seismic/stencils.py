"""Finite-difference weights and their Fourier symbols."""

import numpy as np

from waveint import Array

# Staggered first derivative: the weight of the k-th pair of neighbours.
FIRST = {
    4: (9 / 8, -1 / 24),
    8: (1225 / 1024, -245 / 3072, 49 / 5120, -5 / 7168),
}
# The stable 2SD layer's own first derivative, whose symbol stays below that of the second.
BELOW_SECOND = {4: (71 / 64, -7 / 192), 8: (75 / 64, -25 / 384, 3 / 640)}
# Centred second derivative, centre weight first.
SECOND = {
    4: (-5 / 2, 4 / 3, -1 / 12),
    8: (-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560),
}


def symbol(order: int, second_derivative: bool, phase: Array) -> Array:
    """The wavenumber that the stencil gives a wave of `phase` radians a cell, times dx."""
    if second_derivative:
        # 1 − cos as a squared sine, which does not cancel for long waves.
        squares = [4 * w * np.sin(k * phase / 2) ** 2 for k, w in enumerate(SECOND[order])]
        return np.asarray(np.sqrt(np.sum(squares, axis=0)))
    pairs = [2 * w * np.sin((k + 0.5) * phase) for k, w in enumerate(FIRST[order])]
    return np.asarray(np.sum(pairs, axis=0))


def nyquist_symbol(order: int, second_derivative: bool) -> float:
    """σ, the largest value of the symbol."""
    return float(symbol(order, second_derivative, np.array(np.pi)))
