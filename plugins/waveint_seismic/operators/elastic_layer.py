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
from numpy.typing import NDArray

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
_ENTERING_RATIOS, _INSIDE_RATIOS = (1.5, 2.5), (1.1, 1.6)
_REFLECTOR_CELLS, _MARGIN_CELLS = 4, 2
# Reflectors count within this share of the layer's width, or this many cells. Thicker guides
# did not grow.
_REACH, _LEAST_REACH = 0.5, 16
# Cross damping where a wave guide runs into the layer, where one runs along inside it, and where
# a solid's stress drags a fluid: there the relaxation of shear, capped at βmax, is not enough.
_CROSS_ENTERING, _CROSS_INSIDE, _CROSS_DRAGGED = 0.15, 0.5, 0.15
# Above this strength, in units of c_max/dx, any contrast within the layer can grow. Such a layer
# reflects anyway, so it gets cross damping throughout.
_STEEP = 3.0
# The relaxation of shear over β beside a fluid. It is full where the fluid bounds a wave guide,
# and where the grid lets a solid's stress drag the fluid next to it.
_SLIP_OPEN, _SLIP_FULL = 0.7, 5.0
# Towards the outer edge it falls by this share of βmax. Otherwise it couples with the w there,
# which decay at βmax too, and eigenvalues leave the rectangle.
_SLIP_RELIEF = 0.4
# Below these shares of its neighbour's shear modulus, a solid has eddies as a fluid does, and is
# dragged as one is.
_FLUID, _SOFT = 0.0025, 0.08
# A stiff bed thinner than a cell drags both its neighbours, and at a smaller contrast.
_SOFT_ON_BOTH_SIDES = 0.4

Mask = NDArray[np.bool_]


class ElasticLayer:
    """The profiles that `systems.elastic` names, for a 2D medium.

    gain and decay are β and β + α, each lowered a little so that decay ends at βmax. cross is the
    share of the other axis's β. contact marks where a fluid meets a solid, and slip is the
    greatest rate at which shear relaxes there. Where slip has reached βmax, deep rises from zero
    to βmax, and drag is the share of it that adds to the cross damping.
    """

    def __init__(self, grid: Grid, medium: Medium, max_speed: float) -> None:
        self.grid = grid
        top = grid.max_damping
        crossings = max_speed / grid.layer_width if top else 0.0
        strength = max(grid.layer_strength, _DEFAULT_STRENGTH * crossings)
        self.shift = min(_INNER_SHIFT * strength, _LARGEST_SHIFT * top)

        density, shear = (medium.sample(name, grid, "nn") for name in ("rho", "mu"))
        impedances = [np.sqrt(density * m) for m in (medium.sample("M", grid, "nn"), shear)]
        damped = [grid.damping(axis, "h") > 0 for axis in (0, 1)]
        reach = max(_LEAST_REACH, round(_REACH * grid.layer_width / grid.dx))
        guides = [_guides([np.moveaxis(z, axis, 0) for z in impedances], reach) for axis in (0, 1)]
        in_layer = damped[0][:, None] | damped[1]
        steep = grid.layer_strength * grid.dx > _STEEP * max_speed
        if top and steep and any(np.ptp(z[in_layer]) for z in impedances):
            guides = [np.full_like(guide, np.inf) for guide in guides]
        self.cross, self.contact, self.drag = [], [], []
        for axis, other in ((0, 1), (1, 0)):
            entering = _ramp(
                guides[axis][:, damped[other]].max(axis=1, initial=1), _ENTERING_RATIOS
            )
            inside = _ramp(guides[other][damped[other]].max(axis=0, initial=1), _INSIDE_RATIOS)
            beside, dragged = _fluid_contacts(grid, medium, axis, damped[other])
            cross = np.maximum(_CROSS_ENTERING * entering, _CROSS_INSIDE * inside)
            self.cross.append(cross)
            self.drag.append(
                np.maximum(_CROSS_DRAGGED * _spread(dragged.astype(np.float64), 1) - cross, 0)
            )
            share = np.maximum(_SLIP_OPEN / _SLIP_FULL, entering)
            self.contact.append(np.maximum(beside * share, dragged))

    def profile(self, name: str, axis: int, stagger: str) -> Array:
        damping, top = self.grid.damping(axis, stagger), self.grid.max_damping
        if not top:
            return damping
        room = 1 - np.minimum(damping / top, 1)
        slip = np.minimum(_SLIP_FULL * damping, top)
        deep = (_SLIP_FULL * damping - slip) / (_SLIP_FULL - 1)
        return {
            "gain": damping * (1 - self.shift * _OUTER_SHIFT / _INNER_SHIFT / top),
            "decay": damping + self.shift * room,
            "cross": self.cross[axis] * room,
            "contact": self.contact[axis] * (1 - slip / top),
            "slip": slip - _SLIP_RELIEF * deep,
            "drag": self.drag[axis] * room,
            "deep": deep,
        }[name]


def _fluid_contacts(grid: Grid, medium: Medium, axis: int, strips: Mask) -> tuple[Mask, Mask]:
    """Along `axis`: the shear stresses on both sides of a fluid's edge, and those that drag it."""

    def moduli(position: str) -> Array:
        return np.moveaxis(medium.sample("mu", grid, position), axis, 0)[:, strips]

    own = moduli("nh")
    padded = np.pad(own, ((1, 1), (0, 0)), mode="edge")
    beside = [(_FLUID * np.maximum(own, n) > np.minimum(own, n)) for n in (padded[:-2], padded[2:])]
    # Across x a shear stress moves the vz before and after it, and across z the vx.
    moved = np.pad(moduli(("hh", "nn")[axis]), ((1 - axis, axis), (0, 0)), mode="edge")
    dragged = _SOFT * own > np.minimum(moved[:-1], moved[1:])
    dragged |= _SOFT_ON_BOTH_SIDES * own > np.maximum(moved[:-1], moved[1:])
    return np.asarray(np.any(beside, axis=(0, 2))), np.asarray(dragged.any(axis=1))


def _guides(impedances: list[Array], reach: int) -> Array:
    """For each point, the ratio of impedance at the weaker of the reflectors on its two sides."""
    logarithms = [np.log(np.maximum(z, np.finfo(float).tiny)) for z in impedances]

    def strongest_before(direction: int) -> Array:
        jumps = np.zeros_like(logarithms[0])
        for values in (z[::direction] for z in logarithms):
            for cells in range(1, _REFLECTOR_CELLS + 1):
                jumps[cells:] = np.maximum(jumps[cells:], np.abs(values[cells:] - values[:-cells]))
        nearby = jumps.copy()
        for cells in range(1, reach + 1):
            np.maximum(nearby[cells:], jumps[:-cells], out=nearby[cells:])
        return nearby[::direction]

    weaker = np.minimum(strongest_before(1), strongest_before(-1))
    return np.asarray(np.exp(np.minimum(weaker, math.log(_ENTERING_RATIOS[1]))))


def _ramp(ratios: Array, limits: tuple[float, float]) -> Array:
    """From 0 to 1 between the limits, and carried over the reflectors themselves."""
    return _spread(np.interp(ratios, limits, (0, 1)), _MARGIN_CELLS)


def _spread(values: Array, cells: int) -> Array:
    """The largest of `values` within `cells` of each entry."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, cells), 2 * cells + 1)
    return np.asarray(windows.max(axis=1))
