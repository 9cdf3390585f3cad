"""What the venues' state machines share."""

from itertools import count

import pytest
from hypothesis import seed, settings
from hypothesis.stateful import RuleBasedStateMachine, invariant, run_state_machine_as_test

import clearbook
from support.raw import Reverted

ERRORS = {
    "InsufficientBalance": clearbook.InsufficientFunds,
    "MessageExpired": clearbook.OrderExpired,
    "NoRoom": clearbook.OrderTooLarge,
    "RoundNotClosed": clearbook.RoundStillOpen,
    "TooEarlyToVoid": clearbook.RoundStillOpen,
}
"""The contracts' errors whose class has another name."""

_SEEDS_PER_RUN = 10**6


def class_of(error):
    """The client's class for a contract's error."""
    return ERRORS.get(error) or getattr(clearbook, error)


def both(on_model, on_chain):
    """Take one action on each. Returns the model's result and the transaction, or None if both refused alike."""
    try:
        result = on_model()
    except clearbook.Refused as refusal:
        expected = type(refusal)
    else:
        return result, on_chain()
    with pytest.raises(Reverted) as caught:
        on_chain()
    assert class_of(caught.value.name) is expected
    return None


class CountedMachine(RuleBasedStateMachine):
    steps_taken = -1  # Invariants also run once before the first step.

    @invariant()
    def count_the_step(self):
        self.steps_taken += 1


def run(request, build, *, examples, steps):
    """Run machines from `build`, each for at most `steps`. The cases of one test share `--steps` between them."""
    cases = sum(getattr(item, "function", None) is request.function for item in request.session.items)
    wanted = 0 if "tester" in request.fixturenames else request.config.getoption("--steps") / cases  # It is slow.
    taken = 0
    options = settings(max_examples=100 if wanted else examples * request.config.getoption("--soak"))

    for number in count(request.config.getoption("--seed") * _SEEDS_PER_RUN):
        machines = []

        def remembered(machines=machines):
            machines.append(build())
            return machines[-1]

        seeded = seed(f"{request.node.name} {number}" if wanted else number)  # In a long run, no case repeats another.
        run_state_machine_as_test(seeded(remembered), settings=settings(options, stateful_step_count=steps))
        taken += sum(max(machine.steps_taken, 0) for machine in machines)
        if taken >= wanted:
            break
    request.node.user_properties.append(("steps", taken))
