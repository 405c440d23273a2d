"""Steppers for methods whose step is a polynomial in H."""

from collections.abc import Callable, Sequence

import numpy as np

from waveint.core.integrator import Stepper
from waveint.core.problem import Problem
from waveint.core.program import Program, Term, program_vectors
from waveint.core.sources import Wavelet
from waveint.stepping.augmentation import source_weights
from waveint.support.arrays import Array

Amplitudes = Callable[[Wavelet, Array], Array]
"""For a wavelet and the start times of some steps: its amplitude in each step and program line."""

_STEPS_PER_TABLE = 4096


def program_stepper(
    problem: Problem, dt: float, program: Program, amplitudes: Amplitudes
) -> Stepper:
    """A stepper that runs `program` once a step."""
    operator, sources = problem.operator, problem.sources
    work = [operator.zeros() for _ in range(program_vectors(program) - 1)]

    def advance(y: Array, t: float, n: int) -> None:
        for first in range(0, n, _STEPS_PER_TABLE):
            count = min(_STEPS_PER_TABLE, n - first)
            table = None
            if sources:
                starts = t + dt * np.arange(first, first + count)
                table = np.stack([amplitudes(s.wavelet, starts) for s in sources], axis=-1)
            operator.execute(program, [y, *work], count, sources, table)

    return advance


def polynomial_stepper(problem: Problem, dt: float, terms: Sequence[Term]) -> Stepper:
    """A stepper that applies the polynomial which `terms` evaluate, sources included."""
    weights = source_weights(terms, dt) if problem.sources else np.empty((0, 0))

    def amplitudes(wavelet: Wavelet, starts: Array) -> Array:
        return wavelet.taylor(starts, dt, len(weights)) @ weights

    return program_stepper(problem, dt, tuple(terms), amplitudes)


def three_term_recurrence(
    coefficients: Sequence[float], scale: float, shift: float, couplings: Sequence[float]
) -> list[Term]:
    """Clenshaw's evaluation of Σ coefficients[j]·P_j·y in place, on three vectors.

    With W = scale·H + shift: P_0 = I, P_1 = W and P_(j+2) = W·P_(j+1) + couplings[j]·P_j.
    """
    a = [float(coefficient) for coefficient in coefficients]
    degree = len(a) - 1
    terms = [Term(out=1, x=0, p=a[-1] * scale, q=a[-1] * shift + a[-2])]
    if degree == 1:  # a term cannot overwrite its own input
        return [*terms, Term(out=0, x=1, p=0.0, q=1.0)]
    newer, older = 1, 2
    for j in range(degree - 2, -1, -1):
        own, coupling = a[j], float(couplings[j])
        if j == degree - 2:  # the oldest vector is a multiple of y, and was never stored
            own, coupling = own + coupling * a[-1], 0.0
        if j:
            terms.append(Term(older, newer, scale, shift, r=coupling, t=own, y=0))
        else:
            terms.append(Term(0, newer, scale, shift, r=own, t=coupling, y=older))
        newer, older = older, newer
    return terms


def forward_recurrence(
    coefficients: Sequence[float],
    scale: float,
    shift: float,
    couplings: Sequence[float],
    done: int = 0,
) -> list[Term]:
    """The sum of `three_term_recurrence`, formed from the lowest degree up, on three vectors.

    Unlike Clenshaw's order it forms every P_j·y, in vector 1 for an odd j and 2 for an even one,
    and it can go on from an earlier sum of degree `done` >= 2. The sum is kept in vector 0.
    """
    a, terms = [float(coefficient) for coefficient in coefficients], []
    for j in range(done + 1, len(a)):
        out, x = 2 - j % 2, 1 + j % 2
        if j == 1:
            terms.append(Term(1, 0, scale, shift))
        elif j == 2:
            terms.append(Term(2, 1, scale, shift, t=float(couplings[0]), y=0))
        else:
            terms.append(Term(out, x, scale, shift, r=float(couplings[j - 2])))
        # Two at a time, which halves the passes that apply no H.
        paired = (j - done) % 2 == 0
        if paired or j == len(a) - 1:
            kept = a[0] if j <= 2 else 1.0
            terms.append(Term(0, out, 0.0, a[j], r=kept, t=a[j - 1] * paired, y=x))
    return terms


def taylor_terms(degree: int, dt: float) -> list[Term]:
    """Horner's rule for the Taylor polynomial of exp(dt·H), nested so that nothing underflows."""
    terms = []
    x = 0
    for k in range(degree, 0, -1):
        out = 0 if k == 1 and x else 1 + x % 2
        terms.append(Term(out, x, p=dt / k, t=1.0, y=0))
        x = out
    return [*terms, Term(out=0, x=x, p=0.0, q=1.0)] if x else terms
