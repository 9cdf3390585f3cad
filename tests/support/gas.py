"""Gas snapshots: `tests/gas/<name>.json` holds receipt gas under Osaka, so a change in cost shows in the diff."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "gas"


def pytest_addoption(parser):
    parser.addoption("--update-gas", action="store_true", help="Rewrite the gas snapshots.")


@pytest.fixture
def gas_snapshot(request):
    def check(name, measured):
        path = FOLDER / f"{name}.json"
        if request.config.getoption("--update-gas"):
            path.write_text(json.dumps(measured, indent=2) + "\n")
        assert measured == json.loads(path.read_text()), "if the change is meant, run the tests with --update-gas"

    return check
