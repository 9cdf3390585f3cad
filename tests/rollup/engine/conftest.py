import pytest

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire.parameters import VERSION
from support.rollup_blocks import OWNERS, deposits, parameters_for


class Both:
    """Runs each block on the engine and on the stepper, and holds them to one root."""

    def __init__(self, engine):
        self.engine, self.parameters, self.state, self.epoch = engine, engine.parameters, State(), 0

    def run(self, *messages):
        self.state = run_block(self.parameters, self.state, self.epoch, messages)
        header = self.engine.execute(self.epoch, messages)
        assert header.root == self.state.root
        self.epoch += 1
        return header

    def propose(self, *messages):
        self.engine.begin(self.epoch, messages)
        solution = self.engine.propose()
        self.engine.abandon()
        return solution


@pytest.fixture
def empty(request):
    """With today's rules, unless the test takes a `version`."""
    version = request.getfixturevalue("version") if "version" in request.fixturenames else VERSION
    with Engine(parameters_for(3, version=version)) as engine:
        yield Both(engine)


@pytest.fixture
def both(empty):
    """In epoch 1. The first three owners hold 10^9 of each of three tokens."""
    empty.run(deposits(*((owner, token, 10**9) for owner in OWNERS[:3] for token in range(3))))
    return empty


@pytest.fixture
def soak(request):
    return request.config.getoption("--soak")
