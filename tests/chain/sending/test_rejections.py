"""The words are from the sources of geth (core/txpool, core/error.go, internal/ethapi) and Nethermind (TxPool)."""

import pytest

from clearbook.chain.sending.rejections import Rejection, fee_cap_in, least_tip_in, rejection_of
from clearbook.chain.wire import RpcError

WORDS = {
    Rejection.ALREADY_KNOWN: ["already known", "AlreadyKnown", "transaction already imported"],
    Rejection.NONCE_USED: ["nonce too low: next nonce 5, tx nonce 4", "nonce too low", "OldNonce"],
    Rejection.NONCE_IN_POOL: ["replacement transaction underpriced", "ReplacementNotAllowed"],
    Rejection.OVER_FEE_CAP: ["tx fee (1.26 ether) exceeds the configured cap (1.00 ether)"],
    Rejection.TOO_CHEAP: [
        "transaction underpriced",
        "transaction gas price below minimum: gas tip cap 1, minimum needed 2000000000",
        "max fee per gas less than block base fee",
        "FeeTooLowToCompete",
    ],
    Rejection.NOT_YET: [
        "nonce too high",
        "account limit exceeded",
        "txpool is full",
        "in-flight transaction limit reached for delegated accounts",
        "nonce too far in future",
        "delegation nonce gap",
        "delegation authority has pending transaction",
        "node is syncing",
        "future transaction tries to replace pending",
        "gapped-nonce tx from delegated accounts",
    ],
    Rejection.OTHER_KIND_IN_POOL: ["address already reserved", "pending transaction type conflict"],
    Rejection.TOO_LITTLE_ETHER: ["insufficient funds for gas * price + value: balance 0", "InsufficientFunds"],
    Rejection.TOO_MUCH_GAS: [
        "exceeds block gas limit",
        "gas limit reached",
        "transaction gas limit too high",
        "gas required exceeds allowance (16777216)",
    ],
    Rejection.INVALID: [
        "intrinsic gas too low: gas 1000, minimum needed 21000",
        "oversized data",
        "invalid sender",
        "transaction too large",
        "sender not an eoa",
        "unsupported transaction type",
        "failed to recover sender",
        "transaction cost overflow",
        "KZG verification error: invalid blob proof",
    ],
    None: ["internal error", "context deadline exceeded", "request timed out"],
}


def error(words):
    return RpcError("eth_sendRawTransaction", words)


def test_what_the_words_of_nodes_mean():
    expected = {words: meaning for meaning, every in WORDS.items() for words in every}
    assert {words: rejection_of(error(words)) for words in expected} == expected


@pytest.mark.parametrize(
    ("words", "tip", "cap"),
    [
        ("transaction underpriced: gas tip cap 1, minimum needed 2000000000", 2 * 10**9, None),
        ("FeeTooLow, EffectivePriorityFeePerGas too low 1 < 1000000000, BaseFee: 7", 10**9, None),
        ("intrinsic gas too low: gas 1000, minimum needed 21000", None, None),
        ("tx fee (1.26 ether) exceeds the configured cap (0.50 ether)", None, 5 * 10**17),
    ],
)
def test_the_limits_that_a_node_names(words, tip, cap):
    assert (least_tip_in(error(words)), fee_cap_in(error(words))) == (tip, cap)
