"""A solid's free surface, in the language of the equations.

The surface lies on the first row of halves along z, with v_z and the shear tractions. The grid
mirrors every field about node 0, as a fluid needs. What `symbolic.closure` differs by is added to
each derivative along z, as profiles that are zero below the first few rows.
"""

import numpy as np

from waveint import Array
from waveint_seismic.symbolic.closure import changed_rows, closure, mirrored_derivative
from waveint_seismic.symbolic.expression import PER_DX, Expression, Field, Profile
from waveint_seismic.symbolic.space import Space, total

_ON_SURFACE, _OF_VELOCITY, _OF_TRACTION = "surface", "velocity", "traction"


def closed_derivative(space: Space, axis: int, f: Field, is_traction: bool) -> Expression:
    """D along `axis` of a velocity or of a traction."""
    if axis != space.dim - 1:
        return space.D(axis, f)
    kind, reach = _OF_TRACTION if is_traction else _OF_VELOCITY, 2 * changed_rows(space.order) - 1
    changes = (
        Profile(f"{kind}_{halves}", axis, is_share=True) * space.at(f, axis, halves)
        for halves in range(-reach, reach + 1, 2)
    )
    return space.D(axis, f) + PER_DX * total(changes)


def below_surface(space: Space) -> Expression:
    """Zero for a field on the surface, and one elsewhere."""
    return 1.0 - Profile(_ON_SURFACE, space.dim - 1, is_share=True)


def is_surface_profile(name: str) -> bool:
    return name.partition("_")[0] in (_ON_SURFACE, _OF_VELOCITY, _OF_TRACTION)


def surface_profile(name: str, order: int, stagger: str, cells: int) -> Array:
    """One of this module's profiles along z."""
    values, at_halves = np.zeros(cells), stagger == "h"
    kind, _, halves = name.partition("_")
    if kind == _ON_SURFACE:
        values[0] = at_halves
        return values
    wanted = closure(order).derivative(stagger, kind == _OF_TRACTION)
    change = wanted - mirrored_derivative(order, stagger, len(wanted), 0, -1 if at_halves else 1)
    for row in range(min(changed_rows(order) + 1, cells)):
        if (place := 2 * row + at_halves + int(halves)) > 0:
            values[row] = change[row, place // 2]
    return values
