"""Time and memory of a Faber step on a grid of Marmousi2's size and on finer ones.

python benchmarks/scaling.py
"""

import math
import statistics
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from tabulate import tabulate
from timing import Work, interleaved

import waveint

SHAPE, SPACING, DEGREE = (500, 174), 0.02, 24
FACTORS = (1, 3, 10)
MEDIA = {
    "acoustic": {"velocity": (1.5, 4.7)},
    "elastic": {"vp": (1.5, 4.7), "vs": (0.8, 2.7), "density": (1.0, 2.6)},
}


def write_case(folder: Path, equation: str) -> Path:
    """A model that varies along both axes, as a real one does."""
    lines = [f'equation = "{equation}"', f"dx = {SPACING}", "end_time = 2.0"]
    for name, limits in MEDIA[equation].items():
        np.save(
            folder / f"{name}.npy",
            np.outer(np.linspace(0.9, 1, SHAPE[0]), np.linspace(*limits, SHAPE[1])),
        )
        lines += [f"[medium.{name}]", f'file = "{name}.npy"', f"spacing = {SPACING}"]
    lines += ["[[source]]", "position = [5.0, 0.1]", "frequency = 10"]
    (folder / "case.toml").write_text("\n".join(lines))
    return folder / "case.toml"


def prepare(path: Path, factor: int) -> tuple[int, int, Work]:
    """The cells, the bytes that a run holds, and a run of a few steps."""
    case = waveint.load_case(path, dx=SPACING / math.sqrt(factor))
    tracemalloc.start()
    problem = case.build()
    advance = waveint.load_integrator(f"faber:degree={DEGREE}").stepper(
        problem, 10 / problem.rectangle.im_max
    )
    state = problem.new_state()
    advance(state, 0.1, 1)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return problem.operator.observe(state).size, held, partial(advance, state, 0.1, 4)


def main() -> None:
    rows = []
    for equation in MEDIA:
        with tempfile.TemporaryDirectory() as folder:
            path = write_case(Path(folder), equation)
            prepare(path, 1)  # imports and compiles, which the count of bytes must not see
            cells, held, works = zip(*(prepare(path, factor) for factor in FACTORS), strict=True)
        rounds = interleaved({str(k): work for k, work in enumerate(works)}, 9)
        times = [statistics.median(seconds) / 4 for seconds in rounds.values()]
        for n, t, size in zip(cells, times, held, strict=True):
            per_cell = (t / n / (times[0] / cells[0]), size / n / (held[0] / cells[0]))
            rows.append([equation, f"{n:,}", f"{t * 1e3:.3g}", f"{size / 1e6:.0f}", *per_cell])
    headers = ["medium", "points", "ms a step", "MB", "time a point", "memory a point"]
    print(tabulate(rows, headers, "pipe", floatfmt=".2f"))


if __name__ == "__main__":
    main()
