from functools import cached_property

from waveint import Rectangle
from waveint_seismic.elastic_spectrum import frequency_bound, has_strong_contrast
from waveint_seismic.expression import Damping, Derivative, Equations, Field, Material
from waveint_seismic.wave_operator import WaveOperator

# Where strong contrasts cross the layer, some modes grow at up to this share of its strength.
_GROWTH_PER_STRENGTH = 1 / 20


class Elastic2D(WaveOperator):
    """2D elastic waves in displacement, velocity and stress."""

    name = "elastic-2d"
    observed = "ux"
    velocities = forced = ("vx", "vz")

    @staticmethod
    def equations(order: int) -> Equations:
        ux, vx, uz, vz = Field("ux", "nn"), Field("vx", "nn"), Field("uz", "hh"), Field("vz", "hh")
        Txx, Tzz, Txz = Field("Txx", "hn"), Field("Tzz", "hn"), Field("Txz", "nh")
        wxx, wzz = Field("wxx", "hn", layer_only=True), Field("wzz", "hn", layer_only=True)
        wxz, wzx = Field("wxz", "nh", layer_only=True), Field("wzx", "nh", layer_only=True)
        per_rho, M, lam, mu = (Material(name) for name in ("per_rho", "M", "lam", "mu"))
        bx, bz = Damping(0), Damping(1)
        Dx, Dz = Derivative(0, order), Derivative(1, order)
        return {
            ux: vx,
            uz: vz,
            vx: (Dx(Txx + wxx) + Dz(Txz + wxz)) * per_rho - (bx + bz) * vx - bx * bz * ux,
            vz: (Dx(Txz + wzx) + Dz(Tzz + wzz)) * per_rho - (bx + bz) * vz - bx * bz * uz,
            Txx: M * Dx(vx) + lam * Dz(vz),
            Tzz: lam * Dx(vx) + M * Dz(vz),
            Txz: mu * (Dz(vx) + Dx(vz)),
            wxx: (bz - bx) * M * Dx(ux) - bx * wxx,
            wxz: (bx - bz) * mu * Dz(ux) - bz * wxz,
            wzx: (bz - bx) * mu * Dx(uz) - bx * wzx,
            wzz: (bx - bz) * M * Dz(uz) - bz * wzz,
        }

    @cached_property
    def rectangle(self) -> Rectangle:
        """The acoustic formula, widened where contrasts make it no bound."""
        may_grow = self.medium.is_gridded or has_strong_contrast(self.grid, self.medium)
        return Rectangle(
            -self.grid.max_damping,
            self.grid.layer_strength * _GROWTH_PER_STRENGTH if may_grow else 0.0,
            frequency_bound(self.grid, self.medium, self.order, self.top_frequency),
        )
