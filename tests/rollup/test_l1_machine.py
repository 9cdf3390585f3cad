"""Two accomplices do anything with assertions and games, and one honest validator answers before time passes.

In the second machine two traders act meanwhile, and a node that prunes and restarts is held to the stepper.
"""

from collections import Counter
from contextlib import suppress
from itertools import count

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from clearbook.chain.tokens import wallet_balances
from clearbook_rollup.disputes import honest
from clearbook_rollup.disputes.cheat import Cheat
from clearbook_rollup.l1.views import Status, Verdict
from clearbook_rollup.node import store
from clearbook_rollup.wire.transactions import Cancel, Offer, Pay, Withdraw
from support import machines
from support.raw import Reverted
from support.rollup_l1 import BOND, CLOCK, FALSE, MOVE, STAKE, WINDOW
from support.rollup_node import FUNDS, LATER, Market, address, ask, bid

PICK = st.integers(0, 99)


class Stakes(machines.CountedMachine):
    def __init__(self, world, truth, seen):
        super().__init__()
        self.world, self.rollup, self.truth, self.seen = world, world.rollup, truth, seen
        self.validator, self.accomplices = world.validator, [world.cheat, world.other]
        self.snapshot = world.net.snapshot()
        self.assertions, self.games, self.collected = [], [], Counter()

    @rule(who=PICK, parent=PICK, ahead=st.integers(1, 3), is_true=st.booleans())
    def an_accomplice_asserts(self, who, parent, ahead, is_true):
        base = _pick([*self.assertions, self.rollup.latest_confirmed()], parent)
        epoch = base.epoch + ahead
        root = self.truth.root_at(epoch) if is_true else FALSE
        with suppress(Reverted):
            self.world.assert_root(epoch, root, _pick(self.accomplices, who), base)

    @rule()
    def the_validator_asserts(self):
        own = [each for each in self.assertions if each.asserter == self.validator.address]
        epoch = max(each.epoch for each in [*own, self.rollup.latest_confirmed()]) + 1
        if epoch + 2 <= self.world.epoch:
            self.world.assert_root(epoch, self.truth.root_at(epoch), self.validator, own[-1] if own else None)

    @precondition(lambda self: self.assertions)
    @rule(who=PICK, which=PICK)
    def an_accomplice_challenges(self, who, which):
        assertion = _pick(self.assertions, which)
        call = self.rollup.challenge(assertion, sender=_pick(self.accomplices, who))
        self.expect(assertion.can_challenge(self.world.net.now()), call)

    @precondition(lambda self: any(game.is_open for game in self.games))
    @rule(which=PICK, epoch=st.integers(1, 4), step=st.integers(0, 3), moves=st.sampled_from([1, 3, 99]))
    def a_game_goes_on(self, which, epoch, step, moves):
        game, cheat = _pick([game for game in self.games if game.is_open], which), Cheat(self.truth, epoch, step, FALSE)
        players = [self.world.honest(self.truth, self.validator)]
        players += [
            self.world.lying(cheat, each) for each in self.accomplices if not game.can_end(self.world.net.now())
        ]
        turns = iter(range(moves))
        self.world.play(game, lambda game: next(turns, None) is not None and _first_move(players, game))

    @precondition(lambda self: self.games)
    @rule(which=PICK)
    def anyone_ends_a_game(self, which):
        game = _pick(self.games, which)
        self.expect(game.can_end(self.world.net.now()), self.rollup.end_game(game, sender=self.world.bob))

    @precondition(lambda self: self.assertions)
    @rule(which=PICK)
    def anyone_settles(self, which):
        assertion = _pick(self.assertions, which)
        self.expect(assertion.can_settle(self.world.net.now()), self.rollup.settle(assertion.id, sender=self.world.bob))

    @rule(who=PICK)
    def someone_collects(self, who):
        self.collect(_pick([self.validator, *self.accomplices], who))

    # The odd seconds keep the time away from every deadline, so that the speed of the test decides nothing.
    @rule(seconds=st.sampled_from([CLOCK + 9 * MOVE + 1000, WINDOW + 1000]))
    def time_passes(self, seconds):
        now = self.world.net.now()
        for assertion in self.assertions:
            is_mine = any(g.assertion == assertion.id and g.challenger == self.validator.address for g in self.games)
            if assertion.can_challenge(now) and honest.is_refutable(assertion, self.truth) and not is_mine:
                self.world.challenge(assertion, self.validator)
        for id_ in range(1, self.rollup.last_game() + 1):
            self.world.play(self.rollup.game(id_), self.world.honest(self.truth, self.validator))
        self.world.net.skip(seconds)

    @invariant()
    def ether_is_conserved_and_the_honest_are_safe(self):
        self.assertions, self.games = self.rollup.assertions(), self.rollup.games()
        expected, burnt = Counter(), 0
        for each in self.assertions:
            assert each.status is not Status.CONFIRMED or each.root == self.truth.root_at(each.epoch)
            assert each.asserter != self.validator.address or not each.status.has_fallen
            assert each.games == sum(game.is_open for game in self.games if game.assertion == each.id)
            expected[each.asserter] += STAKE * (each.status not in (Status.PENDING, Status.REJECTED))
        for game in self.games:
            assert game.challenger != self.validator.address or game.verdict is not Verdict.DEFENDED
            lost = {Verdict.DEFENDED: BOND, Verdict.REFUTED: STAKE}.get(game.verdict, 0)
            expected[game.asserter if game.verdict is Verdict.DEFENDED else game.challenger] += lost // 2
            expected[game.challenger] += BOND * (game.verdict in (Verdict.REFUTED, Verdict.MOOT))
            burnt += lost - lost // 2

        owed = Counter({address: self.rollup.owed(address) for address in expected})
        assert (owed + self.collected, self.world.raw.burnt()) == (+expected, burnt)
        put_in = STAKE * len(self.assertions) + BOND * len(self.games)
        at_risk = STAKE * sum(each.status is Status.PENDING for each in self.assertions)
        at_risk += BOND * sum(game.is_open for game in self.games)
        assert self.balance() == put_in - self.collected.total() == at_risk + owed.total() + burnt

    def teardown(self):
        """Once the accomplices fall silent, everything ends, and only what was burnt is left."""
        try:
            self.ether_is_conserved_and_the_honest_are_safe()
            self.time_passes(10 * WINDOW)
            for game in self.rollup.games():
                if game.is_open:
                    self.world.end(game)
            for assertion in self.assertions:
                if self.world.status(assertion).is_open:
                    self.world.settle(assertion)
            for account in (self.validator, *self.accomplices):
                self.collect(account)
            self.ether_is_conserved_and_the_honest_are_safe()
            assert not any(each.status.is_open for each in self.assertions)
            assert self.balance() == self.world.raw.burnt()
            self.seen |= {each.status.name for each in self.assertions} | {game.verdict.name for game in self.games}
        finally:
            self.world.net.revert(self.snapshot)

    def expect(self, is_allowed, call):
        try:
            self.world.send(call)
        except Reverted:
            assert not is_allowed
        else:
            assert is_allowed

    def collect(self, account):
        owed = self.world.owed(account)
        self.expect(owed > 0, self.rollup.collect(sender=account))
        self.collected[account.address] += owed

    def balance(self):
        return wallet_balances(self.world.net.ether, [self.rollup.address])[0]


