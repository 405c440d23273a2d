"""One line of the table of results."""

import statistics
from dataclasses import dataclass

from timing import ratio

HEADERS = ["work", "against", "waveint", "peer", "ratio"]


@dataclass
class Line:
    """`ours` and `theirs` are seconds for `units` pieces of work in each round."""

    work: str
    against: str
    ours: list[float]
    theirs: list[float]
    units: float = 1
    as_cost: bool = False
    """Whether the peer is a limit, which waveint is expected to exceed."""

    def cells(self) -> list[str]:
        median, low, high = ratio(*[self.theirs, self.ours][:: -1 if self.as_cost else 1])
        found = f"{median:.2f}× {'as long' if self.as_cost else 'as fast'}"
        found += f" ({low:.2f} to {high:.2f})" * (len(self.ours) > 1)
        medians = (statistics.median(side) / self.units for side in (self.ours, self.theirs))
        return [self.work, self.against, *map(_duration, medians), found]


def _duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{seconds * scale:.3g} {unit}"
