"""The acoustic operators."""

from typing import ClassVar

from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.systems.acoustic import acoustic_1sd, acoustic_2sd


class Acoustic1D1SD(WaveOperator):
    """1D acoustic waves with first derivatives in space."""

    name = "acoustic-1d-1sd"
    dim = 1
    equations: ClassVar = staticmethod(acoustic_1sd)


class Acoustic1D2SD(WaveOperator):
    """1D acoustic waves with a second derivative in space."""

    name = "acoustic-1d-2sd"
    dim = 1
    equations: ClassVar = staticmethod(acoustic_2sd)


class Acoustic2D1SD(WaveOperator):
    """2D acoustic waves with first derivatives in space."""

    name = "acoustic-2d-1sd"
    dim = 2
    equations: ClassVar = staticmethod(acoustic_1sd)


class Acoustic2D2SD(WaveOperator):
    """2D acoustic waves with second derivatives in space."""

    name = "acoustic-2d-2sd"
    dim = 2
    equations: ClassVar = staticmethod(acoustic_2sd)
