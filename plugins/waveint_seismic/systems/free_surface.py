"""A solid's free surface, by imaging: the tractions are odd about it, and the velocities even.

The surface lies on the first row of halves along z, with v_z and the shear tractions. The grid
mirrors fields in another way, about node 0, so the difference is added to each derivative along z
as profiles that are zero below the first few rows. The scheme conserves energy, and is of second
order at the surface.
"""

import numpy as np

from waveint import Array
from waveint_seismic.symbolic.expression import PER_DX, Expression, Field, Profile
from waveint_seismic.symbolic.space import Space, total
from waveint_seismic.symbolic.stencils import first_derivative

_ON_SURFACE, _IMAGE = "surface", "image"


def imaged_derivative(space: Space, axis: int, f: Field, odd: bool) -> Expression:
    """D along `axis` of a field that is odd or even about the surface."""
    if axis != space.dim - 1:
        return space.D(axis, f)
    images = (
        Profile(f"{_IMAGE}_{int(odd)}_{halves}", axis, is_share=True) * space.at(f, axis, halves)
        for halves in range(1 - space.order, space.order, 2)
    )
    return space.D(axis, f) + PER_DX * total(images)


def below_surface(space: Space) -> Expression:
    """Zero for a field on the surface, and one elsewhere."""
    return 1.0 - Profile(_ON_SURFACE, space.dim - 1, is_share=True)


def is_surface_profile(name: str) -> bool:
    return name.partition("_")[0] in (_ON_SURFACE, _IMAGE)


def surface_profile(name: str, order: int, stagger: str, cells: int) -> Array:
    """One of this module's profiles along z."""
    values = np.zeros(cells)
    if name == _ON_SURFACE:
        values[0] = stagger == "h"
        return values
    odd, halves = map(int, name.split("_")[1:])
    for row in range(stagger == "n", min(order // 2 + 1, cells)):
        # Places count half cells from node 0, so the surface is at 1.
        here = 2 * row + (stagger == "h")
        for k, weight in enumerate(first_derivative(order)):
            above = here - 2 * k - 1
            if above < 1 and 2 - above == here + halves:
                values[row] -= float(weight) * (-1 if odd else 1)
            if above < 0 and -above == here + halves:  # the grid's own image is taken back
                values[row] += float(weight) * (1 if above % 2 else -1)
    return values
