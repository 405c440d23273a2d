"""waveint: which time integrator solves a wave problem to a given accuracy at the least cost.

The public names are listed in `__init__.pyi`. They load on first use, which keeps the command
line's start-up short. The folders behind them are private; each says what it holds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
