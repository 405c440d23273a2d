from waveint_seismic.expression import Damping, Derivative, Equations, Field, Material
from waveint_seismic.wave_operator import WaveOperator


class Acoustic2D1SD(WaveOperator):
    """2D acoustic waves with first derivatives in space."""

    name = "acoustic-2d-1sd"
    velocities = ("vx", "vz")
    forced = ("u",)

    @staticmethod
    def equations(order: int, stable: bool = False) -> Equations:
        u, vx, vz = Field("u", "nn"), Field("vx", "hn"), Field("vz", "nh")
        wx, wz = Field("wx", "nn", layer_only=True), Field("wz", "nn", layer_only=True)
        c2, bx, bz = Material("c2"), Damping(0), Damping(1)
        Dx, Dz = Derivative(0, order), Derivative(1, order)
        return {
            u: c2 * (Dx(vx) + Dz(vz) - wx - wz),
            vx: Dx(u) - bx * vx,
            vz: Dz(u) - bz * vz,
            wx: bx * (Dx(vx) - wx),
            wz: bz * (Dz(vz) - wz),
        }
