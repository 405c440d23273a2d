"""How time and memory grow with the grid."""

import math
import statistics
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import segyio
from commands import run_command
from tabulate import tabulate
from timing import Work, interleaved
from workloads import (
    LAYER_CELLS,
    MEDIA,
    SPACING,
    built,
    leapfrog_step,
    repeating,
    uneven,
    write_case,
)

import waveint

PLANES, DEGREE = [(540, 214), (906, 342), (1620, 590)], 24
SIDES, TINY_SIDE = (128, 256, 400), 48
# A run this short holds as much memory as a long one.
END_TIME, STEPS = 0.03, 18


def growth2d() -> Iterator[str]:
    """A Faber step on a grid of Marmousi2's size, and on larger ones."""
    rows = []
    for equation in MEDIA:
        _faber_steps(equation, PLANES[0])  # imports and compiles, which tracemalloc must not see
        held, works = zip(*(_faber_steps(equation, cells) for cells in PLANES), strict=True)
        rounds = interleaved({str(k): work for k, work in enumerate(works)}, 7)
        times = [statistics.median(seconds) / 2 for seconds in rounds.values()]
        for n, t, size in zip(map(math.prod, PLANES), times, held, strict=True):
            rows.append([equation, f"{n:,}", t * 1e3, t / n * 1e9, size / 1e6, size / n])
    headers = ["medium", "points", "ms a step", "ns a point", "MB", "bytes a point"]
    yield tabulate(rows, headers, "pipe", floatfmt=("", "", ".1f", ".0f", ".0f", ".0f"))


def growth3d() -> Iterator[str]:
    """An acoustic leapfrog step in float32, with the usual layer and with one of a fixed share."""
    works, held = {}, []
    grids = [(side, layer) for side in SIDES for layer in (LAYER_CELLS, side // 8)]
    for side, layer in grids:
        operator = uneven("acoustic", (side,) * 3, "float32", layer)
        state = operator.zeros()
        state[:] = 0.0  # untouched zeros would all be one page
        works[f"{side} {layer}"] = repeating(operator, leapfrog_step(operator), [state], 6)
        held.append(state.nbytes + operator.engine.tables.materials.nbytes)
    times = [statistics.median(seconds[1:]) / 6 for seconds in interleaved(works, 6).values()]
    rows = [
        [f"{side}³", layer, t * 1e3, t / side**3 * 1e9, size / side**3]
        for (side, layer), t, size in zip(grids, times, held, strict=True)
    ]
    headers = ["grid", "layer", "ms a step", "ns a point", "bytes a point in state and medium"]
    yield tabulate(rows, headers, "pipe", floatfmt=("", "", ".1f", ".2f", ".1f"))


def memory() -> Iterator[str]:
    """The peak of all processes of `waveint run`, as it saves a trace from a cube in float32."""
    rows = []
    for method in ("leapfrog", "leapfrog-corrected"):
        _peak_of_run(method, TINY_SIDE)  # compiles
        least = _peak_of_run(method, TINY_SIDE)
        for side in SIDES:
            peak = _peak_of_run(method, side)
            beyond = (peak - least) / (side**3 - TINY_SIDE**3)
            rows.append([method, f"{side}³", peak / 1e6, peak / side**3, beyond])
    headers = ["method", "grid", "peak MB", "bytes a point", f"beyond a run on {TINY_SIDE}³"]
    yield tabulate(rows, headers, "pipe", floatfmt=("", "", ".0f", ".1f", ".1f"))


def _faber_steps(equation: str, cells: tuple[int, int]) -> tuple[int, Work]:
    """The bytes that a run holds, and two of its steps."""
    with TemporaryDirectory() as folder:
        path = write_case(Path(folder), equation, cells)
        tracemalloc.start()
        problem, _ = built(path)
    method = waveint.load_integrator(f"faber:degree={DEGREE}")
    advance, state = method.stepper(problem, 10 / problem.rectangle.im_max), problem.new_state()
    advance(state, 0.1, 1)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held, partial(advance, state, 0.1, 2)


def _peak_of_run(method: str, side: int) -> int:
    with TemporaryDirectory() as folder:
        path = write_case(Path(folder), "acoustic", (side,) * 3, END_TIME, "float32")
        middle, gather = (side / 2 - LAYER_CELLS) * SPACING, path.with_suffix(".sgy")
        with path.open("a") as case:
            case.write(f"\n[receivers]\npositions = [{[middle] * 3}]\ninterval = 0.002\n")
        words = ["--case", path, "--integrator", method, "--steps", STEPS, "--save", gather]
        finished = run_command("run", *words)
        with segyio.open(gather, ignore_geometry=True) as saved:
            if not saved.trace[0].any():
                raise SystemExit(f"{method} gave no wave on {side}³")
    return finished.peak_bytes


GROUPS = (growth2d, growth3d, memory)
