"""Where each value of a state lies in memory. The package's docstring has a drawing.

A tile holds all its fields together, so a kernel reads a state as a single stream and finds most
neighbours in the tile at hand. Tiles of zeros surround the grid, so no stencil needs a boundary
test.
"""

import math
from typing import NamedTuple

import numpy as np

from waveint import Array, Indices
from waveint_seismic.grid import Grid
from waveint_seismic.symbolic.expression import Equations, fields_in

LANES = 8
TILE_ROWS = 4


class Span(NamedTuple):
    start: int
    stop: int


class Layout:
    """Positions are counted in float64 values from the start of a state.

    `main` and `layer` name the fields of the two stores. `pitch` is the distance between bands of
    the main fields, and `halo` the number of zero bands on either side. The tiles in both
    `inner_bands` and `inner_tiles` are the interior, where no stencil touches the layer.
    """

    def __init__(self, grid: Grid, rates: Equations) -> None:
        if grid.dim > 2:
            raise ValueError(f"there are no kernels for a {grid.dim}D grid")
        self.grid, fields = grid, list(rates)
        self.reach = reach = stencil_reach(rates)
        self.main = tuple(field.name for field in fields if not field.layer_only)
        self.layer = tuple(field.name for field in fields if field.layer_only)
        self.tiles = math.ceil(grid.cells[-1] / LANES)
        self.inner_tiles = _undamped(grid, grid.dim - 1, reach, LANES)
        if grid.dim == 2:
            self.tile_rows, self.bands, self.halo = TILE_ROWS, -(-grid.cells[0] // TILE_ROWS), 1
            self.inner_bands = _undamped(grid, 0, reach, TILE_ROWS)
        else:
            self.tile_rows, self.bands, self.halo, self.inner_bands = 1, 1, 0, Span(0, 1)

        stored = np.arange(-self.halo, self.bands + self.halo)
        self.main_tile = self.tile_rows * len(self.main) * LANES
        self.layer_tile = self.tile_rows * len(self.layer) * LANES
        self.pitch = (self.tiles + 1) * self.main_tile
        self.main_start = self.halo * self.pitch + self.main_tile
        self.main_size = len(stored) * self.pitch + self.main_tile

        # A band keeps its middle while a band that computes its own middle can reach it.
        first, stop = self.inner_bands
        hollow = (stored >= first + self.halo) & (stored < stop - self.halo)
        gap = hollow * (self.inner_tiles.stop - self.inner_tiles.start) * self.layer_tile
        length = (self.tiles + 1) * self.layer_tile - gap
        low = self.main_size + np.cumsum(length) - length + self.layer_tile
        # Where tile 0 of a band's layer fields lies, as seen from its low and its high strip.
        self.strips = np.stack([low, low - gap], axis=1)
        self.size = int(self.main_size + length.sum() + self.layer_tile)

    def band_of(self, entries: Indices) -> Indices:
        return self._rows(entries) // self.tile_rows

    def locate(self, name: str, entries: Indices) -> Indices:
        """The state positions of grid `entries` (one row each) of a field."""
        band, row = np.divmod(self._rows(entries), self.tile_rows)
        tile, lane = np.divmod(entries[:, -1], LANES)
        if name in self.main:
            names, start = self.main, self.main_start + band * self.pitch + tile * self.main_tile
        else:
            strip = (tile >= self.inner_tiles.stop).astype(np.int64)
            names, start = self.layer, self.strips[band + self.halo, strip] + tile * self.layer_tile
        return np.asarray(start + (row * len(names) + names.index(name)) * LANES + lane)

    def identify(self, positions: Indices) -> tuple[Indices, list[str]]:
        """The grid entries and the fields at `positions`, which must be in the main fields."""
        offsets = positions - self.main_start
        if np.any((offsets < 0) | (offsets >= self.bands * self.pitch)):
            raise ValueError("sources and receivers may lie neither on padding nor on layer fields")
        band, tile, row, field, lane = np.unravel_index(offsets, self._main_shape)
        entries = np.stack([band * self.tile_rows + row, tile * LANES + lane], axis=1)
        return entries[:, -self.grid.dim :], [self.main[number] for number in field]

    def read(self, state: Array, name: str) -> Array:
        """A copy of a main field, shaped like the grid."""
        stored = state[self.main_start : self.main_start + self.bands * self.pitch]
        tiled = stored.reshape(self._main_shape)[:, :, :, self.main.index(name)]
        rows = tiled.swapaxes(1, 2).reshape(self.bands * self.tile_rows, -1)
        wanted = rows[: math.prod(self.grid.cells[:-1]), : self.grid.cells[-1]]
        return wanted.reshape(self.grid.cells).copy()

    def in_tiles(self, values: Array) -> Array:
        """`values` on the grid, padded with zeros and indexed [band, tile, row, lane]."""
        values = np.atleast_2d(values)
        padded = np.zeros((self.bands * self.tile_rows, self.tiles * LANES))
        padded[: values.shape[0], : values.shape[1]] = values
        return padded.reshape(self.bands, self.tile_rows, self.tiles, LANES).swapaxes(1, 2)

    def padding(self) -> Indices:
        """The stretches (start, stop) of a state that no kernel writes."""
        band = np.arange(self.bands)
        main = self.main_start + band * self.pitch
        low, high = self.strips[self.halo : self.halo + self.bands].T
        inner = (band >= self.inner_bands.start) & (band < self.inner_bands.stop)
        starts = [main, low, high + self.inner_tiles.stop * self.layer_tile]
        stops = [
            main + self.tiles * self.main_tile,
            low + np.where(inner, *self.inner_tiles) * self.layer_tile,
            high + self.tiles * self.layer_tile,
        ]
        edges = np.sort(np.concatenate([[0], *starts, *stops, [self.size]])).reshape(-1, 2)
        return np.ascontiguousarray(edges[edges[:, 0] < edges[:, 1]])

    @property
    def _main_shape(self) -> tuple[int, ...]:
        return self.bands, self.tiles + 1, self.tile_rows, len(self.main), LANES

    def _rows(self, entries: Indices) -> Indices:
        return entries[:, 0] if self.grid.dim == 2 else np.zeros(len(entries), dtype=np.int64)


def stencil_reach(equations: Equations) -> int:
    """How many entries away the equations read, or a ValueError if that is past the next tile."""
    reach = 0
    for own, value in equations.items():
        limits = (TILE_ROWS, LANES - 1)[-len(own.home) :]
        for read in fields_in(value):
            for axis, (offset, limit) in enumerate(zip(read.offset, limits, strict=True)):
                if abs(offset) > limit:
                    raise ValueError(
                        f"the stencil of {own.name} does not fit a tile: it reads {read.name} "
                        f"{abs(offset)} entries away along axis {axis}, where {limit} is the most"
                    )
                reach = max(reach, abs(offset))
    return reach


def _undamped(grid: Grid, axis: int, reach: int, side: int) -> Span:
    """The tiles along an axis whose stencils touch neither the layer nor the boundary."""
    damped = (grid.damping(axis, "n") > 0) | (grid.damping(axis, "h") > 0)
    free = np.flatnonzero(~damped & grid.inside(axis, "n"))
    first = math.ceil(grid.cells[axis] / side)
    if not free.size:
        return Span(first, first)
    first = min(first, math.ceil((free[0] + reach) / side))
    return Span(first, max(first, int(free[-1] + 1 - reach) // side))
