"""Regions of the complex plane that hold a spectrum. All are symmetric about the real axis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Ellipse(NamedTuple):
    """Centre `d` on the real axis, real semi-axis `a` and imaginary semi-axis `b`."""

    d: float
    a: float
    b: float

    @property
    def capacity(self) -> float:
        """γ, the mean of the semi-axes."""
        return (self.a + self.b) / 2

    @property
    def focal_square(self) -> float:
        """κ, the squared focal distance; negative for a tall ellipse."""
        return self.a**2 - self.b**2

    def scaled(self, factor: float) -> "Ellipse":
        return Ellipse(self.d * factor, self.a * factor, self.b * factor)

    def outline(self, count: int = 201) -> NDArray[np.complex128]:
        angles = np.linspace(0, 2 * np.pi, count)
        return self.d + self.a * np.cos(angles) + 1j * self.b * np.sin(angles)


class Rectangle(NamedTuple):
    """[re_min, re_max] × i[−im_max, im_max]."""

    re_min: float
    re_max: float
    im_max: float

    @classmethod
    def checked(cls, limits: tuple[float, float, float]) -> "Rectangle":
        """The rectangle with these limits, or a ValueError if they describe none."""
        values = [float(limit) for limit in limits]
        finite = len(values) == 3 and all(map(math.isfinite, values))
        if not finite or values[0] > values[1] or values[2] < 0:
            raise ValueError(
                "a spectral rectangle is three finite numbers (re_min, re_max, im_max) with "
                f"re_min <= re_max and im_max >= 0, not {tuple(values)}"
            )
        return cls(*values)

    @property
    def centre(self) -> float:
        return (self.re_min + self.re_max) / 2

    @property
    def half_width(self) -> float:
        return (self.re_max - self.re_min) / 2

    @property
    def radius(self) -> float:
        """The largest modulus of any point."""
        return math.hypot(max(-self.re_min, self.re_max), self.im_max)

    def least_ellipse(self) -> Ellipse:
        """The enclosing ellipse of least capacity."""
        p, q = self.half_width ** (2 / 3), self.im_max ** (2 / 3)
        return Ellipse(self.centre, p * math.sqrt(p + q), q * math.sqrt(p + q))

    def circle(self) -> Ellipse:
        """The smallest enclosing circle."""
        radius = math.hypot(self.half_width, self.im_max)
        return Ellipse(self.centre, radius, radius)

    def excess(self, points: NDArray[np.inexact]) -> float:
        """How far the worst of `points` lies outside; zero if all are inside."""
        beyond = (self.re_min - points.real, points.real - self.re_max)
        return max(0.0, float(np.max([*beyond, np.abs(points.imag) - self.im_max])))

    def outline(self) -> NDArray[np.complex128]:
        real = np.array([self.re_min, self.re_max, self.re_max, self.re_min, self.re_min])
        return real + 1j * self.im_max * np.array([-1, -1, 1, 1, -1])
