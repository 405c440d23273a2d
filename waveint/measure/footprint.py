"""How many state vectors a method holds: measured from its allocations, never declared."""

import tracemalloc

from waveint.core.integrator import Integrator
from waveint.core.problem import Problem
from waveint.measure.oscillators import Oscillators
from waveint.support.clock import restart_clock

# Large enough that a method's tables and Python's own objects are a small part of one vector.
_MODES = 2**15
_STEPS_TO_START = 8


def count_vectors(integrator: Integrator, top_frequency: float) -> int | None:
    """The state and the most that the method allocates beside it; None if that cannot be told."""
    restart_clock()
    operator = Oscillators.undamped(top_frequency or 1.0, _MODES)
    dt = 0.5 / operator.rectangle.im_max
    steps = 1 if integrator.errors_add_up else _STEPS_TO_START
    problem = Problem(operator, operator.initial_state(), steps * dt)
    state = problem.new_state()
    operator.fused(problem.initial, state, 1.0)  # the operator's own scratch is not the method's
    try:
        method = integrator.tuned(problem, dt)
        small = Oscillators.undamped(operator.rectangle.im_max, 4)  # imports and compiles
        method.stepper(Problem(small, small.initial_state(), dt), dt)(small.initial_state(), 0.0, 1)
        tracemalloc.start()
        method.stepper(problem, dt)(state, 0.0, steps)
        return 1 + round(tracemalloc.get_traced_memory()[1] / state.nbytes)
    except Exception:  # a method may be written for one operator
        return None
    finally:
        tracemalloc.stop()
