import json

import pytest

from clearbook_bench.web.browser import NO_BROWSER, find_browser
from clearbook_cli.main import invoke


@pytest.mark.slow
@pytest.mark.skipif(not find_browser(), reason=NO_BROWSER)
def test_each_measure_is_taken(capsys, tmp_path):
    sizes = ["--orders", "30", "--rounds", "3", "--viewers", "5", "--blocks", "1"]
    assert invoke(["bench", "web", *sizes, "--json", "--report", str(tmp_path / "web.html")]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    timed = [(row["measure"], row["market"]) for row in rows if row["seconds"]]
    assert {("draw", "30 orders"), ("draw", "3 rounds"), ("new block", "20 orders")} <= set(timed)
    one, five = (row for row in rows if row["viewers"])
    assert five["fetches"] > 3 * one["fetches"]
    assert 0 < five["node_requests"] < 2 * one["node_requests"]
    assert "Seconds until it shows" in (tmp_path / "web.html").read_text()
