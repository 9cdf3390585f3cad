from dataclasses import replace
from fractions import Fraction

import pytest

from clearbook import InputError, Refused
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.prover.check import Rules
from clearbook_rollup.l1.deployment import attach, deploy
from clearbook_rollup.l1.settings import Listing
from clearbook_rollup.l1.views import Status
from clearbook_rollup.stepper.state import GENESIS_ROOT
from clearbook_rollup.wire.parameters import Parameters
from support.raw import ETHER, Raw, reverts
from support.rollup_l1 import SETTINGS

LEAST = 4 * 2**15
FIELDS = "commission tolerance epochSeconds windowSeconds clockSeconds moveSeconds stake bond".split()  # noqa: SIM905


def listings(count):
    return [Listing(f"0x{n:040x}", 1, LEAST) for n in range(count)]


def test_attaching_reads_back_what_was_deployed(world):
    settings = replace(SETTINGS, rules=Rules(Fraction(1, 1000), Fraction(1, 100)), stake=10, bond=1)
    listed = Listing(ETHER, 7, 4000), Listing(world.tokens[1].address, 1, 2**63 - 1)
    deployed, transactions = deploy(world.node, listed, settings, sender=world.alice, judge=world.raw.judge())
    rollup = attach(world.node, deployed.address)
    assert (rollup.settings, rollup.listings, len(transactions)) == (settings, listed, 1)
    assert rollup.parameters == Parameters(31337, to_bytes(rollup.address), (4000, 2**63 - 1), settings.rules)
    genesis = rollup.latest_confirmed()
    assert (genesis.id, genesis.status, genesis.epoch, genesis.root) == (0, Status.CONFIRMED, 0, GENESIS_ROOT)


def test_another_judge_is_refused_but_not_other_comments_in_ours(world):
    judge = world.raw.judge()
    code = bytearray(to_bytes(world.node.rpc.request("eth_getCode", judge, "latest")))
    code[-30] ^= 1
    world.node.rpc.request("anvil_setCode", judge, to_hex(code))
    assert attach(world.node, world.rollup.address).address == world.rollup.address
    code[100] ^= 1
    world.node.rpc.request("anvil_setCode", judge, to_hex(code))
    with pytest.raises(InputError, match="is not this Clearbook's OneStep"):
        attach(world.node, world.rollup.address)
    with pytest.raises(InputError, match="is not this Clearbook's OneStep"):
        deploy(world.node, listings(2), SETTINGS, sender=world.alice, judge=world.alice.address)


def test_what_is_no_rollup_is_refused(world, call_market):
    with pytest.raises(InputError, match="not a rollup, but of the kind 'call'"):
        attach(world.node, call_market.address)
    with pytest.raises(Refused, match="has no venue"):
        attach(world.node, world.alice.address)


def test_the_constructor_refuses_each_invalid_parameter(world):
    def build(judge=None, listed=None, **changes):
        settings = dict(zip(FIELDS, SETTINGS.encode(), strict=True)) | changes
        return Raw.deploy(world.net, "Rollup", judge or world.raw.judge(), listed or listings(2), [*settings.values()])

    first, second = listings(2)
    for name, changes in [
        *((name, {name: 0}) for name in FIELDS if name != "stake"),
        ("commission", {"commission": 10**15 // 2 + 1}),
        ("tolerance", {"tolerance": 10**15 // 2 + 1}),
        ("bond", {"stake": 99, "bond": 10}),
        ("judge", {"judge": world.alice.address}),
        ("tokens", {"listed": [first]}),
        ("tokens", {"listed": listings(65)}),
        ("tokens", {"listed": [first, first]}),
        ("unit", {"listed": [first, second._replace(unit=0)]}),
        ("minimum", {"listed": [first, second._replace(minimum=LEAST - 1)]}),
        ("minimum", {"listed": [first, second._replace(minimum=2**63)]}),
    ]:
        with reverts("InvalidParameter", name):
            build(**changes)
    widest = build(listed=listings(64), commission=10**15 // 2, tolerance=10**15 // 2, stake=100, bond=10)
    assert len(widest.listings()) == 64


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"epoch_seconds": 0}, "an epoch cannot last 0"),
        ({"move_seconds": 2**32}, "the time for a move"),
        ({"stake": 2**96}, "the stake"),
        ({"bond": SETTINGS.stake}, "a tenth of the stake"),
        ({"bond": 0.1}, "whole number of wei"),
        ({"rules": Rules(Fraction(0))}, "commission must be above 0"),
    ],
)
def test_bad_settings_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        replace(SETTINGS, **changes)


def test_bad_listings_are_named_before_anything_is_sent(world):
    head, (first, second) = world.node.head(), listings(2)
    for listed, words in (
        ([first], "2 to 64 tokens"),
        ([first, first], "listed twice"),
        ([first, second._replace(unit=0)], "at least one atom"),
        ([first, second._replace(minimum=1)], "131,072 units or more"),
    ):
        with pytest.raises(InputError, match=words):
            deploy(world.node, listed, SETTINGS, sender=world.alice)
    assert world.node.head() == head
