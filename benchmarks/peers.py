"""Times waveint beside Devito, SciPy and the streaming limit, and prints a Markdown table.

    python benchmarks/peers.py [GROUP ...]

Every comparison first checks that both sides compute the same result. Devito comes with the
extra [peers]; the groups stream, scipy, overhead and sweep run without it.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import psutil
from scipy.sparse.linalg import expm_multiply
from tabulate import tabulate
from timing import Work, interleaved, ratio, streaming

import waveint
from waveint import Array, PartUpdate, Problem, Program, Solver, Term
from waveint.core.program import program_mvos, program_vectors
from waveint.measure.running import Runner
from waveint.support.machine import environment
from waveint_integrators.faber_series import faber_terms
from waveint_seismic.operators.wave_operator import WaveOperator

ROUNDS = 41
SWEEP = ["bench", "--case", "TC5", "--degrees", "3:40", "--jobs", "2"]


@dataclass
class Line:
    """`ours` and `theirs` are seconds for `units` pieces of work in each round."""

    work: str
    against: str
    ours: list[float]
    theirs: list[float]
    units: float
    faster: float | None = None
    within: float | None = None

    def cells(self) -> list[str]:
        as_cost = self.faster is None
        median, low, high = ratio(*[self.theirs, self.ours][:: -1 if as_cost else 1])
        found = f"{median:.2f}× {'as long' if as_cost else 'faster'}"
        found += f" ({low:.2f} to {high:.2f})" * (len(self.ours) > 1)
        target = "" if self.within is None else f"at most {self.within:g}×: "
        if self.faster is not None:
            target = f"{self.faster:g}× faster: "
        met = median >= self.faster if self.faster else median <= (self.within or 0)
        times = (
            _duration(statistics.median(side) / self.units) for side in (self.ours, self.theirs)
        )
        return [
            self.work,
            self.against,
            *times,
            found,
            target and target + ("met" if met else "missed"),
        ]


def _duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"


def _built(name: str, **settings: Any) -> tuple[Problem, WaveOperator]:
    problem = waveint.load_case(name, **settings).build()
    assert isinstance(problem.operator, WaveOperator)
    return problem, problem.operator


def _faber_pair(operator: WaveOperator) -> Program:
    """Two inner terms of Clenshaw's recurrence, with all four weights, that can repeat for ever."""
    rectangle = operator.rectangle
    first, second = faber_terms(rectangle.least_ellipse(), 9 / rectangle.im_max, 20)[10:12]
    return first, second


def _states(operator: WaveOperator, count: int) -> list[Array]:
    states = [operator.zeros() for _ in range(count)]
    for seed, state in enumerate(states):
        state[operator.unknowns] = np.random.default_rng(seed).standard_normal(
            len(operator.unknowns)
        )
    return states


def _require_same(ours: Array, theirs: Array, limit: float = 1e-10) -> None:
    gap = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    if not gap < limit:
        raise SystemExit(f"the two sides differ by {gap:.1e}")


def _ours(
    operator: WaveOperator,
    program: Program,
    states: Sequence[Array],
    repeats: int,
    threads: int = 1,
) -> Work:
    return lambda: operator.execute(program, states, repeats, threads=threads)


def _beside_devito(
    label: str,
    operator: WaveOperator,
    program: Program,
    repeats: int,
    target: float,
    large: bool = False,
) -> Iterator[Line]:
    from devito_peer import DevitoPeer

    states = _states(operator, program_vectors(program))
    peer = DevitoPeer(operator, program, len(states))
    peer.load(states)
    option = peer.tune(repeats)
    peer.load(states)
    works = {"ours": _ours(operator, program, states, repeats), "devito": peer.run}
    interleaved(works, 1)
    for number, state in enumerate(states):
        _require_same(state[operator.unknowns], peer.unknowns(number))
    if large:
        works["threads"] = _ours(operator, program, states, repeats, threads=2)
    seconds = interleaved(works, 7 if large else ROUNDS)
    units = repeats * (program_mvos(program) if "term" in label else 1)
    yield Line(label, f"Devito ({option})", seconds["ours"], seconds["devito"], units, target)
    if large:
        yield Line(
            f"{label}, two threads", "one thread", seconds["threads"], seconds["ours"], units, 1.6
        )


def stream() -> Iterator[Line]:
    for order in (4, 8):
        _, operator = _built("TC5", order=order)
        # Every band is the same band, which stays in the nearest cache.
        _, folded = _built("TC5", order=order)
        folded.engine.tables.starts[:] = folded.engine.tables.starts[:, 1:2]
        program, zeros = _faber_pair(operator), [folded.zeros() for _ in range(3)]
        works = {
            "ours": _ours(operator, program, _states(operator, 3), 60),
            "folded": _ours(folded, program, zeros, 60),
            "limit": streaming(len(operator.unknowns), 120),
        }
        seconds, label = interleaved(works, ROUNDS), f"Faber term, TC5, order {order}"
        yield Line(label, "streaming limit", seconds["ours"], seconds["limit"], 120, within=1.5)
        yield Line(
            "its instructions alone", "streaming limit", seconds["folded"], seconds["limit"], 120
        )


