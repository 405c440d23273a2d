import pytest
from helpers import SMALL, cli_json


@pytest.mark.parametrize(
    ("flags", "sigma", "dim"),
    [
        ("--case TC1", 2.5498, 1),
        ("--case TC1 --formulation 1sd --order 4", 2.3333, 1),
        ("--case TC7 --order 8", 2.5726, 2),
    ],
)
def test_leapfrogs_courant_limit(flags, sigma, dim):
    row, auto = cli_json(f"stability {flags} --integrator leapfrog --integrator faber-auto")["rows"]
    assert row["c_cfl"] == pytest.approx(2 / sigma / dim**0.5, rel=1e-3)
    assert auto["status"] == "skipped"


def test_spectrum_finds_the_slope_and_ignores_the_layer(here):
    result = cli_json("spectrum --case TC2 --dx 0.04 --formulation 1sd --plot s.svg")
    assert all(row["inside"] for row in result["rows"] + result["layers"])
    assert result["slopes"][0]["slope"] == pytest.approx(7.84, rel=0.01)
    limits = [row["imag_limit"] for row in result["layers"]]
    assert max(limits) < 1.01 * min(limits)
    assert len({round(row["real_min"]) for row in result["layers"]}) > 2
    assert (here / "s.svg").read_text().startswith("<?xml")


def test_convergence_shows_each_order(here):
    rows = cli_json(f"convergence {SMALL} --degrees 5,8 --plot c.png")["rows"]
    last = {row["degree"] or row["integrator"]: row["order"] for row in rows}
    assert last == pytest.approx({5: 5, 8: 8, "rk97": 9, "leapfrog": 2}, abs=0.3)
    assert (here / "c.png").read_bytes().startswith(b"\x89PNG")
