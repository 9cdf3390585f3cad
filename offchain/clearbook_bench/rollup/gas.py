"""The L1 gas of a block, from its orders to its confirmation; and of what a trader sends to L1 alone."""

from collections.abc import Iterator, Sequence
from functools import partial

from clearbook.chain.network import node_of
from clearbook.chain.transactions import Call, call_of
from clearbook.chain.wire import to_bytes
from clearbook.errors import ClearbookError
from clearbook.venues.traders import give_gas_money
from clearbook_bench.results.rows import Dimension, Row, gas_row, if_past_limit, mean, past_limit
from clearbook_bench.rollup.harness import FUNDS, RollupHarness, open_harness
from clearbook_bench.rollup.plan import OLD_PRICES, RollupPlan
from clearbook_bench.workers import Job
from clearbook_rollup.client.signing import sign_all
from clearbook_rollup.client.staging import RollupStep
from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.node.settings import Carrier
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Withdraw

METHOD = (
    "Fifty traders sign SPEEDEX's workload: offers in rings of 2 to 7 tokens, with limits up to 2% under the fair "
    "rate, and one in ten as far over it. An aggregator posts them in one epoch. Then come the solution, a rollup's "
    "first assertion, and its confirmation. Gas for an order is all that, from the receipts, divided by the orders. "
    "A blob is paid for whole. Beside blobs, the solution goes in one if that is cheaper at the devnet's prices."
)
TRADER_METHOD = (
    "A trader's own transactions are the mean of 50, in one epoch, on a rollup that already holds the token."
)


def order_jobs(plan: RollupPlan) -> dict[str, Job]:
    carriers: dict[str, tuple[Carrier, ...]] = dict.fromkeys(plan.forks, ("blobs", "calldata"))
    if "amsterdam" in carriers:
        carriers["amsterdam"] = ("calldata",)  # Hardhat takes no blobs with cell proofs.
    carriers.setdefault(OLD_PRICES, ("calldata",))
    return {
        f"{tokens} tokens, {fork}": partial(_blocks, plan, fork, tokens, own)
        for fork, own in carriers.items()
        for tokens in plan.tokens
    }


def trader_jobs(plan: RollupPlan) -> dict[str, Job]:
    return {f"a trader's own, {fork}": partial(_alone, plan, fork) for fork in plan.forks}


def _blocks(plan: RollupPlan, fork: str, tokens: int, carriers: Sequence[Carrier]) -> list[Row]:
    rows: list[Row] = []
    with open_harness(fork, tokens) as harness:
        parameters = harness.operator.rollup.parameters
        for orders in plan.orders:
            offers = harness.offers(orders, plan.seed)
            signed = [
                record for name, offer in offers for record in sign_all(parameters, [offer], harness.traders[name])
            ]
            for carrier in carriers:
                case: dict[str, Dimension] = {"fork": fork, "tokens": tokens, "orders": orders, "carrier": carrier}
                with harness.operator.undone():
                    rows += _block(harness, signed, carrier, {"venue": "rollup", **case}, plan.limit(fork))
    return rows


def _block(
    harness: RollupHarness, signed: Sequence[bytes], carrier: Carrier, case: dict[str, Dimension], limit: int
) -> list[Row]:
    operator, orders = harness.operator, len(signed)
    epoch, posts = operator.epoch, operator.post(Kind.SIGNED, signed, carrier)
    operator.next_epoch()
    found = operator.engine.propose()
    solution = [] if found is None else [found.encode()]
    closes = operator.post(Kind.SOLUTION, solution, "cheaper" if carrier == "blobs" else carrier)
    operator.next_epoch()
    _, asserted, confirmed = operator.confirm()

    causes = [each.cause for each in operator.engine.events(epoch)]
    if (placed := causes.count(Cause.PLACED)) != orders:
        raise ClearbookError(f"the block took only {placed:,} of the {orders:,} orders; try fewer --orders")
    sent = {"post": posts, "close": closes, "assert": [asserted], "confirm": [confirmed]}
    steps = {name: operator.steps(each) for name, each in sent.items()}
    every = [step for each in steps.values() for step in each]

    def gas(name: str, own: Sequence[RollupStep], per: int = 1) -> Row:
        problem = past_limit("a transaction", limit) if any(each.gas > limit for each in own) else None
        return gas_row(name, round(sum(each.gas for each in own) / per), case, problem)

    rows = [gas("gas_per_order", every, orders), *(gas(name, own) for name, own in steps.items())]
    if carrier == "blobs":
        rows += [
            Row("blob_gas_per_order", round(sum(each.blob_gas for each in every) / orders), "blob gas", case),
            *(
                Row(f"{n}_blob_gas", sum(each.blob_gas for each in steps[n]), "blob gas", case)
                for n in ("post", "close")
            ),
        ]
    else:
        calldata = sum(len(call_of(each).data) for own in sent.values() for each in own)
        rows.append(gas_row("data_per_order_at_16_a_byte", round(16 * calldata / orders), case))
    return [
        *rows,
        Row("solution_bytes", sum(map(len, solution)), "bytes", case),
        Row("traded", causes.count(Cause.FILLED), "orders", case),
    ]


def _alone(plan: RollupPlan, fork: str) -> list[Row]:
    def measure(name: str, calls: list[Call]) -> Row:
        used = [each.gas_used for each in node_of(harness.net).send_all(calls)]
        problem = if_past_limit("it", max(used), plan.limit(fork))
        return gas_row(name, mean(used), {"venue": "rollup", "fork": fork}, problem)

    def lives() -> Iterator[Row]:
        operator, traders = harness.operator, harness.traders
        rollup, size = operator.rollup, harness.terms.sizes[0]
        give_gas_money(harness.net, {each.address: 0 for each in traders.values()})
        atoms = FUNDS // 1000 * size
        yield measure(
            "deposit", [rollup.deposit(0, atoms, sender=operator.sender, to=to.address) for to in traders.values()]
        )
        offers = harness.offers(len(traders), plan.seed)
        yield measure(
            "direct_order", [rollup.post(Kind.DIRECT, each.encode(), sender=traders[by]) for by, each in offers]
        )
        epoch, leaving = operator.epoch, Withdraw(2, operator.epoch, 0, FUNDS // 2).encode()
        yield measure(
            "direct_withdrawal", [rollup.post(Kind.DIRECT, leaving, sender=each) for each in traders.values()]
        )
        operator.next_epoch()
        operator.next_epoch()
        assertion, _, _ = operator.confirm()
        proofs = {each: operator.engine.withdrawal(epoch, to_bytes(each.address), 0)[1] for each in traders.values()}
        yield measure(
            "claim", [rollup.withdraw(assertion, by.address, 0, proof, sender=by) for by, proof in proofs.items()]
        )

    with open_harness(fork, 2) as harness:
        return list(lives())
