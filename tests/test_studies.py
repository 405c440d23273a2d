import pytest
from helpers import SMALL, cli, cli_json, refusal

from waveint.study.claims import verdict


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


def test_bounds_hold_and_are_seeded():
    line = "bounds --degrees 8:28:10"
    rows = cli_json(line)["rows"]
    assert len(rows) == 6
    assert all(row["error"] < row["bound"] < row["older_bound"] for row in rows)
    assert cli_json(line)["rows"] == rows != cli_json(f"{line} --seed 1")["rows"]


def test_the_least_ellipse_wins_except_on_the_wave_like_spectrum():
    rows = cli_json("conics --degrees 35")["rows"]
    winners = {
        name: min((row for row in rows if row["experiment"] == name), key=lambda row: row["error"])
        for name in ("scaled", "to a circle", "wave-like")
    }
    assert [row["conic"] for row in winners.values()] == ["1 × least", "1 × its foci", "circle"]


@pytest.mark.parametrize(
    "line", ["stability --degrees 5,9", "conics", "corner --dx 0.1 --degrees 30"]
)
def test_a_study_prints_within_a_terminal_and_draws(line, here):
    assert max(map(len, cli(f"{line} --plot figure.png").stdout.splitlines())) <= 100
    assert (here / "figure.png").stat().st_size > 20_000
    assert ".png or .svg" in refusal(f"{line} --plot figure.gif")


def test_verdicts():
    found = [verdict(outcomes) for outcomes in ([True, True], [True, False], [False], [])]
    assert found == ["holds", "holds in part", "does not hold", "not measured"]


@pytest.mark.slow
def test_the_paper_report_opens_with_its_claims(here):
    cli("paper --quick --output out")
    text = (here / "out" / "report.md").read_text()
    claims = [line for line in text.partition("## ")[0].splitlines() if line.startswith("| ")][1:]
    verdicts = {line.split("|")[1].strip(): line.split("|")[3].strip() for line in claims}
    assert len(verdicts) == 12
    assert verdicts["The new bound is sharper than the old"] == "holds"
    assert verdicts["N_op^CFL oscillates with the degree"] == "does not hold"
    assert all(f"figures/{file.name}" in text for file in (here / "out" / "figures").iterdir())
