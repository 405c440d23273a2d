"""The profiles of an elastic layer under which nothing grows.

A perfectly matched layer damps a wave by its phase velocity, so it amplifies one whose energy
travels the other way. Layered solids carry three kinds of those, and each has its own cure:

- Slow guided and evanescent waves, in any solid: a frequency shift α.
- Backward waves between two strong reflectors: cross damping, which is a share of the other
  axis's β. It is not matched, so it acts between such reflectors alone.
- Eddies in a fluid, which the stencil ties to the solid beside it: the shear stress relaxes along
  that contact. True waves have next to none there.

The shares are empirical, from long runs on random stacks of layers. No rate exceeds βmax.
"""

import math

import numpy as np

from waveint import Array
from waveint_seismic.grid import Grid
from waveint_seismic.media import Medium

# α over the layer's strength, at its inner and its outer edge. A layer of the default strength
# that is one wavelength wide has α = 1.4 and 0.9 times the wavelet's peak frequency in Hz.
_INNER_SHIFT, _OUTER_SHIFT = 0.08, 0.05
# The default strength in units of c_max/width. A weaker layer keeps the α of that strength, but α
# is at most this share of βmax.
_DEFAULT_STRENGTH = 17.0
_LARGEST_SHIFT = 0.4
# The ratios of impedance, within a few cells, at which cross damping starts and is complete.
_WEAK_REFLECTOR, _STRONG_REFLECTOR, _REFLECTOR_CELLS = 1.5, 2.5, 4
# Cross damping where a wave guide runs into the layer, and where one runs along inside it.
_CROSS_ENTERING, _CROSS_INSIDE = 0.15, 0.5
# Above this strength, in units of c_max/dx, any contrast within the layer can grow. Such a layer
# reflects anyway, so it gets cross damping throughout.
_STEEP = 3.0
# The relaxation of shear over β, beside a fluid that is open and one that bounds a wave guide.
_SLIP_OPEN, _SLIP_GUIDED = 0.7, 3.5
_SLIP_CELLS = 2


class ElasticLayer:
    """The profiles that `systems.elastic` names, for a 2D medium.

    gain and decay are β and β + α, each lowered a little so that decay ends at βmax. cross is the
    share of the other axis's β. contact marks where a fluid meets a solid, and slip is the
    greatest rate at which shear relaxes there.
    """

    def __init__(self, grid: Grid, medium: Medium, max_speed: float) -> None:
        self.grid = grid
        top = grid.max_damping
        crossings = max_speed / grid.layer_width if top else 0.0
        strength = max(grid.layer_strength, _DEFAULT_STRENGTH * crossings)
        self.shift = min(_INNER_SHIFT * strength, _LARGEST_SHIFT * top)

        density, shear = (medium.sample(name, grid, "nn") for name in ("rho", "mu"))
        impedances = [np.sqrt(density * m) for m in (medium.sample("M", grid, "nn"), shear)]
        fluid = medium.sample("mu", grid, "nh") == 0
        damped = [grid.damping(axis, "h") > 0 for axis in (0, 1)]
        guides = [_guides([np.moveaxis(z, axis, 0) for z in impedances]) for axis in (0, 1)]
        in_layer = damped[0][:, None] | damped[1]
        steep = grid.layer_strength * grid.dx > _STEEP * max_speed
        if top and steep and any(np.ptp(z[in_layer]) for z in impedances):
            guides = [np.ones_like(guide) for guide in guides]
        self.cross, self.contact = [], []
        for axis, other in ((0, 1), (1, 0)):
            entering = _spread(guides[axis][:, damped[other]].max(axis=1, initial=0), _SLIP_CELLS)
            inside = _spread(guides[other][damped[other]].max(axis=0, initial=0), _SLIP_CELLS)
            self.cross.append(np.maximum(_CROSS_ENTERING * entering, _CROSS_INSIDE * inside))
            steps = np.diff(np.moveaxis(fluid, axis, 0)[:, damped[other]], axis=0).any(axis=1)
            beside = np.append(steps, False) | np.append(False, steps)
            self.contact.append(beside * np.maximum(_SLIP_OPEN / _SLIP_GUIDED, entering))

    def profile(self, name: str, axis: int, stagger: str) -> Array:
        damping, top = self.grid.damping(axis, stagger), self.grid.max_damping
        if not top:
            return damping
        room = 1 - np.minimum(damping / top, 1)
        slip = np.minimum(_SLIP_GUIDED * damping, top)
        return {
            "gain": damping * (1 - self.shift * _OUTER_SHIFT / _INNER_SHIFT / top),
            "decay": damping + self.shift * room,
            "cross": self.cross[axis] * room,
            "contact": self.contact[axis] * (1 - slip / top),
            "slip": slip,
        }[name]


def _guides(impedances: list[Array]) -> Array:
    """From 0 to 1: how firmly each point is held between two reflectors along the first axis."""
    logarithms = [np.log(np.maximum(z, np.finfo(float).tiny)) for z in impedances]

    def strongest_before(direction: int) -> Array:
        jumps = np.zeros_like(logarithms[0])
        for values in (z[::direction] for z in logarithms):
            for cells in range(1, _REFLECTOR_CELLS + 1):
                jumps[cells:] = np.maximum(jumps[cells:], np.abs(values[cells:] - values[:-cells]))
        return np.maximum.accumulate(jumps)[::direction]

    weaker = np.minimum(strongest_before(1), strongest_before(-1))
    ratio = np.exp(np.minimum(weaker, math.log(_STRONG_REFLECTOR)))
    return np.asarray(np.interp(ratio, (_WEAK_REFLECTOR, _STRONG_REFLECTOR), (0, 1)))


def _spread(values: Array, cells: int) -> Array:
    """The largest of `values` within `cells` of each entry."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, cells), 2 * cells + 1)
    return np.asarray(windows.max(axis=1))
