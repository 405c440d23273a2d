"""Values between readings, by Lagrange polynomials through the nearest ones."""

import numpy as np

from waveint.support.arrays import Array, Indices

WIDTH = 16
# Near an end the readings lie to one side, and more of them are not always better.
END_WIDTHS = (2, 4, 6, 8, 10, 12, 14, 16, 18)


def interpolate(nodes: Array, readings: Array, times: Array) -> Array:
    """A row for each of `times`, from `readings` with a row for each of the rising `nodes`."""
    after = np.searchsorted(nodes, times)
    values = np.empty((len(times), readings.shape[1]))
    early = after < WIDTH // 2
    late = ~early & (after > len(nodes) - WIDTH // 2)
    if (inner := ~early & ~late).any():
        values[inner] = _lagrange(nodes, readings, times[inner], after[inner], WIDTH)
    for end in filter(np.any, (early, late)):
        widths = sorted({min(width, len(nodes)) for width in END_WIDTHS})
        trials = np.array([_lagrange(nodes, readings, times[end], after[end], w) for w in widths])
        # For each time, the width at which the series has settled most.
        changes = np.linalg.norm(np.diff(trials, axis=0, prepend=np.inf), axis=2)
        values[end] = trials[changes.argmin(axis=0), np.arange(trials.shape[1])]
    return values


def interpolation_error(phases: Array, count: int) -> Array:
    """About the relative error on `count` readings of sinusoids that turn by `phases` each."""
    chord = 2 * np.sin(np.minimum(phases, np.pi) / 2)
    inner = (chord / 2) ** WIDTH / np.sqrt(np.pi * WIDTH / 2)
    at_end = np.min([chord**width / (6 * width) for width in END_WIDTHS], axis=0)
    return np.where(phases < np.pi, inner + at_end / np.sqrt(count), 1.0)


def _lagrange(nodes: Array, readings: Array, times: Array, after: Indices, width: int) -> Array:
    from scipy.sparse import csr_array

    used = np.clip(after - width // 2, 0, len(nodes) - width)[:, None] + np.arange(width)
    offsets, weights = nodes[used] - times[:, None], np.ones(used.shape)
    for other in range(width):
        gaps = offsets[:, [other]] - offsets
        gaps[:, other] = 1.0
        factors = offsets[:, [other]] / gaps
        factors[:, other] = 1.0
        weights *= factors
    starts = width * np.arange(len(times) + 1)
    matrix = csr_array((weights.ravel(), used.ravel(), starts), (len(times), len(nodes)))
    return np.asarray(matrix @ readings)