def terms() -> Iterator[Line]:
    cases: list[tuple[str, str, dict[str, Any], float]] = [
        ("TC5, order 4", "TC5", {}, 2.5),
        ("TC5, order 8", "TC5", {"order": 8}, 2.5),
        ("TC5, 1SD", "TC5", {"formulation": "1sd"}, 2),
        ("TC7, elastic", "TC7", {}, 2),
    ]
    for label, name, settings, target in cases:
        _, operator = _built(name, **settings)
        yield from _beside_devito(
            f"Faber term, {label}", operator, _faber_pair(operator), 30, target
        )


def steps() -> Iterator[Line]:
    _, operator = _built("TC5")
    dt = 1 / operator.rectangle.im_max
    leapfrog = (PartUpdate("Q", dt), PartUpdate("P", dt))
    yield from _beside_devito("leapfrog step, TC5", operator, leapfrog, 60, 1)
    # Without a source RK(9,7) is the Taylor polynomial; Devito gets Horner's rule too.
    horner: tuple[Term, ...] = tuple(waveint.taylor_terms(9, dt))
    yield from _beside_devito("RK(9,7) step, TC5", operator, horner, 8, 1)


def large() -> Iterator[Line]:
    _, operator = _built("TC5", dx=0.002)
    yield from _beside_devito(
        "Faber term, 4000 × 4000", operator, _faber_pair(operator), 9, 2, True
    )


def scipy() -> Iterator[Line]:
    problem, operator = _built("TC5")
    solver, matrix = waveint.load_integrator("faber-auto"), problem.end_time * operator.matrix
    assert isinstance(solver, Solver)
    ends: dict[str, Array] = {}

    def ours() -> None:
        ends["ours"] = Runner(problem).solve(solver, 1e-10).state[operator.unknowns]

    def theirs() -> None:
        ends["scipy"] = expm_multiply(matrix, problem.initial[operator.unknowns])

    ours()
    seconds = interleaved({"ours": ours, "scipy": theirs}, 3)
    _require_same(ends["ours"], ends["scipy"])
    yield Line(
        "TC5 to its end at 1e-10",
        "expm_multiply on CSR",
        seconds["ours"],
        seconds["scipy"],
        1,
        faster=50,
    )


def overhead() -> Iterator[Line]:
    problem, operator = _built("TC2")
    method, count = waveint.load_integrator("faber:degree=20"), 864
    problem = replace(problem, initial=_states(operator, 1)[0])
    program = tuple(faber_terms(operator.rectangle.least_ellipse(), problem.end_time / count, 20))
    states = [problem.new_state() for _ in range(3)]
    bare = _ours(operator, program, states, count)
    bare()
    _require_same(Runner(problem).steps(method, count).state, states[0])
    seconds = interleaved(
        {"run": lambda: Runner(problem).steps(method, count), "bare": bare}, ROUNDS
    )
    label = "Faber term in a counted run, TC2"
    yield Line(label, "the bare kernel", seconds["run"], seconds["bare"], 20 * count, within=1.3)


def _command(cache: str, *flags: str) -> tuple[str, float, float]:
    """What the main job prints, its seconds, and the peak memory of all its processes."""
    words, peak = [sys.executable, "-m", "waveint", *SWEEP, *flags], 0
    with tempfile.TemporaryFile("w+") as printed:
        began = time.perf_counter()
        process = psutil.Popen(words, stdout=printed, env=os.environ | {"WAVEINT_CACHE_DIR": cache})
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.5)
        seconds = time.perf_counter() - began
        printed.seek(0)
        return printed.read(), seconds, peak


def sweep() -> Iterator[Line]:
    _, operator = _built("TC5")
    limit = {"limit": streaming(len(operator.unknowns), 10_000, cores=2)}
    with tempfile.TemporaryDirectory() as cache:
        before = interleaved(limit, 3)["limit"]
        printed, seconds, peak = _command(cache, "--format", "json")
        after = interleaved(limit, 3)["limit"]
        table, again, _ = _command(cache)
        quick = _command(cache, "--quick", "--no-cache")[1]
    rows = json.loads(printed)["rows"]
    if any(row["status"] != "measured" for row in rows):
        raise SystemExit("a row of the sweep was not measured")
    print(table)
    print(f"{seconds:.0f} s and {peak / 1e6:.0f} MB; {again:.1f} s again; --quick {quick:.0f} s\n")
    mvos = sum(row["mvos"] for row in rows)
    at_limit = mvos * statistics.mean(before + after) / 20_000
    against = f"its {mvos:,.0f} MVOs at the limit"
    yield Line("the TC5 sweep, two cores", against, [seconds], [at_limit], 1, within=2)


GROUPS: dict[str, Callable[[], Iterator[Line]]] = {
    group.__name__: group for group in (stream, terms, steps, large, scipy, overhead, sweep)
}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - set(GROUPS):
        raise SystemExit(f"unknown group {unknown.pop()!r}; the groups are {', '.join(GROUPS)}")
    rows = []
    for name in names or GROUPS:
        for line in GROUPS[name]():
            rows.append(line.cells())
            print(*rows[-1], sep=" | ", file=sys.stderr)
    print(tabulate(rows, ["work", "against", "waveint", "peer", "ratio", "target"], "pipe"))
    print("\n" + "; ".join(f"{key}: {value}" for key, value in environment().items()))


if __name__ == "__main__":
    main(sys.argv[1:])
