"""A case that is a user's own matrix, from a Matrix Market, NumPy or SciPy file."""

from waveint import Case, hookimpl
from waveint_matrix.case import MatrixCase


@hookimpl
def waveint_cases() -> list[type[Case]]:
    return [MatrixCase]
