"""Finite-difference weights of any even order, as exact fractions, and their Fourier symbols."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import prod

import numpy as np

from waveint import Array

Weights = tuple[Fraction, ...]


@cache
def first_derivative(order: int) -> Weights:
    """The staggered weights c_k of f(x + (k − ½)·dx) − f(x − (k − ½)·dx), for k = 1, 2, ..."""
    spans = [2 * k - 1 for k in _pairs(order)]
    return tuple(share / span for share, span in zip(_richardson(spans), spans, strict=True))


@cache
def second_derivative(order: int) -> Weights:
    """The centred weights of f(x), and then of f(x + k·dx) + f(x − k·dx)."""
    pairs = _pairs(order)
    sides = [share / k**2 for share, k in zip(_richardson(pairs), pairs, strict=True)]
    return (-2 * sum(sides, Fraction()), *sides)


@cache
def layer_derivative(order: int) -> Weights:
    """A first derivative whose symbol nowhere exceeds that of `second_derivative(order)`.

    Above order 2, the symbol of the same order is too large for short waves, and that of the next
    lower order never is. Order 2 alone would make a layer reflect 0.6%, so order 4 takes only an
    eighth of it.
    """
    own = first_derivative(order)
    if order == 2:
        return own
    lower = first_derivative(order - 2)
    if order > 4:
        return lower
    return tuple((7 * a + b) / 8 for a, b in zip(own, (*lower, Fraction()), strict=True))


def first_symbol(weights: Weights, phase: Array) -> Array:
    """The wavenumber that a staggered stencil gives a wave of `phase` radians a cell, times dx."""
    pairs = [2 * float(w) * np.sin((k + 0.5) * phase) for k, w in enumerate(weights)]
    return np.asarray(np.sum(pairs, axis=0))


def second_symbol(weights: Weights, phase: Array) -> Array:
    """The same for a centred second derivative: the root of its symbol's magnitude."""
    # 1 − cos as a squared sine, which does not cancel for long waves.
    squares = [4 * float(w) * np.sin(k * phase / 2) ** 2 for k, w in enumerate(weights)]
    return np.asarray(np.sqrt(np.sum(squares, axis=0)))


def _pairs(order: int) -> range:
    if order < 2 or order % 2:
        raise ValueError(f"the order of a stencil is even and at least 2, not {order}")
    return range(1, order // 2 + 1)


def _richardson(spans: Sequence[int]) -> list[Fraction]:
    """The shares that extrapolate centred differences over `spans` to a span of zero."""
    return [
        prod((Fraction(b * b, b * b - a * a) for b in spans if b != a), start=Fraction(1))
        for a in spans
    ]
