"""A snapshot gives the state that its root covers, or is refused. A pruned engine goes on as a whole one does."""

import random
from dataclasses import replace

import numpy as np
import pytest

from clearbook.errors import InputError
from clearbook_rollup.engine import snapshots, storage
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.errors import Pruned
from support.rollup_blocks import Blocks, parameters_for

PARAMETERS = parameters_for(4)
EPOCHS = range(1, 32, 2)


@pytest.fixture(scope="module")
def whole():
    blocks = Blocks(PARAMETERS, 7)
    with Engine(PARAMETERS) as engine:
        engine.made = {}
        for epoch in EPOCHS:
            engine.made[epoch] = blocks.block(engine, epoch, 40) if epoch > 1 else blocks.funding()
            engine.execute(epoch, engine.made[epoch])
        yield engine


def check(whole, data):
    whole.require_root(snapshots.decode(PARAMETERS, data), whole.root_at(9))


@pytest.mark.parametrize("epoch", [6, 25])
def test_an_engine_goes_on_from_a_snapshot(whole, tmp_path, epoch):
    with Engine(PARAMETERS, tmp_path) as engine:
        engine.execute(1, whole.made[1])
        engine.restore(epoch, snapshots.decode(PARAMETERS, whole.snapshot(epoch, 1)), whole.root_at(epoch))
        for each in (each for each in EPOCHS if each > epoch):
            assert engine.execute(each, whole.made[each]).root == whole.root_at(each)
    with Engine(PARAMETERS, tmp_path) as engine:
        assert (engine.base, engine.root, engine.events(31)) == (epoch, whole.root, whole.events(31))


@pytest.mark.parametrize("least_replay", [0, 2**26])
def test_pruning_rolling_back_and_reopening_in_any_order(whole, tmp_path, monkeypatch, least_replay):
    monkeypatch.setattr(storage, "_LEAST_REPLAY_BYTES", least_replay)
    monkeypatch.setattr(storage, "_REPLAY_TO_SNAPSHOT", 1)
    chance = random.Random(least_replay)
    owners = [owner for owner, _ in snapshots.decode(PARAMETERS, whole.snapshot(31, 1)).sequences()]
    for last in range(6, 32, 5):
        with Engine(PARAMETERS, tmp_path) as engine:
            for each in (each for each in EPOCHS if (engine.epoch or 0) < each <= last):
                engine.execute(each, whole.made[each])
            for action in chance.choices(["prune", "rollback", "ask"], k=6):
                epoch = chance.randint(engine.base + (action == "prune"), max(engine.epoch or 0, engine.base + 1))
                if action != "ask" and epoch <= (engine.epoch or 0):
                    getattr(engine, action)(epoch)
                epoch = chance.randint(engine.base, engine.epoch or 0)
                assert engine.state_at(epoch).root == whole.root_at(epoch)
                for owner in owners[:3]:
                    assert engine.withdrawal(epoch, owner, 1) == whole.withdrawal(epoch, owner, 1)
    with Engine(PARAMETERS, tmp_path) as engine:
        for asking in engine.root_at, engine.state_at, engine.rollback, engine.events, engine.solution_at:
            with pytest.raises(Pruned):
                asking(engine.base - 1)


def test_no_byte_but_the_assertions_number_can_change(whole):
    data, chance = whole.snapshot(9, 1), random.Random(2)
    check(whole, data)
    for place in [*range(62), *range(70, 82), *chance.sample(range(82, len(data)), 150)]:
        with pytest.raises(InputError, match="the snapshot"):
            check(whole, data[:place] + bytes([data[place] ^ 1 << chance.randrange(8)]) + data[place + 1 :])
    for other in b"", data[:50], data[:-1], data + b"\0":
        with pytest.raises(InputError, match="the snapshot is"):
            check(whole, other)
    with pytest.raises(InputError, match="another rollup"):
        snapshots.decode(replace(PARAMETERS, chain_id=1), data)


@pytest.mark.parametrize(
    ("part", "field", "value", "words"),
    [
        ("accounts", "row", 0, "twice"),
        ("withdrawals", "row", 0, "twice"),
        ("offers", "amount", 0, "offer of nothing"),
        ("offers", "amount", -1, "offer of nothing"),
        ("offers", "sell", 255, "not listed"),
        ("offers", "key", 1, "has no account"),
    ],
)
def test_a_row_that_the_root_would_not_show_or_the_kernels_could_not_take_is_refused(whole, part, field, value, words):
    contents = snapshots.decode(PARAMETERS, whole.snapshot(31, 1))
    rows = np.concatenate([getattr(contents, part), getattr(contents, part)[:1]])
    rows[field][-1] = value
    with pytest.raises(InputError, match=words):
        whole.require_root(contents._replace(**{part: rows}), whole.root)
