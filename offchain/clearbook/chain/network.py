"""The chain that a script works on."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

from eth_account.signers.local import LocalAccount
from web3 import AutoProvider

from clearbook.chain import faucet
from clearbook.chain.addresses import Addressable, address_of, looks_like_address
from clearbook.chain.arbitrum import estimate_sizes
from clearbook.chain.contract import deploy
from clearbook.chain.node import Node
from clearbook.chain.rpc import Rpc
from clearbook.chain.signers import DEVNET_ACCOUNTS, Sender, devnet_accounts
from clearbook.chain.token_names import address_of_token, known_tokens
from clearbook.chain.tokens import MINTS_PER_CALL, Token, ether, load_token, mint_calls, unit_of
from clearbook.chain.transactions import Transaction, call_of
from clearbook.chain.wire import to_int
from clearbook.errors import InputError, NodeError
from clearbook.notes import add_note
from clearbook.orders.amounts import Number, to_atoms
from clearbook.orders.terms import Unit
from clearbook.toolchain.ape import require_ape
from clearbook.toolchain.compiler import artifact


class Network:
    """Get one from `connect` or `devnet`."""

    def __init__(self, rpc: Rpc) -> None:
        self._node = Node(rpc)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} chain {self.chain_id}>"

    @property
    def url(self) -> str | None:
        return self._node.rpc.url

    @property
    def chain_id(self) -> int:
        return self._node.chain_id

    @property
    def is_devnet(self) -> bool:
        """Whether the chain id is one that only test chains use."""
        return self._node.is_devnet

    @property
    def ether(self) -> Token:
        return ether(self._node)

    def now(self) -> int:
        """The chain's time, in seconds since 1970."""
        return self._node.now()

    def token_at(self, token: Addressable, *, decimals: int | None = None) -> Token:
        """An existing token, by its address, its name in clearbook.json, or its symbol if a market there trades it.

        "ETH" is ether.
        """
        if isinstance(token, Token) and decimals is None:
            decimals = token.decimals
        if isinstance(token, str) and not looks_like_address(token) and not token.startswith("0x"):
            token = address_of_token(self._node, token)
        return load_token(self._node, address_of(token), None if decimals is None else _whole(decimals))

    def gas_used_for_l1(self, transaction: Transaction) -> int | None:
        """On Arbitrum, the part of `gas_used` that paid for the data on L1. None if the receipt does not tell."""
        receipt = self._node.rpc.find("eth_getTransactionReceipt", _sent(transaction).wait().hash)
        gas = receipt and receipt.get("gasUsedForL1")
        return None if gas is None else to_int(gas)

    def estimate_l1_gas(self, transaction: Transaction) -> int:
        """The L1 gas that Arbitrum would count for the transaction's data: 16 for each byte, once it is compressed."""
        return estimate_sizes([call_of(_sent(transaction))])[0].l1_gas

    # ---- On a devnet only ----

    @property
    def accounts(self) -> list[LocalAccount]:
        """The accounts that hold ETH: ten, unless anvil was started with another number. Their keys are public."""
        self._require_devnet("use the devnet's accounts")
        return list(devnet_accounts(self._account_count))

    @cached_property
    def _account_count(self) -> int:
        if not self._node.is_anvil or not isinstance(listed := self._node.rpc.attempt("eth_accounts"), list):
            return DEVNET_ACCOUNTS
        unlocked = {address.lower() for address in listed}
        return sum(each.address.lower() in unlocked for each in devnet_accounts(len(unlocked))) or DEVNET_ACCOUNTS

    def token(self, symbol: str, *, decimals: int = 18, balance: Number = 1_000_000, permit: bool = False) -> Token:
        """Deploy a test token, and give `balance` of it to each of `accounts`. With `permit` it has ERC-2612."""
        self._require_devnet("deploy a test token")
        unit = Unit(symbol, _whole(decimals))
        each = unit.atoms(balance, "balance")
        holders = [account.address for account in self.accounts] if each else []
        built = artifact("PermitToken" if permit else "TestToken")
        address, _ = deploy(
            self._node, built, symbol, decimals, holders[:MINTS_PER_CALL], each, sender=self.accounts[0]
        )
        token = Token(self._node, address, unit)
        for call in mint_calls(token, dict.fromkeys(holders[MINTS_PER_CALL:], each)):
            self._node.send(call)
        return token

    def fund(
        self, *holders: Addressable, tokens: Sequence[Addressable] | None = None, amount: Number | None = None
    ) -> dict[Token, Decimal]:
        """Add test funds to these wallets, and return what each got.

        By default that is 10,000 ETH, and a million of every token that clearbook.json names or its markets trade. On
        anvil a token need not be a test token, and its total supply stays as it was.
        """
        self._require_devnet("give test funds")
        if not (addresses := [address_of(holder) for holder in holders]):
            raise InputError("there is nobody to fund; give an address")
        named = [tokens] if isinstance(tokens, str | Token) else tokens
        chosen = [self.ether, *self._recorded_tokens()] if named is None else map(self.token_at, named)
        atoms = {each: faucet.usual_amount(each) if amount is None else unit_of(each).atoms(amount) for each in chosen}
        given = {}
        for token, each in atoms.items():
            try:
                faucet.give(self._node, token, dict.fromkeys(addresses, each))
                given[token] = unit_of(token).tokens(each)
            except faucet.NotATestToken as error:
                if tokens is not None:
                    raise
                add_note(f"Passed over: {error}.")
        self._node.rpc.request("evm_mine", self.now())  # Whatever follows the chain reads it again at a new block.
        return given

    def _recorded_tokens(self) -> Iterator[Token]:
        for address in known_tokens(self._node):
            try:
                yield self.token_at(address)
            except InputError as error:
                add_note(f"Passed over: {error}.")

    def set_ether_balance(self, holder: Addressable, amount: Number) -> None:
        self._require_devnet("set a balance")
        self._node.rpc.request("hardhat_setBalance", address_of(holder), hex(to_atoms(amount, 18, symbol="ETH")))

    def skip(self, seconds: int) -> None:
        """Move the clock forward, and mine a block."""
        self._require_devnet("skip time")
        if not isinstance(seconds, int) or not 0 <= seconds < 2**32:
            raise InputError(f"cannot skip {seconds!r} seconds; give a whole number from 0 to {2**32 - 1}")
        self._node.rpc.request("evm_mine", self.now() + seconds)

    def snapshot(self) -> Any:
        """Mark the chain's state, for `revert`."""
        self._require_devnet("take a snapshot")
        return self._node.rpc.request("evm_snapshot")

    def revert(self, snapshot: Any) -> None:
        """Go back to a snapshot. That uses it up, along with every later one."""
        self._require_devnet("revert to a snapshot")
        if self._node.rpc.attempt("evm_revert", snapshot) is not True:
            raise NodeError(f"snapshot {snapshot} is used up; take a new one after each revert")

    def _require_devnet(self, action: str) -> None:
        if not self.is_devnet:
            raise InputError(f"cannot {action}: chain {self.chain_id} is not a devnet")


