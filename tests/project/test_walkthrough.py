import re

import pytest
import segyio
from helpers import ROOT
from tutorials import follow

PAGE = ROOT / "docs" / "walkthrough.md"


@pytest.mark.slow
def test_the_walkthrough_runs(here):
    _, _, shown, advised, ran = follow(PAGE, here)
    quoted = re.findall(r"^(?:grid|velocity|cells per|layer) .*", PAGE.read_text("utf-8"), re.M)
    assert quoted
    assert [line for line in quoted if line not in shown] == []
    assert "The advice is:" in advised
    assert "measured" in ran
    assert {path.name for path in here.glob("*.png")} == {"model.png", "advice.png", "gather.png"}
    with segyio.open("shot.sgy", ignore_geometry=True) as gather:
        assert (gather.tracecount, len(gather.samples)) == (131, 326)
