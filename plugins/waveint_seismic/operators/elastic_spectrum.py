"""A true bound on the frequencies of an elastic medium, whatever its contrasts."""

import numpy as np

from waveint import Array
from waveint_seismic.grid import Grid
from waveint_seismic.media import Medium
from waveint_seismic.symbolic.stencils import first_derivative

_REFINEMENTS = 30
_STRONG_CONTRAST = 3.0


def frequency_bound(grid: Grid, medium: Medium, order: int, at_least: float) -> float:
    """An upper bound on the frequencies without the layer, or `at_least` if that is one.

    Their squares are the eigenvalues of A = ρ⁻¹·Dᵀ·C·D. For any positive x, max (|A|·x)/x bounds
    those (Collatz and Wielandt). x = 1 gives the row sums, and power iteration tightens them.
    """
    from scipy.ndimage import correlate1d

    half = np.array(first_derivative(order), dtype=np.float64)
    weights = np.abs([*half[::-1], *half]) / grid.dx

    def to_halves(field: Array, axis: int) -> Array:
        return np.asarray(correlate1d(field, weights, axis, mode="constant", origin=-1))

    def to_nodes(field: Array, axis: int) -> Array:
        return np.asarray(correlate1d(field, weights, axis, mode="constant"))

    modulus, lam = medium.sample("M", grid, "hn"), np.abs(medium.sample("lam", grid, "hn"))
    mu = medium.sample("mu", grid, "nh")
    per_rho_x, per_rho_z = (medium.sample("per_rho", grid, at) for at in ("nn", "hh"))
    x, z = np.ones(grid.cells), np.ones(grid.cells)
    best = np.inf
    for _ in range(_REFINEMENTS):
        strain_x, strain_z = to_halves(x, 0), to_nodes(z, 1)
        shear = mu * (to_halves(x, 1) + to_nodes(z, 0))
        new_x = per_rho_x * (to_nodes(modulus * strain_x + lam * strain_z, 0) + to_nodes(shear, 1))
        new_z = per_rho_z * (
            to_halves(lam * strain_x + modulus * strain_z, 1) + to_halves(shear, 0)
        )
        square = max((new_x / x).max(), (new_z / z).max())
        best = min(best, float(np.sqrt(square)))
        if best <= at_least * (1 + 1e-12):
            return at_least
        x, z = new_x / square, new_z / square
    return best


def has_strong_contrast(grid: Grid, medium: Medium) -> bool:
    """Whether density or a modulus changes by a large factor within the absorbing layer."""
    in_layer = grid.unknowns("hh", layer_only=True)
    samples = (medium.sample(name, grid, "hh")[in_layer] for name in ("per_rho", "M", "mu"))
    return any(s.size and s.max() > _STRONG_CONTRAST * s.min() for s in samples)
