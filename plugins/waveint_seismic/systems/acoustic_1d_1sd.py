from waveint_seismic.expression import Damping, Derivative, Equations, Field, Material
from waveint_seismic.wave_operator import WaveOperator


class Acoustic1D1SD(WaveOperator):
    """1D acoustic waves with first derivatives in space."""

    name = "acoustic-1d-1sd"
    velocities = ("v",)
    forced = ("u",)

    @staticmethod
    def equations(order: int, stable: bool = False) -> Equations:
        u, v, w = Field("u", "n"), Field("v", "h"), Field("w", "n", layer_only=True)
        c2, beta, D = Material("c2"), Damping(0), Derivative(0, order)
        return {
            u: c2 * (D(v) - w),
            v: D(u) - beta * v,
            w: beta * (D(v) - w),
        }
