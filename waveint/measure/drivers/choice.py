"""The one place that tells the kinds of method apart."""

from typing import Any

from waveint.core.integrator import Integrator, Solver
from waveint.measure.drivers.base import Driver
from waveint.measure.drivers.self_stepping import SelfSteppingDriver
from waveint.measure.drivers.stepped import SteppedDriver


def driver_for(method: Integrator) -> Driver[Any]:
    return SelfSteppingDriver(method) if isinstance(method, Solver) else SteppedDriver(method)
