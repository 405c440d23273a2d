"""A program, its sources and its readings, as the tables that `sweeps.wavefront` follows."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from waveint import Array, Indices, Part, PartFlow, Program, Source, Term
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.kernels.layout import Layout

Job = Literal["term", "combination", "update", "flow"]
KernelsFor = Callable[[Job, Part | None, bool], list["Kernel"]]
"""(job, part, whether the new values are also summed) → the passes that do it."""


class Kernel(NamedTuple):
    address: int
    fields: frozenset[str]


class Points(NamedTuple):
    """Positions in a state, sorted by band."""

    band_starts: Indices
    """For each band: the first of its points."""
    table: Indices
    """For each point: its position, its owner (a source, or a column of readings), and its tile."""

    @classmethod
    def of(cls, layout: Layout, positions: Indices, owners: Indices) -> "Points":
        order = np.argsort(positions, kind="stable")
        band, tile, *_ = layout.place(positions[order])
        starts = np.searchsorted(band, np.arange(layout.band_count + 1))
        table = np.stack([positions[order], owners[order], tile], axis=1)
        return cls(starts.astype(np.int64), table.astype(np.int64))


class Schedule(NamedTuple):
    passes: Indices
    """For each pass: its kernel; its line of the program; the vectors x, out, old and y; whether
    its q is a weight of the recording; and the first and the end of its `reads`."""
    scalars: Array
    """For each pass: p, q, r and t."""
    reads: Indices
    """For each reading of a repeat: its number in the recording, and its vector."""
    source_points: Points
    strengths: Array
    """For each pass and source point: what an amplitude of one adds there."""


def make_schedule(
    discrete: Discretisation,
    layout: Layout,
    kernels: KernelsFor,
    program: Program,
    sources: Sequence[Source],
    vector_count: int,
    reads: Sequence[tuple[int, int]],
    summed: bool,
) -> Schedule:
    """With `summed`, each part that is advanced is also added to vector 1."""
    from scipy.special import exprel

    positions = np.concatenate([np.zeros(0, np.int64), *(source.indices for source in sources)])
    owners = np.repeat(np.arange(len(sources)), [len(source.indices) for source in sources])
    values = np.concatenate([[], *(s.values for s in sources)])[
        np.argsort(positions, kind="stable")
    ]
    entries, names = layout.identify(np.sort(positions))
    diagonal = np.zeros(len(names))
    for name in set(names):
        chosen = np.array(names) == name
        diagonal[chosen] = discrete.diagonal(discrete.system.fields[name], entries[chosen])

    passes, scalars, strengths = [], [], []
    read_table: list[tuple[int, int]] = []

    def add(
        kernel: Kernel, line: int, used: Sequence[int], pqrt: Sequence[float], push: Array
    ) -> None:
        if not 0 <= min(used) <= max(used) < vector_count:
            raise ValueError(f"{program[line]} names a missing vector")
        passes.append([kernel.address, line, *used, 0, 0, 0])
        scalars.append(pqrt)
        strengths.append(push)

    for number, line in enumerate(program):
        if isinstance(line, Term):
            if line.x == line.out:
                raise ValueError(f"{line} overwrites its input")
            # A vector whose weight is zero is replaced by x, which is in the cache anyway.
            used = line.x, line.out, line.out if line.r else line.x, line.y if line.t else line.x
            (kernel,) = kernels("term" if line.p else "combination", None, False)
            add(kernel, number, used, (line.p, line.q, line.r, line.t), values)
        else:
            # A source too is weighted by the mean of its field's own damping over the step.
            exact, z = isinstance(line, PartFlow), line.h * diagonal
            push = values * line.h * exprel(z) if exact else values * line.h / (1 - z / 2)
            for kernel in kernels("flow" if exact else "update", line.part, summed):
                receives = np.array([name in kernel.fields for name in names])
                add(
                    kernel, number, (0, 0, 0, int(summed)), (line.h, 0.0, 0.0, 0.0), receives * push
                )
                passes[-1][6] = summed
        own = [(k, vector) for k, (after, vector) in enumerate(reads) if after == number]
        passes[-1][7:] = len(read_table), len(read_table) + len(own)
        read_table += own
    if len(read_table) < len(reads) or not all(0 <= v < vector_count for _, v in read_table):
        raise ValueError("a reading names a missing line or vector")
    return Schedule(
        np.array(passes, dtype=np.int64),
        np.array(scalars, dtype=np.float64),
        np.array(read_table, dtype=np.int64).reshape(-1, 2),
        Points.of(layout, positions, owners),
        np.array(strengths, dtype=np.float64),
    )
