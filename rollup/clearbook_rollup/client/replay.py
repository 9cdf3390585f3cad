"""Playing an order file on a rollup on a devnet, from L1 wallets to L1 wallets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.tokens import approval_call
from clearbook.chain.transactions import Transaction
from clearbook.venues.on_chain import OnChain, Step, require_same_fills
from clearbook.venues.traders import send_each
from clearbook_rollup.client.player import RollupPlayer, fills_of
from clearbook_rollup.client.signing import sign_all
from clearbook_rollup.client.staging import Operator
from clearbook_rollup.wire import transactions as wire
from clearbook_rollup.wire.messages import Kind


class RollupOnChain(OnChain):
    """Fills come from executing what L1's inbox holds."""

    can_skip_rounds = False

    def __init__(self, player: RollupPlayer, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        super().__init__(player, net, stage, numbers)
        self._player, self._operator = player, Operator(net, player.terms)
        self._rollup, self._engine = self._operator.rollup, self._operator.engine
        self.address, self.tokens = self._rollup.address, self._operator.tokens
        self._names: dict[str, str] = {}
        """The steps of some transactions, by hash. The inbox does not know what a message is for."""

    def __exit__(self, *_: object) -> None:
        self._engine.close()

    def deposit(self) -> None:
        moves = [(trader, n, atoms) for trader, own in self.needs.items() for n, atoms in own.items()]
        approvals = [approval_call(self.tokens[n], by, self.address, atoms) for by, n, atoms in moves]
        deposits = [self._rollup.deposit(n, atoms, sender=by) for by, n, atoms in moves]
        send_each(self.net, approvals, self.stage("approve", len(moves)))
        send_each(self.net, deposits, self.stage("deposit", len(moves)))
        self._operator.next_epoch()

    def play(self, number: int) -> None:
        operator, block = self._operator, self._player.blocks[number]
        self._post("submit", block.transactions)
        operator.next_epoch()
        self.stage("close", None)
        if block.solution is not None:
            operator.post(Kind.SOLUTION, [block.solution.encode()])
        operator.finish_block()
        require_same_fills(number, fills_of(self._engine.events(operator.epoch - 1)), block.fills)

    def finish(self) -> None:
        """Cancel what still rests, withdraw everything in the next block, and claim it once that is confirmed."""
        operator, owners = self._operator, self._player.owners
        if not owners:
            return
        cancels = []
        for name, owner in owners.items():
            first = self._engine.account(owner).sequence + 1
            for number, (sell, buy, key, _) in enumerate(self._engine.offers_of(owner), first):
                cancels.append(
                    (name, wire.Cancel(number, operator.epoch, sell, buy, key.limit, key.epoch, key.sequence))
                )
        self._post("cancel", cancels)
        operator.next_epoch()

        withdrawals, epoch = [], operator.epoch
        for name, owner in owners.items():
            sequence, balances = self._engine.account(owner)
            held = ((token, units) for token, units in enumerate(balances) if units)
            withdrawals += [
                (name, wire.Withdraw(number, epoch, *each)) for number, each in enumerate(held, sequence + 1)
            ]
        self._post("withdraw", withdrawals)
        operator.next_epoch()
        operator.next_epoch()

        assertion, _, _ = operator.confirm()
        claims = [self._rollup.collect(sender=operator.sender)]
        for name, each in withdrawals:
            trader, (_, proof) = self.traders[name], self._engine.withdrawal(epoch, owners[name], each.token)
            claims.append(self._rollup.withdraw(assertion, trader.address, each.token, proof, sender=trader))
        claims = [replace(each, step="claim") for each in claims]
        send_each(self.net, claims, self.stage("claim", len(claims)))

    def steps(self, sent: Sequence[Transaction]) -> list[Step]:
        return [replace(each, step=self._names.get(each.hash, each.step)) for each in self._operator.steps(sent)]

    def _post(self, step: str, transactions: Iterable[tuple[str, wire.Transaction]]) -> None:
        self.stage(step, None)
        traders, parameters = self.traders, self._rollup.parameters
        signed = [record for name, each in transactions for record in sign_all(parameters, [each], traders[name])]
        sent = self._operator.post(Kind.SIGNED, signed)
        self._names |= dict.fromkeys((each.hash for each in sent), step)
