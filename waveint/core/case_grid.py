"""What the studies ask of a case that lives on a grid."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from waveint.core.findings import Series
from waveint.support.arrays import Array

C = TypeVar("C", covariant=True)


@dataclass(frozen=True)
class Refinement(Generic[C]):
    """How `advise` compares a case between grids, by changing its keys `dx` and `order`."""

    case: C
    """With a relative error on traces, and only the receivers whose traces converge."""
    settings: dict[str, Any]
    """The flags by which `waveint run` discretises the user's case as `case` is."""
    shortest_wave: float
    orders: tuple[int, ...]
    reference_order: int
    limiting_order: float
    """The highest order at which the traces can converge, which a rough medium lowers."""
    aligned: tuple[float, ...] = ()
    """Cell sizes that fit the model, and so may err less than their neighbours."""
    notes: tuple[str, ...] = ()


class CaseGrid(ABC, Generic[C]):
    """A case's grid and stencil. `Case.case_grid` returns one; C is the case's class."""

    scheme: str
    """The equation and the stencil in a few words, without the cell size."""
    refines: bool = False
    """Whether it defines `refinement`."""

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

    def refinement(self) -> Refinement[C]:
        """What `advise` needs, or an InputError that says what the case lacks for it."""
        raise NotImplementedError