def connect(url: str | None = None) -> Network:
    """The chain at an RPC URL or, with none, the one that Ape is connected to."""
    if url is not None:
        network = Network(Rpc.at(url))
    else:
        require_ape("connect() with no URL", otherwise="pass an RPC URL")
        from ape import networks

        if (web3 := getattr(networks.active_provider, "web3", None)) is None:
            raise InputError("Ape is not connected to a network; pass an RPC URL, or run with `ape run --network ...`")
        provider = web3.provider
        if isinstance(provider, AutoProvider):  # It hides the URL and sends no batches.
            provider = provider._get_active_provider(use_cache=True) or provider
        network = Network(Rpc(provider))
    network.chain_id  # noqa: B018 (a node that is down is reported here, not at some later call)
    return network


def _whole(decimals: int) -> int:
    if not isinstance(decimals, int):
        raise InputError(f"a token has a whole number of decimals, not {decimals!r}")
    return decimals


def _sent(transaction: Transaction) -> Transaction:
    if not isinstance(transaction, Transaction):
        raise InputError(f"that is a {type(transaction).__name__}; pass a Transaction, such as `order.transaction`")
    return transaction


def node_of(network: Network) -> Node:
    return network._node


def sender_or_default(network: Network, sender: Sender | None) -> Sender:
    if sender is None and not network.is_devnet:
        raise InputError(f"chain {network.chain_id} is not a devnet, so say which account sends")
    return network.accounts[0] if sender is None else sender