class Trading(Stakes):
    def __init__(self, market, folder, seen):
        super().__init__(market, market.replay(), seen)
        self.traders, self.folder, self.numbers = [market.alice, market.bob], folder, count(1)
        self.deposited, self.claimed = Counter({0: FUNDS, 1: FUNDS}), Counter()
        self.start_node()
        self.traders_cross(3, 2, is_signed=True)

    def start_node(self):
        self.node = self.world.start(self.world.net.accounts[5], folder=self.folder, roles=("aggregate", "prove"))

    def act(self, trader, kind, *fields, is_signed=False):
        """Through the node it may be refused. Straight to the inbox it may have its account's block dropped."""
        transaction = kind(next(self.numbers), LATER, *fields)
        if is_signed:
            self.node.sync()
            self.node.api.send(self.world.sign(trader, transaction))
            self.node.once()
        else:
            self.world.post(trader, transaction)
        self.truth = self.world.replay()

    @rule(who=PICK, token=st.integers(0, 1), units=st.integers(1, FUNDS))
    def a_trader_deposits(self, who, token, units):
        self.world.deposit(_pick(self.traders, who), token, units)
        self.deposited[token] += units
        self.truth = self.world.replay()

    @rule(asked=st.integers(1, 9), bidden=st.integers(1, 9), is_signed=st.booleans())
    def traders_cross(self, asked, bidden, is_signed):
        for trader, each in zip(self.traders, (ask(1, asked * 10**7), bid(1, bidden * 10**7)), strict=True):
            self.act(trader, Offer, each.sell, each.buy, each.limit, each.amount, is_signed=is_signed)
        self.an_epoch_ends()

    @rule(who=PICK, token=st.integers(0, 1), units=st.sampled_from([1, 10**9, 3 * FUNDS]), how=PICK)
    def a_trader_pays_or_withdraws(self, who, token, units, how):
        fields = (Pay, token, units, address(_pick(self.traders, who + 1))) if how % 2 else (Withdraw, token, units)
        self.act(_pick(self.traders, who), *fields, is_signed=how % 3 == 0)

    @rule(who=PICK, is_signed=st.booleans())
    def a_trader_cancels(self, who, is_signed):
        self.node.sync()
        for each in self.node.api.offers(address(trader := _pick(self.traders, who))):
            place = each.id.sell, each.id.buy, each.id.limit, each.id.epoch, each.id.sequence
            self.act(trader, Cancel, *place, is_signed=is_signed)

    @rule()
    def an_epoch_ends(self):
        self.world.next_epoch()
        self.seen |= {each.kind for each in self.node.once()}
        self.truth = self.world.replay()

    @rule(who=PICK)
    def a_trader_claims(self, who):
        self.node.sync()
        trader = _pick(self.traders, who)
        for token in 0, 1:
            proved, paid = self.node.api.withdrawal(address(trader), token), self.rollup.paid_out(trader.address, token)
            call = self.rollup.withdraw(proved.assertion, trader.address, token, proved.proof, sender=self.world.other)
            self.expect(proved.confirmed_total > paid[0], call)
            self.claimed[token] += proved.confirmed_total - paid[0]

    @rule()
    def the_node_restarts(self):
        self.world.nodes.close()
        self.start_node()

    @invariant()
    def the_node_agrees_with_the_stepper_and_every_token_is_accounted_for(self):
        self.node.sync()
        status = self.node.api.status()
        assert status.root == self.truth.root_at(status.head)
        assert all(each.is_true == (each.root == self.truth.root_at(each.epoch)) for each in status.assertions)
        assert [self.rollup.holdings(n) for n in (0, 1)] == [self.deposited[n] - self.claimed[n] for n in (0, 1)]
        self.seen |= {"pruned"} if status.pruned else set()

    def teardown(self):
        """Everyone gets out, but for the prover's commission and what is burnt with it."""
        try:
            self.ether_is_conserved_and_the_honest_are_safe()
            self.time_passes(10 * WINDOW)
            for who in 0, 1:
                self.a_trader_cancels(who, is_signed=False)
            self.an_epoch_ends()
            for trader in self.traders:
                for token, units in enumerate(self.node.api.account(address(trader)).balances):
                    self.act(trader, Withdraw, token, units)
            self.world.confirm_all()
            self.world.bury()
            for who in 0, 1:
                self.a_trader_claims(who)
            self.the_node_agrees_with_the_stepper_and_every_token_is_accounted_for()
            assert all(self.rollup.holdings(token) < 10**6 for token in (0, 1))
        finally:
            self.world.nodes.close()
            super().teardown()


def _pick(items, number):
    """The newest first, since small numbers are drawn most."""
    return items[-1 - number % len(items)]


def _first_move(players, game):
    return next(filter(None, (player(game) for player in players)), None)


def test_ether_is_conserved_and_no_false_root_is_confirmed(request, world):
    world.trade(pairs=1)
    world.go_to(12)
    truth, seen = world.replay(), set()
    machines.run(request, lambda: Stakes(world, truth, seen), examples=7, steps=30)
    assert seen >= {"CONFIRMED", "REJECTED"}


def test_traders_get_out_whatever_is_asserted_meanwhile(request, net, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(store, "KEPT_BLOCKS", 4)
    market, seen = Market(net), set()
    machines.run(request, lambda: Trading(market, tmp_path_factory.mktemp("node"), seen), examples=2, steps=12)
    assert seen >= {"prove", "pruned"}
    assert "error" not in seen
