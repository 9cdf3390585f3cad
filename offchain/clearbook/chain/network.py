"""The chain that a script works on."""

from typing import Any

from eth_account.signers.local import LocalAccount
from web3 import AutoProvider

from clearbook.chain.addresses import Addressable, address_of, looks_like_address
from clearbook.chain.arbitrum import estimate_sizes
from clearbook.chain.contract import deploy
from clearbook.chain.node import Node
from clearbook.chain.records import Records
from clearbook.chain.rpc import Rpc
from clearbook.chain.signers import Sender, devnet_accounts
from clearbook.chain.tokens import Token, ether, load_token
from clearbook.chain.transactions import Transaction, call_of
from clearbook.chain.wire import to_int
from clearbook.errors import InputError, NodeError
from clearbook.orders.amounts import Number, to_atoms
from clearbook.orders.terms import Unit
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
        """An existing token, by its address or its name in clearbook.json. "ETH" is ether."""
        if isinstance(token, Token) and decimals is None:
            decimals = token.decimals
        if isinstance(token, str) and not looks_like_address(token) and not token.startswith("0x"):
            if token.upper() == "ETH":
                return self.ether
            known = {name.upper(): record for name, record in Records(self._node).all("tokens").items()}
            if token.upper() not in known:
                raise InputError(f"no token is named {token!r} here; use an address, or {', '.join([*known, 'ETH'])}")
            token = known[token.upper()]["address"]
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
        """Ten accounts that hold ETH. Their keys are public."""
        self._require_devnet("use the devnet's accounts")
        return list(devnet_accounts())

    def token(self, symbol: str, *, decimals: int = 18, balance: Number = 1_000_000, permit: bool = False) -> Token:
        """Deploy a test token, and give `balance` of it to each of `accounts`. With `permit` it has ERC-2612."""
        self._require_devnet("deploy a test token")
        unit = Unit(symbol, _whole(decimals))
        each = unit.atoms(balance, "balance")
        holders = [account.address for account in self.accounts] if each else []
        built = artifact("PermitToken" if permit else "TestToken")
        address, _ = deploy(self._node, built, symbol, decimals, holders, each, sender=self.accounts[0])
        return Token(self._node, address, unit)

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
