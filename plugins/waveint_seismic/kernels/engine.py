"""Runs terms and programs of one operator on its compiled kernels."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from waveint import Array, Part, Program, Recording, Source
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.kernels.compiler import kernel_address
from waveint_seismic.kernels.emitter import KernelSpec
from waveint_seismic.kernels.layout import Layout, stencil_reach
from waveint_seismic.kernels.schedule import Job, Kernel, Points, make_schedule
from waveint_seismic.kernels.sweeps import one_term, wavefront
from waveint_seismic.kernels.tables import Tables
from waveint_seismic.kernels.updates import combination, fused_update, part_flows, part_updates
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
_NO_AMPLITUDES, _NO_WEIGHTS = np.zeros((0, 0, 0)), np.zeros((0, 0))


class Engine:
    """Owns the tables and kernels of one discretisation. Each is compiled on first use."""

    def __init__(self, discrete: Discretisation, layout: Layout) -> None:
        self.discrete, self.system, self.layout = discrete, discrete.system, layout
        self.tables = Tables(discrete, layout)
        self.header = self.tables.header.ctypes.data
        self._kernels = cache(self._compile_for)
        (self.fused_kernel,) = self._kernels("term", None)
        self._schedule = lru_cache(maxsize=32)(
            partial(make_schedule, discrete, layout, self._kernels)
        )
        self._read_points = lru_cache(maxsize=4)(self._locate)

    def fused(self, x: Array, out: Array, y: Array, scalars: tuple[float, ...]) -> None:
        if x is out:
            raise ValueError("`out` may not be `x`: the stencil would read what it has overwritten")
        x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
        self._check(x, out, y)
        kernel, bands = self.fused_kernel.address, self.layout.bands
        one_term(kernel, x, out, y, scalars, self.header, bands, self.tables.padding)

    def add_part(self, part: Part, x: Array, out: Array, weight: float) -> None:
        x = np.ascontiguousarray(x, np.float64)
        self._check(x, out)
        (kernel,), scalars = self._kernels("combination", part), (0.0, weight, 1.0, 0.0)
        one_term(
            kernel.address, x, out, x, scalars, self.header, self.layout.bands, self.tables.padding
        )

    def execute(
        self,
        program: Program,
        vectors: Sequence[Array],
        recording: Recording,
        sources: Sequence[Source],
        amplitudes: Array | None,
        threads: int,
    ) -> None:
        self._check(*vectors)
        repeats, weights, readings = recording.repeats, recording.weights, recording.readings
        if amplitudes is None or not amplitudes.any():
            sources, amplitudes = (), _NO_AMPLITUDES
        elif amplitudes.shape != (repeats, len(program), len(sources)):
            raise ValueError("amplitudes must have the shape (repeats, lines, sources)")
        fits = readings.shape[1:] == (len(recording.reads), len(recording.points))
        if not fits or (weights is not None and weights.shape != (repeats, len(program))):
            raise ValueError("the recording's readings or weights do not fit its program")
        summed = weights is not None
        schedule = self._schedule(program, tuple(sources), len(vectors), recording.reads, summed)
        addresses = np.array([vector.ctypes.data for vector in vectors], dtype=np.int64)
        forcing = (
            *schedule.source_points,
            schedule.strengths,
            np.ascontiguousarray(amplitudes, np.float64),
        )
        points = self._read_points(recording.points.astype(np.int64).tobytes())
        weights = _NO_WEIGHTS if weights is None else np.ascontiguousarray(weights, np.float64)
        reading = *points, schedule.reads, readings, weights
        blocking, damping = self._blocking(len(vectors)), recording.damping
        tables = self.tables if damping == 1 else self.tables.with_damping(damping)

        def sweep(which: tuple[int, int], share: Share) -> None:
            where = which, share, blocking
            wavefront(
                *schedule[:2], addresses, tables.header.ctypes.data, *where, *forcing, *reading
            )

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

    def _compile(self, update: Equations) -> Kernel:
        layout, grid, tables = self.layout, self.layout.grid, self.tables
        if stencil_reach(update) > layout.reach:
            raise ValueError("leapfrog's update would reach further than the equations do")
        shape = (grid.dim, layout.tile_rows, grid.free_surface)
        spec = KernelSpec(
            update, layout.main, layout.layer, tables.material_keys, tables.profile_keys, *shape
        )
        return Kernel(kernel_address(spec), frozenset(field.name for field in update))

    def _compile_for(self, job: Job, part: Part | None) -> list[Kernel]:
        rates = self.system.rates
        fields = self.system.fields_of(part) if part else list(rates)
        if job in ("update", "flow"):
            updates = (part_updates if job == "update" else part_flows)(rates, fields)
        else:
            updates = [fused_update(rates) if job == "term" else combination(fields)]
        return [self._compile(update) for update in updates]

    def _locate(self, positions: bytes) -> Points:
        points = np.frombuffer(positions, np.int64)
        return Points.of(self.layout, points, np.arange(len(points)))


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
