"""Refusing values that no earth model holds."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from waveint_seismic.units import UNITS

# Where a model's largest value lies, in the default unit. Each range is narrower than the factor
# between two common units, so a wrong unit cannot pass.
_LARGEST_VALUE = {"velocity": (0.03, 20.0), "density": (0.03, 25.0), "modulus": (1e-4, 2000.0)}
_AMPLITUDE_SHARE = 0.1


def plausible_units(kind: str, largest: float) -> list[str]:
    low, high = _LARGEST_VALUE[kind]
    return [unit for unit, size in UNITS[kind].items() if low <= largest * size <= high]


def check_magnitude(kind: str, largest: float, unit: str) -> None:
    fitting = plausible_units(kind, largest)
    if unit not in fitting:
        advice = f'; is the unit "{fitting[0]}"?' if fitting else ""
        raise ValueError(f"a {kind} of {largest:g} {unit} is implausible{advice}")


def check_samples(
    kind: str, values: NDArray, may_be_zero: bool, locate: Callable[[NDArray], str]
) -> None:
    """Refuse samples that are not finite or not positive; `locate` says where they are."""
    if not np.isfinite(values).all():
        raise ValueError(f"it holds NaN or infinite values: {locate(~np.isfinite(values))}")
    if np.mean(values < 0) > _AMPLITUDE_SHARE and values.max() > 0:
        raise ValueError(
            f"its values run from {values.min():g} to {values.max():g} and "
            f"{np.mean(values < 0):.0%} are negative: they look like seismic amplitudes, "
            f"not a {kind} model"
        )
    if (values < 0).any():
        raise ValueError(f"it holds a negative {kind}: {locate(values < 0)}")
    if not may_be_zero and not values.all():
        raise ValueError(f"it holds a zero {kind}: {locate(values == 0)}")
