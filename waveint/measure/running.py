"""One counted run of one integrator."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from waveint.core.integrator import Integrator, Solver
from waveint.core.problem import Problem
from waveint.measure.counting import BlowUp, CountedOperator, Meter
from waveint.support.arrays import Array
from waveint.support.clock import restart_clock

# A sample this close to the end of a step, as a share of the step, is read there.
_ON_STEP = 1e-9


@dataclass
class Run:
    state: Array
    steps: int
    mvos: float = 0.0
    setup_mvos: float = 0.0
    seconds: float = 0.0
    setup_seconds: float = 0.0
    blew_up: bool = False
    traces: Array | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Runner:
    """Runs on `problem`, each stopped if its norm passes `ceiling` or its MVOs `budget`."""

    problem: Problem
    ceiling: float = math.inf
    budget: float = math.inf
    threads: int = 1
    record_traces: bool = False
    on_look: Callable[[float, Array], None] | None = None

    def steps(
        self,
        integrator: Integrator,
        count: int,
        dt: float | None = None,
        start: tuple[float, Array] | None = None,
        visits: Mapping[int, Callable[[Array], None]] | None = None,
    ) -> Run:
        """`count` steps of `dt` from `start` = (time, state); by default the whole problem.

        visits[n] sees the state after n steps. Neither they nor the traces are counted or timed.
        """
        dt = self.problem.end_time / count if dt is None else dt
        t0, initial = start or (0.0, None)
        run, visits = Run(self.problem.new_state(initial), count), visits or {}
        with self._metered(run, self.ceiling) as (problem, meter):
            began = time.perf_counter()
            method = integrator.tuned(problem, dt)
            run.setup_mvos, known = meter.mvos, integrator.params
            run.details = {k: v for k, v in method.params.items() if known.get(k) != v}
            advance = method.stepper(problem, dt)
            if not callable(advance):
                raise TypeError(f"stepper must return advance(y, t, n), not {advance!r}")
            run.seconds = run.setup_seconds = time.perf_counter() - began
            samples, done = self._samples_by_step(run, dt), 0
            for stop in sorted({*visits, *samples, count}):
                if stop > done:
                    began = time.perf_counter()
                    advance(run.state, t0 + done * dt, stop - done)
                    run.seconds += time.perf_counter() - began
                    done = stop
                if stop in visits:
                    visits[stop](run.state)
                for number, offset in samples.get(stop, ()):
                    self._record(run, number, method, stop * dt, offset)
        return run

    def solve(self, solver: Solver, tol: float, stop: float | None = None) -> Run:
        """A solver's own steps from the start to `stop`; by default the whole problem."""
        run = Run(self.problem.new_state(), 1)
        # A solver may try a step that blows up, and take it back.
        with self._metered(run, math.inf) as (problem, _):
            began = time.perf_counter()
            plan = solver.solve(problem, run.state, 0.0, stop or problem.end_time, tol)
            run.seconds = time.perf_counter() - began
            run.steps, run.details = plan.steps, plan.details
            if self.record_traces and self.problem.receivers:
                run.traces = self._solver_traces(solver, tol)
        return run

    @contextmanager
    def _metered(self, run: Run, ceiling: float) -> Iterator[tuple[Problem, Meter]]:
        restart_clock()
        meter = Meter(run.state, ceiling, self.budget, self.on_look)
        operator = CountedOperator(inner=self.problem.operator, meter=meter, threads=self.threads)
        # Read-only, so that a faulty method cannot spoil the runs that follow it.
        initial = self.problem.initial.view()
        initial.flags.writeable = False
        try:
            with np.errstate(all="ignore"):
                yield replace(self.problem, operator=operator, initial=initial), meter
                run.blew_up = not np.linalg.norm(run.state) < self.ceiling
        except BlowUp:
            run.blew_up = True
        run.mvos = meter.mvos

    def _samples_by_step(self, run: Run, dt: float) -> dict[int, list[tuple[int, float]]]:
        """For each step: the samples that follow it, and how long after it they lie."""
        receivers = self.problem.receivers
        if not (self.record_traces and receivers):
            return {}
        times = receivers.times(self.problem.end_time)
        run.traces = np.zeros((len(times), len(receivers.positions)))
        samples: dict[int, list[tuple[int, float]]] = {}
        for number, t in enumerate(times.tolist()):
            step = math.floor(t / dt + _ON_STEP)
            offset = t - step * dt
            samples.setdefault(step, []).append((number, offset * (offset > _ON_STEP * dt)))
        return samples

    def _record(self, run: Run, number: int, method: Integrator, t: float, offset: float) -> None:
        """Reach a sample by a shorter step of the method itself, on a copy of the state.

        Interpolating between steps could not work: one step may span many periods.
        """
        assert self.problem.receivers is not None
        assert run.traces is not None
        state = run.state
        if offset:
            state = self.problem.new_state(state)
            method.stepper(self.problem, offset)(state, t, 1)
        run.traces[number] = self.problem.receivers.read(state)

    def _solver_traces(self, solver: Solver, tol: float) -> Array:
        """From a second pass that stops at every sample, sharing the tolerance among them."""
        problem = self.problem
        assert problem.receivers is not None
        times, state = problem.receivers.times(problem.end_time).tolist(), problem.new_state()
        traces = [problem.receivers.read(state)]
        for number in range(1, len(times)):
            solver.solve(problem, state, times[number - 1], times[number], tol / len(times))
            traces.append(problem.receivers.read(state))
        return np.array(traces)


def identity(integrator: Integrator) -> dict[str, Any]:
    """The keys by which a row says what ran."""
    degree = getattr(integrator, "degree", None)
    return {
        "integrator": integrator.name,
        "spec": integrator.spec,
        "params": integrator.params,
        "degree": degree if isinstance(degree, int) else None,
    }


def int_if_whole(mvos: float) -> int | float:
    """A count as an integer, unless it ends in a half."""
    return int(mvos) if mvos == int(mvos) else mvos
