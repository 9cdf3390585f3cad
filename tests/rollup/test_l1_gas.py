from coincurve import PrivateKey

from clearbook.chain.tokens import approval_call
from clearbook_rollup.disputes.demo import play_dispute
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.messages import Kind, bundle
from clearbook_rollup.wire.signing import sign
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Offer, Withdraw
from support.rollup_l1 import proof_of

ORDERS = 5000


def test_gas_is_as_recorded(world, gas_snapshot):
    rollup, send, alice, gas = world.rollup, world.send, world.alice, {}
    send(approval_call(world.tokens[0], alice, rollup.address, 2 * 10**18))
    for name in ("deposit, the first of its token and its block", "deposit"):
        gas[name] = send(rollup.deposit(0, 10**18, sender=alice)).gas_used
    world.go_to(2)
    gas["direct withdrawal, the first of its block"] = world.post(alice, Withdraw(1, 99, 0, 10**9)).gas_used
    gas["direct offer"] = world.post(alice, Offer(2, 99, 0, 1, 2_019_900, 10**9)).gas_used
    assertion, state = world.confirm_all()
    proof = proof_of(state, alice, 0)
    gas["payout"] = send(rollup.withdraw(assertion.id, alice.address, 0, proof, sender=alice)).gas_used
    gas["collect"] = send(rollup.collect(sender=world.validator)).gas_used

    key, epoch = PrivateKey(bytes(alice.key)), world.epoch
    offers = (Offer(n + 3, 99, n % 2, 1 - n % 2, 2_019_900 + n, 10**9 + n) for n in range(ORDERS))
    messages = list(bundle(sign(rollup.parameters, offer, key) for offer in offers))
    gas["5,000 offers in blobs"] = rollup.node.send(rollup.post_blobs(Kind.SIGNED, messages, sender=alice)).gas_used
    world.go_to(epoch + 1)
    gas["5,000 offers in calldata"] = sum(send(rollup.post(Kind.SIGNED, m, sender=alice)).gas_used for m in messages)
    solution = Solution([Valuation(123_456_789_012, 0, 0)] * 2, [Trade(0, 1, 10**12 + 1), Trade(1, 0, 10**12 + 1)])
    gas["solution"] = send(rollup.post(Kind.SOLUTION, solution.encode(), sender=alice, epoch=epoch)).gas_used
    world.go_to(epoch + 2)
    gas["assertion"] = send(rollup.assert_root(epoch, keccak(b"any root"), sender=world.validator)).gas_used
    world.net.skip(rollup.settings.window_seconds)
    gas["confirmation"] = send(rollup.settle(rollup.last_assertion(), sender=world.validator)).gas_used

    moves = play_dispute(world.net).moves
    for name in ("challenge", "bisect", "choose", "count", "prove"):
        gas[f"{name}, the dearest of the demo"] = max(move.gas for move in moves if move.name == name)
    gas_snapshot("rollup", gas)
