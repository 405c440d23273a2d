import numpy as np
import pytest
from helpers import cli, refusal

CASE = """
equation = "acoustic"
dx = "20 m"
end_time = 2.0
[medium]
velocity = { file = "m.npy", spacing = "20 m" }
[[source]]
position = [0.5, 0.4]
frequency = 10
[receivers]
positions = [[0.7, 0.1]]
interval = "4 ms"
"""


def write(here, old="", new=""):
    np.save(here / "m.npy", np.full((60, 50), 2.0))
    (here / "case.toml").write_text(CASE.replace(old, new, 1))


def test_an_ordinary_case_gets_no_warning(here):
    write(here)
    assert not cli("case show case.toml").stderr


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('"4 ms"', "4", "receivers.interval = 4 s leaves only 1 sample in end_time = 2 s"),
        ('"4 ms"', "1.5", "receivers.interval = 1.5 s leaves only 2 samples"),
        ("4 ms", "40 ms", "interval = 0.04 s is too coarse for source[1].frequency = 10 Hz"),
        ("= 10", "= 10\ndelay = 0", "source[1].delay = 0 s is too short for 10 Hz"),
        ("= 10", "= 10\ndelay = 0.0225", "cuts off 45% of the wavelet's height"),
        ("= 10", "= 10\ndelay = 150", "source[1].delay = 150 s, but the run ends"),
        ("= 10", "= 10\namplitude = 0", "source[1].amplitude = 0"),
        ("= 10", "= 10000", "2.5 times source[1].frequency = 10000 Hz; dx = 0.02 km"),
        ("= 10", "= 0.01\n[pml]\nwidth = 0.4", "frequency = 0.01 Hz has waves of 200 km"),
        ("= 10", "= 10\n[pml]\nstrength = 1", "pml.strength = 1/s over 0.4 km sends 88%"),
        ("= 2.0", "= 2000", "end_time = 2000 s is 2,608 times"),
        ("= 2.0", "= 0.1", "no wave reaches a receiver by end_time = 0.1 s"),
        ("= 2.0", "= 2.0\nbox = [1.18, 0.98]", "1 of 1, the first at [0.7, 0.1], lie in the"),
        ("= 2.0", "= 2.0\nbox = [0.88, 0.98]", "source[1].position = [0.5, 0.4] lies in the"),
        ("[[so", "region = { z_min = 400, velocity = 3 }\n[[so", "region[1].z_min = 400 km"),
    ],
)
def test_a_warning_names_the_key_and_quotes_its_value(here, old, new, warning):
    write(here, old, new)
    assert warning in cli("case show case.toml").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["run --integrator rk97 --steps 400", "bench --integrator rk97 --quick"]
)
def test_the_commands_that_run_warn_too(here, command):
    write(here, "= 10", "= 10\ndelay = 0.03")
    assert "source[1].delay = 0.03 s" in cli(f"{command} --case case.toml --end-time 0.3").stderr


@pytest.mark.parametrize(
    "command", ["case show", "bench --case", "run --integrator rk97 --steps 9 --case"]
)
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("= 10", "= 0.0001", "one wavelength of source[1].frequency = 0.0001 Hz"),
        ("4 ms", "0.0004 ns", "receivers.interval = 4e-13 s gives 5e+12 samples"),
    ],
)
def test_a_refusal_for_memory_names_the_key_to_blame(here, command, old, new, cause):
    write(here, old, new)
    assert cause in refusal(f"{command} case.toml")
