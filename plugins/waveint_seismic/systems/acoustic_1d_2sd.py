from waveint_seismic.expression import Damping, Derivative, Equations, Field, Material
from waveint_seismic.wave_operator import WaveOperator


class Acoustic1D2SD(WaveOperator):
    """1D acoustic waves with a second derivative in space."""

    name = "acoustic-1d-2sd"
    second_derivative = True
    velocities = forced = ("v",)

    @staticmethod
    def equations(order: int, stable: bool = False) -> Equations:
        u, v, w = Field("u", "n"), Field("v", "n"), Field("w", "h", layer_only=True)
        c2, beta, D = Material("c2"), Damping(0), Derivative(0, order, stable)
        return {
            u: v,
            v: c2 * (D.twice(u) + D(w)) - beta * v,
            w: -beta * (w + D(u)),
        }
