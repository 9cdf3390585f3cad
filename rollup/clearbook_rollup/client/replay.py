"""Playing an order file on a fresh rollup on a devnet, from L1 wallets to L1 wallets."""

from collections.abc import Iterable
from dataclasses import replace

from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import approval_call, wallet_balances
from clearbook.chain.transactions import Transaction
from clearbook.replay.batch import BatchReplay
from clearbook.replay.batch_model import Trades
from clearbook.replay.driver import Step, fill_wallets, send_each
from clearbook_rollup.client.preview import ORDERS_EPOCH, RollupFile
from clearbook_rollup.client.signing import sign_all
from clearbook_rollup.client.staging import Operator
from clearbook_rollup.wire import transactions as wire
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.solutions import Solution

_TRANSFER_GAS = 400_000
"""Covers an approval, a deposit or a claim of one test token, so that none needs an estimate."""


def replay_rollup(net: Network, file: RollupFile, solution: Solution | None, stage: Stage) -> BatchReplay:
    """Fills come from executing what L1's inbox holds, and changes from the traders' wallets. Both are in units."""
    addresses: dict[str, str] = {name: account.address for name, account in file.traders.items()}
    stage("deploy", None)
    with node_of(net).journal() as sent, Operator(net, file.terms) as operator:
        play = _Play(net, file, operator, stage)
        before = play.fund()
        fills: list[tuple[int, int]] = []
        if file.in_units.orders:
            fills = play.trade(solution)
            play.leave()
        steps: list[Step] = [replace(each, step=play.names.get(each.hash, each.step)) for each in operator.steps(sent)]

    after = [wallet_balances(token, list(addresses.values())) for token in operator.tokens]
    changes = {
        name: [(now[n] - then[n]) // size for then, now, size in zip(before, after, file.terms.sizes, strict=True)]
        for n, name in enumerate(addresses)
    }
    tokens = [token.address for token in operator.tokens]
    return BatchReplay(Trades(fills, changes), operator.rollup.address, tokens, addresses, steps)


class _Play:
    def __init__(self, net: Network, file: RollupFile, operator: Operator, stage: Stage) -> None:
        self._net, self._file, self._operator, self._stage = net, file, operator, stage
        self._rollup, self._engine = operator.rollup, operator.engine
        self.names: dict[str, str] = {}
        """The steps of some transactions, by hash. The inbox does not know what a message is for."""

    def fund(self) -> list[list[int]]:
        """Fill the wallets, and deposit all that they hold. Returns what that was, by token and trader."""
        file, tokens = self._file, self._operator.tokens
        needs: dict[Sender, dict[int, int]] = {
            file.traders[name]: {place: units * file.terms.sizes[place] for place, units in own.items()}
            for name, own in file.needs.items()
        }
        fill_wallets(self._net, tokens, needs)
        before = [wallet_balances(token, [each.address for each in file.traders.values()]) for token in tokens]
        moves = [(trader, place, atoms) for trader, own in needs.items() for place, atoms in own.items()]
        approvals = [
            approval_call(tokens[n], by, self._rollup.address, atoms, gas=_TRANSFER_GAS) for by, n, atoms in moves
        ]
        deposits = [replace(self._rollup.deposit(n, atoms, sender=by), gas=_TRANSFER_GAS) for by, n, atoms in moves]
        send_each(self._net, approvals, self._stage("approve", len(moves)))
        send_each(self._net, deposits, self._stage("deposit", len(moves)))
        self._operator.next_epoch()
        return before

    def trade(self, solution: Solution | None) -> list[tuple[int, int]]:
        self._post("submit", self._file.transactions())
        self._operator.next_epoch()
        self._stage("close", None)
        if solution is not None:
            self._operator.post(Kind.SOLUTION, [solution.encode()])
        self._operator.finish_block()
        return self._file.fills(self._engine.events(ORDERS_EPOCH))

    def leave(self) -> None:
        """Cancel what still rests, withdraw everything in the next block, and claim it once that is confirmed."""
        operator, owners = self._operator, self._file.owners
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
            trader, (_, proof) = self._file.traders[name], self._engine.withdrawal(epoch, owners[name], each.token)
            claims.append(self._rollup.withdraw(assertion, trader.address, each.token, proof, sender=trader))
        claims = [replace(each, step="claim", gas=_TRANSFER_GAS) for each in claims]
        send_each(self._net, claims, self._stage("claim", len(claims)))

    def _post(self, step: str, transactions: Iterable[tuple[str, wire.Transaction]]) -> None:
        self._stage(step, None)
        traders, parameters = self._file.traders, self._rollup.parameters
        signed = [record for name, each in transactions for record in sign_all(parameters, [each], traders[name])]
        sent: list[Transaction] = self._operator.post(Kind.SIGNED, signed)
        self.names |= dict.fromkeys((each.hash for each in sent), step)
