"""Runs terms and programs of one operator on its compiled kernels."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from waveint import Array, Indices, Part, Program, Source, Term
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.kernels.compiler import kernel_address
from waveint_seismic.kernels.emitter import KernelSpec
from waveint_seismic.kernels.layout import LANES, Layout, stencil_reach
from waveint_seismic.kernels.sweeps import one_term, wavefront
from waveint_seismic.kernels.tables import Tables
from waveint_seismic.kernels.updates import fused_update, part_updates
from waveint_seismic.symbolic.expression import Equations

# The bands of one thread: the first and the end, each with its change from one pass to the next.
Share = tuple[int, int, int, int]

# A sweep's depth is the number of passes that it makes over a band while that is in the cache.
# The bands in flight should fit a core's own cache (sizes in bytes). A problem too large for the
# shared cache gains more from the greatest depth, with the bands in the shared cache.
_CORE_CACHE, _SHARED_CACHE = 650e3, 20e6
_LEAST_DEPTH, _MOST_DEPTH = 3, 12
# Bands too long even for that are cut into panels, which fit the cache of one core.
_PANEL_DEPTH, _PANEL_BYTES = 8, 1e6
_LEAST_VALUES_A_THREAD = 100_000
_NO_AMPLITUDES = np.zeros((0, 0, 0))


class _Kernel(NamedTuple):
    address: int
    fields: frozenset[str]


class _Schedule(NamedTuple):
    """A program and its sources as the arrays that `wavefront` reads."""

    passes: Indices
    """For each pass: its kernel, its line of the program, and the vectors x, out, old and y."""
    scalars: Array
    """For each pass: p, q, r and t."""
    band_starts: Indices
    """For each band: the first of its source points."""
    points: Indices
    """For each source point: its position in a state, its source, and its tile."""
    strengths: Array
    """For each pass and source point: what an amplitude of one adds there."""


class Engine:
    """Owns the tables and kernels of one discretisation. Leapfrog's are compiled on first use."""

    def __init__(self, discrete: Discretisation, layout: Layout) -> None:
        self.discrete, self.system, self.layout = discrete, discrete.system, layout
        self.tables = Tables(discrete, layout)
        self.header = self.tables.header.ctypes.data
        self.fused_kernel = self._compile(fused_update(self.system.rates))
        self._part_kernels = cache(self._compile_part)
        self._schedule = lru_cache(maxsize=16)(self._make_schedule)

    def fused(self, x: Array, out: Array, y: Array, scalars: tuple[float, ...]) -> None:
        if x is out:
            raise ValueError("`out` may not be `x`: the stencil would read what it has overwritten")
        x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
        self._check(x, out, y)
        kernel, bands = self.fused_kernel.address, self.layout.bands
        one_term(kernel, x, out, y, scalars, self.header, bands, self.tables.padding)

    def execute(
        self,
        program: Program,
        vectors: Sequence[Array],
        repeats: int,
        sources: Sequence[Source],
        amplitudes: Array | None,
        threads: int,
    ) -> None:
        self._check(*vectors)
        if amplitudes is None or not amplitudes.any():
            sources, amplitudes = (), _NO_AMPLITUDES
        elif amplitudes.shape != (repeats, len(program), len(sources)):
            raise ValueError("amplitudes must have the shape (repeats, lines, sources)")
        schedule = self._schedule(program, tuple(sources), len(vectors))
        addresses = np.array([vector.ctypes.data for vector in vectors], dtype=np.int64)
        forcing = (*schedule[2:], np.ascontiguousarray(amplitudes, np.float64))

        blocking = self._blocking(len(vectors))

        def sweep(which: tuple[int, int], share: Share) -> None:
            wavefront(*schedule[:2], addresses, self.header, which, share, blocking, *forcing)

        count = repeats * len(schedule.passes)
        bands = self.layout.bands
        threads = min(threads, self.layout.size // _LEAST_VALUES_A_THREAD, bands // 16)
        if threads > 1:
            _sweep_in_threads(sweep, count, bands, threads)
        else:
            sweep((0, count), (0, 0, bands, 0))

    def _blocking(self, vector_count: int) -> tuple[int, int, int]:
        """How many passes share a sweep, how many tiles wide it is, and the tiles of a band."""
        tiles = self.layout.tiles
        if not self.layout.halo:
            return 1, tiles, tiles
        footprint = 8 * self.layout.size * vector_count + self.tables.materials.nbytes
        band = footprint / self.layout.bands
        if footprint < _SHARED_CACHE:
            depth = min(max(int(_CORE_CACHE / band) - 2, _LEAST_DEPTH), _MOST_DEPTH)
            return depth, tiles, tiles
        if band * (_MOST_DEPTH + 2) < _SHARED_CACHE / 3:
            return _MOST_DEPTH, tiles, tiles
        return _PANEL_DEPTH, max(1, int(_PANEL_BYTES / (_PANEL_DEPTH + 2) / band * tiles)), tiles

    def _check(self, *vectors: Array) -> None:
        """The kernels work on bare addresses, so a wrong array must never reach them."""
        shape = (self.layout.size,)
        for vector in vectors:
            if vector.shape != shape or vector.dtype != np.float64 or not vector.flags.c_contiguous:
                raise ValueError(f"a state must be a contiguous float64 array of shape {shape}")

    def _compile(self, update: Equations) -> _Kernel:
        layout, grid, tables = self.layout, self.layout.grid, self.tables
        if stencil_reach(update) > layout.reach:
            raise ValueError("leapfrog's update would reach further than the equations do")
        shape = (grid.dim, layout.tile_rows, grid.free_surface)
        spec = KernelSpec(
            update, layout.main, layout.layer, tables.material_keys, tables.profile_keys, *shape
        )
        return _Kernel(kernel_address(spec), frozenset(field.name for field in update))

    def _compile_part(self, part: Part) -> list[_Kernel]:
        updates = part_updates(self.system.rates, self.system.fields_of(part))
        return [self._compile(update) for update in updates]

    def _make_schedule(
        self, program: Program, sources: tuple[Source, ...], vector_count: int
    ) -> _Schedule:
        layout = self.layout
        indices = np.concatenate([np.zeros(0, np.int64), *(s.indices for s in sources)])
        values = np.concatenate([[], *(source.values for source in sources)])
        owners = np.repeat(np.arange(len(sources)), [len(source.indices) for source in sources])
        order = np.argsort(indices, kind="stable")
        indices, values, owners = indices[order], values[order], owners[order]
        entries, names = layout.identify(indices)
        diagonal = np.zeros(len(names))
        for name in set(names):
            chosen = np.array(names) == name
            diagonal[chosen] = self.discrete.diagonal(self.system.fields[name], entries[chosen])

        passes, scalars, strengths = [], [], []
        for number, line in enumerate(program):
            if isinstance(line, Term):
                old, other = line.out if line.r else line.x, line.y if line.t else line.x
                used = (line.x, line.out, old, other)
                if line.x == line.out or not 0 <= min(used) <= max(used) < vector_count:
                    raise ValueError(f"{line} overwrites its input or names a missing vector")
                passes.append((self.fused_kernel.address, number, *used))
                scalars.append((line.p, line.q, line.r, line.t))
                strengths.append(values)
                continue
            for kernel in self._part_kernels(line.part):
                passes.append((kernel.address, number, 0, 0, 0, 0))
                scalars.append((line.h, 0.0, 0.0, 0.0))
                # The trapezoidal rule divides a source too by 1 − h/2 times H's diagonal.
                receives = np.array([name in kernel.fields for name in names])
                strengths.append(receives * values * line.h / (1 - line.h / 2 * diagonal))
        return _Schedule(
            np.array(passes, dtype=np.int64),
            np.array(scalars, dtype=np.float64),
            np.searchsorted(layout.band_of(entries), np.arange(layout.bands + 1)).astype(np.int64),
            np.stack([indices, owners, entries[:, -1] // LANES], axis=1).astype(np.int64),
            np.array(strengths, dtype=np.float64),
        )


@cache
def _thread_pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


def _sweep_in_threads(
    sweep: Callable[[tuple[int, int], Share], None],
    count: int,
    bands: int,
    threads: int,
) -> None:
    """Share the bands among threads, which meet only twice for many passes.

    Each thread first works on its own share, keeping one band further from its neighbours with
    every pass. The wedges left between the shares are filled afterwards.
    """
    edges = [bands * thread // threads for thread in range(threads + 1)]
    narrowing = [(low, int(low > 0), high, -int(high < bands)) for low, high in pairwise(edges)]
    wedges = [(edge, -1, edge, 1) for edge in edges[1:-1]]
    together = min(_MOST_DEPTH, bands // threads // 4)
    for first in range(0, count, together):
        which = (first, min(together, count - first))
        for mine, *others in (narrowing, wedges):
            running = [_thread_pool(threads - 1).submit(sweep, which, share) for share in others]
            try:
                sweep(which, mine)
            finally:  # the vectors must outlive every thread, even after Ctrl-C
                for future in running:
                    future.result()
