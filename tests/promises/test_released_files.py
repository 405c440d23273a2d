"""Plugins, scripts, case files and result files of the first release, used as they were."""

import json
import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import WAVEINT, cli, cli_json
from tutorials import follow

import waveint

RELEASE = Path(__file__).parent / "release_0_1"
BASELINE, FORMAT_1 = RELEASE / "baseline/baseline.json", RELEASE / "format_1"


def part_like(new, old):
    """`new` without the keys that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: part_like(new[key], old[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(part_like, new, old))
    return new


def test_the_tutorial_plugins_run(here):
    printed = "".join(follow(RELEASE / "docs/plugins.md", here))
    assert printed.count("Every check passes") == 3
    assert all(name in printed for name in ("heun3", "three-eighths", "decay"))
    assert "failed" not in printed


def test_the_api_examples_run(here, capsys):
    follow(RELEASE / "docs/api.md", here)
    assert "measured" in capsys.readouterr().out
    assert {row.status for row in waveint.Results.load("tc2.json").rows} == {"measured"}


def test_the_example_package_works_through_its_entry_point_and_all_three_hooks(here):
    example, record = RELEASE / "example", here / "waveint_example-0.1.0.dist-info"
    groups = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    record.mkdir()
    (record / "METADATA").write_text("Name: waveint-example\nVersion: 0.1.0\n")
    (record / "entry_points.txt").write_text(f"[waveint]\nexample = {groups['waveint']['example']}")
    variables = os.environ | {"PYTHONPATH": os.pathsep.join([str(here), str(example / "src")])}

    own_tests = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-c", os.devnull]
    subprocess.run([*own_tests, "--noconftest", example / "tests"], env=variables, check=True)
    line = "bench --case pulse --integrator ssprk3 --tol 1e-4 --format json"
    (row,) = json.loads(subprocess.check_output([*WAVEINT, *line.split()], env=variables))["rows"]
    assert (row["status"], row["mvos"]) == ("measured", 3 * row["steps"])


@pytest.mark.parametrize("path", sorted((RELEASE / "cases").glob("*.toml")), ids=lambda p: p.stem)
def test_case_files_and_built_in_names_keep_their_settings(path):
    settings = json.loads((RELEASE / "case_settings.json").read_bytes())[path.stem]
    for case in (path, path.stem):
        assert part_like(waveint.load_case(case).resolved(), settings) == settings
    assert waveint.load_case(path, dx=0.1).build().new_state().size > 0


@pytest.mark.floors
def test_the_case_file_with_every_key_keeps_its_settings_and_runs():
    (stored,) = json.loads((FORMAT_1 / "results.json").read_bytes())["cases"]
    findings = ("summary", "rectangle", "reference")
    settings = {key: value for key, value in stored.items() if key not in findings}
    assert part_like(waveint.load_case(FORMAT_1 / "case.toml").resolved(), settings) == settings
    solution = waveint.run(FORMAT_1 / "case.toml", "rk97", steps=100)
    assert solution.row["status"] == "measured"
    assert solution.arrays["traces"].shape == (21, 3)


@pytest.mark.parametrize("path", [FORMAT_1 / "results.json", BASELINE], ids=lambda p: p.stem)
def test_result_files_open_whole(path):
    stored = json.loads(path.read_bytes())
    assert part_like(json.loads(waveint.Results.load(path).to_json()), stored) == stored


def test_a_result_file_gives_its_report(here):
    stored = json.loads((FORMAT_1 / "results.json").read_bytes())
    cli(f"report {shlex.quote(str(FORMAT_1 / 'results.json'))} --output report")
    report = (here / "report/report.md").read_text("utf-8")
    assert all(row["integrator"] in report for row in stored["rows"])


@pytest.mark.floors
@pytest.mark.parametrize(
    "case", ["TC2", *(pytest.param(c, marks=pytest.mark.slow) for c in ("TC5", "TC7"))]
)
def test_the_released_baseline_compares_clean(case, here):
    suite = (RELEASE / "baseline/suite.toml").read_text()
    (here / "suite.toml").write_text(suite.replace('"TC2", "TC5", "TC7"', f'"{case}"'))
    (here / "old.json").write_bytes(BASELINE.read_bytes())
    cli("bench --suite suite.toml --format json --output new.json")
    rows = cli_json("compare old.json new.json")["rows"]
    changes = [row["change"] for row in rows if row["case"].startswith(case)]
    assert len(changes) == 14
    assert set(changes) <= {"same", "better"}
