"""The grid's geometry and medium, packed as the compiled kernels read them."""

import math
from copy import copy
from enum import IntEnum
from itertools import product

import numpy as np

from waveint import Array, aligned_zeros
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.kernels.layout import LANES, Layout
from waveint_seismic.symbolic.expression import Material, Profile, leaves


class Slot(IntEnum):
    """The 64-bit entries of the header that every kernel receives."""

    PER_DX = 0
    MAIN_START = 1
    PITCH = 2
    INNER_BAND_START = 3
    INNER_BAND_STOP = 4
    STRIPS = 5
    MATERIALS = 6
    ROW_PROFILES = 7
    COLUMN_PROFILES = 8
    # Four entries: the tiles at which the low strip, the middle and the high strip start and end.
    SEGMENTS = 9


class Tables:
    """Owns the arrays whose addresses are in `header`.

    `material_keys` (name, position) and `profile_keys` (name, stagger) list what the equations
    use, in the order in which a tile stores it.
    """

    def __init__(self, discrete: Discretisation, layout: Layout) -> None:
        grid = layout.grid
        used = [
            (f.home, leaf) for f, rate in discrete.system.rates.items() for leaf in leaves(rate)
        ]
        self.material_keys = tuple(
            dict.fromkeys((leaf.name, home) for home, leaf in used if isinstance(leaf, Material))
        )
        names = [*(leaf.name for _, leaf in used if isinstance(leaf, Profile)), "inside"]
        self.profile_keys = tuple(product(dict.fromkeys(names), "nh"))
        rates = {leaf.name for _, leaf in used if isinstance(leaf, Profile) and not leaf.is_share}
        self._is_rate = np.array([name in rates for name, _ in self.profile_keys])

        tiled = np.zeros(
            (layout.bands, layout.tiles, layout.tile_rows, len(self.material_keys), LANES)
        )
        for number, (name, position) in enumerate(self.material_keys):
            tiled[:, :, :, number] = layout.in_tiles(discrete.coefficient(Material(name), position))
        # Neighbouring bands of a layered medium are alike, and then share one copy in the cache.
        is_new = np.append(True, (tiled[1:] != tiled[:-1]).any(axis=(1, 2, 3, 4)))
        self.materials = _aligned((int(is_new.sum()), *tiled.shape[1:]))
        np.compress(is_new, tiled, axis=0, out=self.materials)
        starts = self.materials[0].nbytes * (np.cumsum(is_new, dtype=np.int64) - 1)
        self.material_addresses = self.materials.ctypes.data + starts
        self.rows = np.zeros((layout.bands * layout.tile_rows, len(self.profile_keys)))
        self.columns = _aligned((layout.tiles, len(self.profile_keys), LANES))
        for number, (name, stagger) in enumerate(self.profile_keys):
            along_lanes = discrete.profile(name, grid.dim - 1, stagger)
            self.columns[:, number] = layout.in_tiles(along_lanes)[0, :, 0]
            if grid.dim == 2:
                self.rows[: grid.cells[0], number] = discrete.profile(name, 0, stagger)
        self.strips = np.ascontiguousarray(layout.strips, dtype=np.int64)
        self.padding = layout.padding()

        self.header = np.zeros(Slot.SEGMENTS + 4, dtype=np.int64)
        self.header.view(np.float64)[Slot.PER_DX] = 1 / grid.dx
        self.header[Slot.MAIN_START] = layout.main_start
        self.header[Slot.PITCH] = layout.pitch
        self.header[[Slot.INNER_BAND_START, Slot.INNER_BAND_STOP]] = layout.inner_bands
        self.header[Slot.STRIPS] = self.strips[layout.halo :].ctypes.data
        self.header[Slot.MATERIALS] = self.material_addresses.ctypes.data
        self.header[Slot.ROW_PROFILES] = self.rows.ctypes.data
        self.header[Slot.COLUMN_PROFILES] = self.columns.ctypes.data
        self.header[Slot.SEGMENTS :] = (grid.free_surface, *layout.inner_tiles, layout.tiles)

    def with_damping(self, factor: float) -> "Tables":
        """These tables with every rate of the layer scaled. They share the medium."""
        scaled, scales = copy(self), np.where(self._is_rate, factor, 1.0)
        scaled.rows, scaled.header = self.rows * scales, self.header.copy()
        scaled.columns = _aligned(self.columns.shape)
        np.multiply(self.columns, scales[:, None], out=scaled.columns)
        scaled.header[Slot.ROW_PROFILES] = scaled.rows.ctypes.data
        scaled.header[Slot.COLUMN_PROFILES] = scaled.columns.ctypes.data
        return scaled


def _aligned(shape: tuple[int, ...]) -> Array:
    return aligned_zeros(math.prod(shape)).reshape(shape)
