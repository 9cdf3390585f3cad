"""The engine against the stepper, on random blocks."""

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.stepper.machine import Phase
from clearbook_rollup.stepper.run import run_block, start, steps
from clearbook_rollup.stepper.state import Account, State
from clearbook_rollup.stepper.trie import leaves
from clearbook_rollup.wire.messages import DEPOSIT_BYTES, Deposit, Kind
from clearbook_rollup.wire.transactions import is_amount
from support.rollup_blocks import Blocks, parameters_for, posted


def held(state, tokens):
    """Of each token: free, on offer or withdrawn."""
    totals = [sum(Account.decode(leaf.value).balances[n] for leaf in leaves(state.accounts)) for n in range(tokens)]
    for pair, offers in state.offers.items():
        totals[pair >> 8] += sum(leaf.amount for leaf in leaves(offers))
    for leaf in leaves(state.withdrawals):
        totals[leaf.key & 255] += int.from_bytes(leaf.value)
    return totals


def test_they_reach_the_same_root_and_conserve_every_token(soak, version):
    """But for the surplus past the commission, which from version 2 leaves the state."""
    phases, outcomes = set(), set()
    for seed in range(15 * soak):
        parameters = parameters_for(2 + seed % 5, version=version)
        blocks, state, deposited = Blocks(parameters, seed, spread=seed % 7), State(), [0] * parameters.tokens
        with Engine(parameters) as engine:
            for epoch in range(6):
                messages = blocks.block(engine, epoch, 40) if epoch else blocks.funding()
                for step in steps(parameters, start(parameters, state, epoch, messages)):
                    if step.machine.phase == Phase.PAY_COMMISSION and version > 1:
                        for token, (surplus, sold) in enumerate(
                            zip(step.machine.surplus, step.machine.sold, strict=True)
                        ):
                            deposited[token] -= max(surplus - int(sold * parameters.rules.commission), 0)
                    phases.add(step.machine.phase)
                    state = step.machine.state
                header = engine.execute(epoch, messages)
                assert header.root == state.root, (seed, epoch)
                outcomes.add((header.solution is not None, header.left_out > 0))

                for data in (each.data for each in messages if each.kind == Kind.DEPOSIT):
                    for at in range(0, len(data) - DEPOSIT_BYTES + 1, DEPOSIT_BYTES):
                        _, token, amount = Deposit.decode(data[at:])
                        if is_amount(parameters, token, amount):
                            deposited[token] += amount
                assert held(state, parameters.tokens) == deposited
    assert phases == set(Phase) - {Phase.START}
    assert outcomes == {(False, False), (True, False), (True, version == 1)}


def test_any_shuffle_on_any_number_of_threads_gives_one_root():
    """The blocks are large enough for every stage to be shared among threads."""
    parameters = parameters_for(16)
    blocks = Blocks(parameters, 1, accounts=12)
    crowd = [(Kind.DEPOSIT, bytes(20), Deposit(blocks.random.randbytes(20), 0, 5).encode()) for _ in range(5000)]
    orderly = [[], []]
    for epoch, records in enumerate(orderly, 1):
        # An account with this many would always meet a conflict, so each gets a few, sent in its own name.
        for n in range(1500):
            owner = Deposit.decode(crowd[n][2]).to
            records += [(kind, owner, data) for kind, _, data in blocks.records(epoch, 7) if kind != Kind.DEPOSIT]
    funds = [
        (Kind.DEPOSIT, bytes(20), Deposit(Deposit.decode(data).to, token, 10**15).encode())
        for _, _, data in crowd[:1500]
        for token in range(16)
    ]
    roots, solutions = set(), {}
    for threads in 1, 2, 5:
        with Engine(parameters, threads=threads) as engine:
            engine.execute(0, split_up(blocks, crowd + funds))
            for epoch, records in enumerate(orderly, 1):
                assert engine.begin(epoch, split_up(blocks, records)) > 1000
                found = engine.propose()
                assert solutions.setdefault(epoch, found) == found
                assert engine.finish([posted(found)]).left_out == 0
            roots.add(engine.root)
            state = engine.state_at(1)
    assert roots == {run_block(parameters, state, 2, [*split_up(blocks, orderly[1]), posted(solutions[2])]).root}


def split_up(blocks, records):
    records = blocks.random.sample(records, len(records))
    return [message for at in range(0, len(records), 1000) for message in blocks.messages(records[at : at + 1000])]
