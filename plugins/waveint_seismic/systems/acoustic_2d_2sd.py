from waveint_seismic.expression import Damping, Derivative, Equations, Field, Material
from waveint_seismic.wave_operator import WaveOperator


class Acoustic2D2SD(WaveOperator):
    """2D acoustic waves with second derivatives in space."""

    name = "acoustic-2d-2sd"
    second_derivative = True
    velocities = forced = ("v",)

    @staticmethod
    def equations(order: int, stable: bool = False) -> Equations:
        u, v = Field("u", "nn"), Field("v", "nn")
        wx, wz = Field("wx", "hn", layer_only=True), Field("wz", "nh", layer_only=True)
        c2, bx, bz = Material("c2"), Damping(0), Damping(1)
        Dx, Dz = Derivative(0, order, stable), Derivative(1, order, stable)
        return {
            u: v,
            v: c2 * (Dx.twice(u) + Dz.twice(u) + Dx(wx) + Dz(wz)) - (bx + bz) * v - bx * bz * u,
            wx: (bz - bx) * Dx(u) - bx * wx,
            wz: (bx - bz) * Dz(u) - bz * wz,
        }
