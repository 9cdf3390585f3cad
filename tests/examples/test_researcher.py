import csv
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clearbook.venues.lissy.queues import QUEUES

SMALL = "--hardfork osaka,cancun --orders 4 --venues call,lissy --queue list-mapping"


@pytest.mark.parametrize(
    ("options", "forks", "designs"),
    [
        (SMALL, ("osaka", "cancun"), {"call", "list-mapping"}),
        pytest.param("", ("osaka", "istanbul"), {"call", "batch", *QUEUES}, marks=pytest.mark.slow),
    ],
    ids=["small", "whole"],
)
def test_one_table_and_one_plot_in_dollars(examples, options, forks, designs):
    done = subprocess.run([examples / "researcher" / "measure.sh", *options.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "PairingHeap sorts correctly" in done.stderr
    assert [line for line in done.stdout.splitlines() if line.startswith("Gas")] == [
        f"Gas on the distinct workload, {' and '.join(forks)}"
    ]

    with Path("close.csv").open() as file:
        closes = [row for row in csv.DictReader(file) if row["name"] == "close"]
    cases = {(row["queue"] or row["venue"], row["fork"]) for row in closes}
    assert cases >= {(design, fork) for design in (*designs, "PairingHeap") for fork in forks}
    for row in closes:
        assert float(row["usd"]) == pytest.approx(int(row["value"]) * 6e-6, abs=1e-4)
        assert all(figure in done.stdout for figure in (f"{int(row['value']):,}", row["usd"]))

    words = set(ElementTree.parse("close.svg").getroot().itertext())
    assert {f"Gas per close (distinct workload, {fork})" for fork in forks} < words
    assert {"PairingHeap", "at 2 gwei and $3,000 an ETH"} < words
