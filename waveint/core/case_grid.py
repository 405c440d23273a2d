"""What the studies ask of a case that lives on a grid."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from waveint.core.findings import Series
from waveint.support.arrays import Array

C = TypeVar("C", covariant=True)


class CaseGrid(ABC, Generic[C]):
    """A case's grid and stencil. `Case.case_grid` returns one; C is the case's class."""

    scheme: str
    """The equation and the stencil in a few words, without the cell size."""

    @abstractmethod
    def courant_scale(self) -> tuple[float, float] | None:
        """(the Courant number of a unit step, Λ·Δt at a Courant number of one)."""

    def dispersion(self) -> Series | None:
        """Numerical over true speed, against the wavenumber as a share of Nyquist's."""
        return None

    def coordinates(self) -> list[Array]:
        """Along each axis, where the values of the operator's `observe` lie."""
        return []

    @abstractmethod
    def coarsened(self, unknowns: int) -> C:
        """The case on a grid with about that many unknowns, unless it has fewer."""

    def boundary_variants(self) -> dict[str, C]:
        """The case with other boundaries, each under a label."""
        return {}
