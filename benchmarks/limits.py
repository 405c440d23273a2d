"""What bounds the kernels on this machine: its memory, its arithmetic and its second core."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from lines import Line
from single_passes import ACOUSTIC_CUBE, ELASTIC_CUBE, LARGE_ROUNDS, PRECISIONS, ROUNDS, WORKS
from timing import Work, interleaved, streaming
from workloads import built, faber_pair, leapfrog_step, noise, repeating, uneven

from waveint import Program
from waveint.core.program import program_mvos, program_vectors
from waveint_seismic.operators.wave_operator import WaveOperator


def stream() -> Iterator[Line]:
    for order in (4, 8):
        (_, operator), (_, spare) = (built("TC5", order=order) for _ in range(2))
        label = f"Faber term, TC5, order {order}"
        yield from _beside_streaming(label, operator, _folded(spare), faber_pair, 60, ROUNDS)


def stream3d() -> Iterator[Line]:
    operator, spare = (uneven("elastic", ELASTIC_CUBE, "float64") for _ in range(2))
    for work, make_program, repeats in WORKS:
        label, folded = f"{work}, elastic, {ELASTIC_CUBE[0]}³", _folded(spare)
        yield from _beside_streaming(label, operator, folded, make_program, repeats, LARGE_ROUNDS)


def cores() -> Iterator[Line]:
    """Two runs that share nothing show the most that a second thread could gain."""
    for kind in PRECISIONS:
        operators = (uneven("acoustic", ACOUSTIC_CUBE, kind) for _ in range(2))
        first, second = (repeating(o, leapfrog_step(o), noise(o, 1), 6) for o in operators)
        works = {"at once": _at_once(first, second), "in turn": _in_turn(first, second)}
        interleaved(works, 1)
        label = f"two separate runs at once, {kind}"
        at_once, in_turn = interleaved(works, 2 * LARGE_ROUNDS).values()
        yield Line(label, "one after the other", at_once, in_turn, 12)


def _folded(operator: WaveOperator) -> WaveOperator:
    """Every band becomes the first band, which stays in the nearest caches."""
    tables, layout = operator.engine.tables, operator.engine.layout
    first = slice(layout.halo, layout.halo + 1)
    tables.starts[:] = tables.starts[:, *[first] * len(layout.bands)]
    tables.material_addresses[:] = tables.material_addresses.flat[0]
    return operator


def _beside_streaming(
    label: str,
    operator: WaveOperator,
    folded: WaveOperator,
    make_program: Callable[[WaveOperator], Program],
    repeats: int,
    rounds: int,
) -> Iterator[Line]:
    program = make_program(operator)
    count, mvos = program_vectors(program), round(repeats * program_mvos(program))
    zeros = [folded.zeros() for _ in range(count)]
    works = {
        label: repeating(operator, program, noise(operator, count), repeats),
        "its instructions alone": repeating(folded, program, zeros, repeats),
    }
    interleaved(works, 1)
    seconds = interleaved(works | {"limit": streaming(len(operator.unknowns), mvos)}, rounds)
    for name in works:
        yield Line(name, "streaming limit", seconds[name], seconds["limit"], mvos, True)


def _at_once(first: Work, second: Work) -> Work:
    pool = ThreadPoolExecutor(2)
    return lambda: [job.result() for job in [pool.submit(first), pool.submit(second)]]


def _in_turn(first: Work, second: Work) -> Work:
    return lambda: (first(), second())


GROUPS = (stream, stream3d, cores)
