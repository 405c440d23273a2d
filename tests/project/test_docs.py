import re

import pytest
from helpers import ROOT
from tutorials import follow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_runs(here):
    printed = "".join(follow(ROOT / "docs" / "plugins.md", here))
    assert printed.count("Every check passes") == 5
    assert all(name in printed for name in ("three-eighths", "nested:first=0.34", "ab3"))
    assert "failed" not in printed


def test_the_operator_example_runs(here):
    checked, measured = follow(ROOT / "docs" / "plugin-reference.md", here)
    assert "Every check passes" in checked
    assert "The cheapest is" in measured


def test_the_api_examples_run(here, capsys):
    follow(ROOT / "docs" / "api.md", here)
    assert "measured" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_workflow_and_the_ci_script_run_the_same_commands():
    def commands(path):
        return re.findall(r"^\s*(waveint .*)", (ROOT / path).read_text(), re.MULTILINE)

    assert commands(".github/workflows/bench.yml") == commands(".ci/run") != []
