"""Noticing a solution that grows when nothing drives it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from waveint.core.case import Case

_WINDOWS, _RISING_WINDOWS = 8, 3
# A wave that enters faster rock, or turns from one component into another, gains less than this.
_SUSPICIOUS_GAIN = 3.0
# Below this share of its peak, what is left of a wave is rounding.
_NOISE = 1e-9


class Norms(NamedTuple):
    """The norms of the whole state and of its observed part, at a share of the run."""

    share: float
    state: float
    field: float


def grows(history: Sequence[Norms], quiet_share: float) -> bool:
    """Whether both norms end on a steady rise, well above their lowest since `quiet_share`.

    The lowest counts, not the peak: an unstable mode hides while the wave leaves, and spoils the
    result long before it is as large as the wave was.
    """
    late = np.array([norms[1:] for norms in history if norms.share >= quiet_share])
    if len(late) <= _RISING_WINDOWS:
        return False
    shares = np.array([norms.share for norms in history if norms.share >= quiet_share])
    edges = np.searchsorted(shares, np.linspace(shares[0], shares[-1], _WINDOWS, endpoint=False))
    # The largest in each window, as a standing wave's norm swings.
    envelope = np.maximum.reduceat(late, np.unique(edges))
    return bool(
        (np.diff(envelope[-_RISING_WINDOWS:, 0]) > 0).all()
        and (envelope[-1] > _SUSPICIOUS_GAIN * envelope.min(axis=0)).all()
        and envelope[-1, 1] > _NOISE * max(norms.field for norms in history)
    )


def growth_warning(case: Case) -> str | None:
    """What to tell the user of a case that grows; None where growth may be the true solution."""
    advice = case.growth_advice()
    return advice and f"{case.name}: the wave field grows after its sources have ended; {advice}"
