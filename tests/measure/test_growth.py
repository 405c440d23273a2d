import numpy as np
import pytest
from helpers import cli
from scipy import io

from waveint.measure.growth import Norms, grows

LONG_RECORD = """
equation = "acoustic"
dx = 0.02
box = [4.0]
end_time = 30
free_surface = true
medium.velocity = 2.0
source = { position = 2.0, frequency = 3 }
"""
COMMANDS = [
    "run --integrator rk97 --dt 0.01",
    "run --integrator leapfrog --dt 0.005",
    "run --integrator faber-auto",
    "bench --integrator rk97 --quick --tol 1e-2",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_growing_wave_field_gets_a_warning_and_the_stable_layer_none(here, command):
    (here / "stable.toml").write_text(LONG_RECORD)
    (here / "paper.toml").write_text(LONG_RECORD + 'pml.form = "paper"')
    warning = cli(f"{command} --case paper.toml").stderr
    assert "grows after its sources have ended" in warning
    assert "stable" in warning
    assert not cli(f"{command} --case stable.toml").stderr


@pytest.mark.parametrize("command", COMMANDS[::3])
def test_a_matrix_that_truly_grows_gets_no_talk_of_layers(here, command):
    io.mmwrite(here / "h.mtx", np.array([[9.0]]))
    assert not cli(f"{command} --case h.mtx").stderr


@pytest.mark.parametrize(
    ("norm", "growing"),
    [
        (lambda t: np.exp(-30 * t) + 1e-12 * np.exp(20 * t), True),
        (lambda t: np.exp(-90 * t) + 1e-16 * t, False),
        (lambda t: np.abs(np.cos(40 * t)), False),
        (lambda t: np.minimum(10 * t, 1) * (1 + t), False),
    ],
    ids=["a hidden mode", "rounding", "a standing wave", "a gradual gain"],
)
def test_what_counts_as_growth(norm, growing):
    assert grows([Norms(t, norm(t), norm(t)) for t in np.linspace(0, 1, 33)], 0.1) == growing
