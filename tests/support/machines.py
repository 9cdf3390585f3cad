"""What the venues' state machines share."""

import pytest

import clearbook
from support.raw import Reverted

ERRORS = {
    "InsufficientBalance": clearbook.InsufficientFunds,
    "NoRoom": clearbook.OrderTooLarge,
    "RoundNotClosed": clearbook.RoundStillOpen,
    "TooEarlyToVoid": clearbook.RoundStillOpen,
}
"""The contracts' errors whose class has another name."""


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
    assert (ERRORS.get(caught.value.name) or getattr(clearbook, caught.value.name)) is expected
    return None
