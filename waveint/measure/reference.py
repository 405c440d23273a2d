"""The reference solution, its own accuracy, and errors against it."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from waveint.core.integrator import Integrator
from waveint.core.regions import Rectangle
from waveint.execution.cache import Cache
from waveint.execution.process import PREPARATION_SECONDS
from waveint.measure.built_case import BuiltCase
from waveint.measure.growth import Norms, grows
from waveint.measure.running import Run, Runner
from waveint.results.format import ReferenceSummary
from waveint.support.arrays import EPSILON, Array, tolerant_ceil
from waveint.support.clock import restart_clock
from waveint.support.errors import InputError, UnreachableError

MAX_REFERENCE_STEPS = 10_000_000
_CHECKPOINTS = 32
_ARRAYS = ("target", "final", "quiet")
# An error is trusted only this far above the reference's own.
_SAFETY = 10.0
# No run whose norm passes the reference's largest by this factor comes back.
_BLOW_UP = 1e6


@dataclass
class Reference:
    """`quiet` is the state at `quiet_time`, the first step at which the sources have ended."""

    summary: ReferenceSummary
    rectangle: Rectangle
    target: Array
    final: Array
    quiet: Array
    quiet_time: float
    peak: float
    unit: float
    """What an absolute error is divided by: the norm for a relative error, else one."""
    mvos: float

    @classmethod
    def load(cls, cache: Cache, key: str) -> "Reference | None":
        facts, arrays = cache.get(f"references/{key}"), cache.get_arrays(f"references/{key}")
        if facts is None or arrays is None:
            return None
        facts["summary"] = ReferenceSummary(**facts["summary"])
        facts["rectangle"] = Rectangle(*facts["rectangle"])
        return cls(**facts, **arrays)

    def save(self, cache: Cache, key: str) -> None:
        cache.put_arrays(f"references/{key}", {name: getattr(self, name) for name in _ARRAYS})
        facts = {name: value for name, value in vars(self).items() if name not in _ARRAYS}
        cache.put(f"references/{key}", facts | {"summary": self.summary.model_dump()})

    @property
    def size(self) -> float:
        """The error of the zero field."""
        return self.summary.norm / self.unit

    def runner(
        self, built: BuiltCase, budget: float = math.inf, extra_steps: bool = False
    ) -> Runner:
        sampling: dict[str, Any] = {"record_traces": built.on_traces, "extra_steps": extra_steps}
        return Runner(built.problem, _BLOW_UP * self.peak, budget, **sampling)

    def error(self, built: BuiltCase, run: Run) -> float:
        if run.blew_up:
            return math.inf
        error = float(np.linalg.norm(built.measured(run) - self.target)) / self.unit
        return error if math.isfinite(error) else math.inf

    def require_support(self, tol: float) -> None:
        accuracy = self.summary.accuracy / self.unit
        if tol >= _SAFETY * accuracy:
            return
        limit = f"the least tolerance that can be checked is {_SAFETY * accuracy:.1e}"
        if accuracy <= 2 * _rounding(self.summary.steps) * self.size:
            raise UnreachableError(f"rounding limits the reference to {accuracy:.1e}; {limit}")
        raise UnreachableError(
            f"the reference is accurate to {accuracy:.1e} only; {limit} "
            "(raise reference_steps in the case file)"
        )


def _rounding(steps: int) -> float:
    """The relative error that rounding leaves after this many steps, as a random walk."""
    return 4 * EPSILON * math.sqrt(steps)


def reference_steps(built: BuiltCase) -> int:
    steps = built.case.reference_steps or built.problem.reference_steps
    if steps > MAX_REFERENCE_STEPS:
        raise InputError(
            f"{built.case.name}: the reference would take {steps:.3g} steps, and the limit is "
            f"{MAX_REFERENCE_STEPS:,}; shorten end_time"
        )
    return steps


def compute_reference(built: BuiltCase, integrator: Integrator, threads: int = 1) -> Reference:
    """Run `integrator` at the reference step, and again at a longer one to check it."""
    problem, case, steps = built.problem, built.case, reference_steps(built)
    if built.on_traces and problem.receivers is None:
        raise InputError(f'{case.name}: error_on = "traces" needs receivers')
    runner = Runner(problem, threads=threads, record_traces=built.on_traces)
    quiet_step = min(steps, tolerant_ceil(problem.quiet_time / problem.end_time * steps))
    norms: list[Norms] = []
    quiet = problem.new_state()

    def look(step: int, state: Array) -> None:
        restart_clock(PREPARATION_SECONDS)  # a timeout stops a reference only if it hangs
        norms.append(Norms(step / steps, float(np.linalg.norm(state)), built.field_norm(state)))
        if step == quiet_step:
            quiet[:] = state

    stops = {quiet_step, *(steps * k // _CHECKPOINTS for k in range(_CHECKPOINTS + 1))}
    run = runner.steps(integrator, steps, visits={step: partial(look, step) for step in stops})
    if run.blew_up:
        raise ArithmeticError("it blew up; check the operator, its rectangle and reference_steps")
    target = built.measured(run)
    norm = float(np.linalg.norm(target))
    if not norm:
        raise InputError(f"{case.name}: the solution is zero where the error is measured")

    accuracy = _truncation_error(built, runner, integrator, steps, target) + _rounding(steps) * norm
    growing = grows(norms, quiet_step / steps)
    return Reference(
        ReferenceSummary(
            steps=steps, norm=norm, accuracy=accuracy, grows=growing, method=integrator.spec
        ),
        problem.rectangle,
        target,
        final=run.state,
        quiet=quiet if quiet_step < steps else run.state,
        quiet_time=problem.end_time * quiet_step / steps,
        peak=max(seen.state for seen in norms),
        unit=norm if case.error == "relative" else 1.0,
        mvos=run.mvos,
    )


def _truncation_error(
    built: BuiltCase, runner: Runner, integrator: Integrator, steps: int, target: Array
) -> float:
    """By Richardson's estimate from a run at twice the step, or at half if that one fails."""
    for other in (steps // 2, 2 * steps):
        if not other:
            continue
        stops = (other * k // _CHECKPOINTS for k in range(_CHECKPOINTS))
        alive = dict.fromkeys(stops, lambda _: restart_clock(PREPARATION_SECONDS))
        check = runner.steps(integrator, other, visits=alive)
        difference = (
            math.inf if check.blew_up else float(np.linalg.norm(built.measured(check) - target))
        )
        if difference < 0.1 * np.linalg.norm(target):
            return difference / abs((steps / other) ** integrator.declared_order - 1)
    return float(np.linalg.norm(target))
