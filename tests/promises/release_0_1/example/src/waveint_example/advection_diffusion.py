import numpy as np
from pydantic import Field

from waveint import Array, Operator, Rectangle


class AdvectionDiffusion(Operator):
    """u' = diffusivity·u_xx − speed·u_x on a ring of length one, by centred differences."""

    name = "advection-diffusion"

    size: int = Field(default=200, ge=3)
    speed: float = 1.0
    diffusivity: float = Field(default=0.01, ge=0)

    @property
    def rectangle(self) -> Rectangle:
        return Rectangle(-4 * self.diffusivity * self.size**2, 0.0, abs(self.speed) * self.size)

    def apply(self, x: Array, out: Array) -> None:
        ahead, behind = np.roll(x, -1), np.roll(x, 1)
        out[:] = self.diffusivity * self.size**2 * (ahead - 2 * x + behind)
        out -= self.speed * self.size / 2 * (ahead - behind)
