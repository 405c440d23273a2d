import numpy as np
import pytest
from helpers import cli

import waveint
from waveint import Integrator, Operator, Rectangle


class Heun(Integrator):
    name = "heun"
    fault: str = ""

    def stepper(self, problem, dt):
        def advance(y, t, n):
            if self.fault == "starts at zero":
                t = 0.0
            if self.fault == "copies":
                y = y.copy()
            if self.fault == "changes the source" and problem.sources:
                problem.sources[0].values[0] *= 1 + 1e-15
            for step in range(n):
                now = t + step * dt
                first = problem.rhs(now, y)
                second = problem.rhs(now + dt * (self.fault != "frozen source"), y + dt * first)
                y += dt * (first + second) / (2.0002 if self.fault == "wrong weight" else 2)
            if self.fault == "random":
                y += 1e-14 * np.random.default_rng().standard_normal(len(y))

        return advance


class Shift(Operator):
    name = "shift"
    fault: str = ""
    size: int = 12

    @property
    def rectangle(self):
        return Rectangle(0, 0, 1.0 if self.fault == "small rectangle" else 2.0)

    def apply(self, x, out):
        product = np.roll(x, 1) - np.roll(x, -1)
        out[:] = product + (out if self.fault == "adds" else 0) + 1e-3 * (self.fault == "affine")
        if self.fault == "changes x":
            x *= 2


def failures(subject):
    return {result.check for result in waveint.check(subject) if not result.passed}


def test_sound_plugins_pass():
    assert failures(Heun) == failures(Shift) == set()


@pytest.mark.parametrize(
    ("subject", "check"),
    [
        (Heun(fault="frozen source"), "order with a source"),
        (Heun(fault="starts at zero"), "later start"),
        (Heun(fault="copies"), "dense exponential"),
        (Heun(fault="wrong weight"), "order without a source"),
        (Heun(fault="random"), "determinism"),
        (Heun(fault="changes the source"), "inputs left alone"),
        (Shift(fault="small rectangle"), "rectangle"),
        (Shift(fault="affine"), "linearity"),
        (Shift(fault="adds"), "writes all of out"),
        (Shift(fault="changes x"), "inputs left alone"),
    ],
    ids=lambda value: getattr(value, "fault", ""),
)
def test_each_fault_is_named(subject, check):
    with pytest.raises(AssertionError, match=f"{check}: .* Look at "):
        waveint.assert_conforms(subject)


def test_the_command_reports_a_pass_a_crash_and_a_failed_import(here):
    assert "Every check passes" in cli("plugin check rk4").stdout
    (here / "p.py").write_text(
        "import os, waveint\nclass M(waveint.Integrator):\n    name = 'm'\n"
        "    def stepper(self, problem, dt): os._exit(9)\n"
    )
    assert "crashed" in cli("plugin check m --plugin p.py", status=1).stdout
    (here / "p.py").write_text("import no_such_module")
    assert "no_such_module" in cli("plugin check m --plugin p.py", status=1).stdout
