import numpy as np
from helpers import cli, refusal

import waveint


def test_the_command_that_it_prints_makes_a_case_of_the_model(here):
    advice = cli("case example 'my lens.npy'").stdout.splitlines()[-1]
    cli(advice.strip().removeprefix("waveint "))
    facts = waveint.load_case("my lens.toml").facts()
    assert "2 × 1.2 km" in facts["model"]
    assert facts["velocity"] == "1.8 to 4 km/s"
    # Velocity rises with depth everywhere but at the top of the lens.
    slower_below = (np.diff(np.load("my lens.npy")) < 0).sum(axis=1)
    assert (slower_below[0], slower_below.max(), slower_below[-1]) == (0, 1, 0)


def test_it_overwrites_nothing_and_refuses_another_format(here):
    (here / "mine.npy").write_text("mine")
    assert "exists already" in refusal("case example mine.npy")
    assert (here / "mine.npy").read_text() == "mine"
    assert "end its name with .npy" in refusal("case example lens.sgy")
