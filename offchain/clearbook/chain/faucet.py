"""Test funds for any address on a devnet."""

from collections.abc import Mapping, Sequence

from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.tokens import Token, mint_calls, unit_of, wallet_balances
from clearbook.chain.wire import RpcError
from clearbook.errors import InputError, Refused

TEST_ETHER, TEST_TOKENS = 10_000, 1_000_000
"""What each of a devnet's accounts starts with."""


class NotATestToken(InputError):
    """The devnet cannot make more of this token."""


def usual_amount(token: Token) -> int:
    return unit_of(token).atoms(TEST_ETHER if token.is_ether else TEST_TOKENS)


def give(node: Node, token: Token, amounts: Mapping[str, int]) -> None:
    """Add so many atoms to each wallet.

    anvil writes the balances itself. That takes no block and no account's nonce, and suits any token that stores a
    plain balance, but leaves its total supply as it was. Other devnets mint, which only a test token allows.
    """
    holders = list(amounts)
    totals = [held + amounts[each] for each, held in zip(holders, wallet_balances(token, holders), strict=True)]
    if any(total >= 2**256 for total in totals):
        raise InputError(f"no wallet can hold so much {token.symbol}; give a smaller amount")
    wanted = list(zip(holders, map(hex, totals), strict=True))
    if token.is_ether:
        for answer in node.rpc.batch([("hardhat_setBalance", [to, total]) for to, total in wanted]):
            result_or_raise(answer)
    elif node.is_anvil:
        answers = node.rpc.batch([("anvil_dealERC20", [to, token.address, total]) for to, total in wanted])
        if any(isinstance(answer, RpcError) for answer in answers):
            raise _not_a_test_token(token)
    else:
        try:
            for call in mint_calls(token, amounts):
                node.send(call)
        except Refused:
            raise _not_a_test_token(token) from None


def top_up(node: Node, token: Token, holders: Sequence[str]) -> None:
    """Bring each wallet that holds less up to the usual amount."""
    usual, held = usual_amount(token), wallet_balances(token, holders)
    give(node, token, {holder: usual - atoms for holder, atoms in zip(holders, held, strict=True) if atoms < usual})


def _not_a_test_token(token: Token) -> NotATestToken:
    return NotATestToken(f"the devnet cannot make more {token.symbol}; transfer it from an account that holds some")
