"""ETH and ERC-20 tokens, behind one class."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from clearbook.chain.abi import Abi, abi_of
from clearbook.chain.addresses import ZERO_ADDRESS, Addressable, address_of
from clearbook.chain.contract import Contract
from clearbook.chain.node import Node
from clearbook.chain.rpc import chunks, result_or_raise
from clearbook.chain.signers import Sender, devnet_accounts
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.wire import to_int
from clearbook.errors import InputError, Refused
from clearbook.orders.amounts import Number
from clearbook.orders.terms import Unit

MINTS_PER_CALL = 200
"""Each takes a new storage slot, and under EIP-8037 so many fit half a block."""


class Token:
    """An ERC-20, or ETH with the zero address."""

    def __init__(self, node: Node, address: str, unit: Unit) -> None:
        self.address = address
        self.symbol = unit.symbol
        self.decimals = unit.decimals
        self._unit = unit
        self._contract = Contract(node, abi_of("TestToken"), address)

    def __repr__(self) -> str:
        return f"<Token {self.symbol} {self.address}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Token) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[int, str]:
        return self._contract.node.chain_id, self.address

    @property
    def is_ether(self) -> bool:
        return self.address == ZERO_ADDRESS

    def balance_of(self, holder: Addressable) -> Decimal:
        """What the wallet holds."""
        return self._unit.tokens(wallet_balances(self, [address_of(holder)])[0])

    def mint(self, to: Addressable, amount: Number) -> Transaction:
        """Add to a wallet. Only test tokens allow this."""
        if self.is_ether:
            raise InputError("ETH cannot be minted; use net.set_ether_balance")
        if not (node := self._contract.node).is_devnet:
            raise InputError(f"cannot mint {self.symbol}: chain {node.chain_id} is not a devnet")
        (call,) = mint_calls(self, {address_of(to): self._unit.atoms(amount)})
        return node.send(call)


def ether(node: Node) -> Token:
    return Token(node, ZERO_ADDRESS, Unit("ETH", 18))


def load_token(node: Node, address: str, decimals: int | None = None) -> Token:
    """Read a token's symbol, and its decimals unless they are given. ERC-20 makes both optional."""
    if address == ZERO_ADDRESS:
        return ether(node)
    contract = Contract(node, abi_of("TestToken"), address)
    try:
        contract.read("balanceOf", address)
    except Refused:
        raise InputError(f"there is no ERC-20 token at {address} on chain {node.chain_id}; check the address") from None
    try:
        places: int = contract.read("decimals") if decimals is None else decimals
    except Refused:
        raise InputError(f"the token at {address} does not state its decimals; give them") from None
    return Token(node, address, Unit(_symbol(contract), places))


def unit_of(token: Token) -> Unit:
    return token._unit


def wallet_balances(token: Token, holders: Sequence[str], block: int | str = "latest") -> list[int]:
    contract = token._contract
    if not token.is_ether:
        return contract.read_all([("balanceOf", [holder]) for holder in holders], block=block)
    answers = contract.node.read_state("eth_getBalance", holders, block)
    return [to_int(result_or_raise(answer)) for answer in answers]


def approval_calls(token: Token, spender: str, amounts: Sequence[tuple[Sender, int]]) -> tuple[list[Call], list[Call]]:
    """The calls that let `spender` take exactly these amounts, in two rounds.

    Some tokens refuse to change an allowance that is not zero, so the first round resets those.
    """
    contract = token._contract
    allowed = contract.read_all([("allowance", [owner.address, spender]) for owner, _ in amounts], block="pending")
    resets, approvals = [], []
    for (owner, amount), allowance in zip(amounts, allowed, strict=True):
        if 0 < allowance < amount:
            resets.append(approval_call(token, owner, spender, 0))
        if allowance < amount:
            approvals.append(approval_call(token, owner, spender, amount))
    return resets, approvals


def approval_call(token: Token, owner: Sender, spender: str, amount: int) -> Call:
    return token._contract.call("approve", spender, amount, sender=owner, step="fund")


def mint_calls(token: Token, amounts: Mapping[str, int]) -> list[Call]:
    return [
        token._contract.call("mintEach", *zip(*chunk, strict=True), sender=devnet_accounts(1)[0], step="fund")
        for chunk in chunks(list(amounts.items()), MINTS_PER_CALL)
    ]


def _symbol(contract: Contract) -> str:
    """A token chooses its own symbol, so only printable characters are kept. Early tokens give it as bytes32."""
    early = Abi([{"type": "function", "name": "symbol", "inputs": [], "outputs": [{"type": "bytes32"}]}])
    for abi in (contract.abi, early):
        try:
            symbol = Contract(contract.node, abi, contract.address).read("symbol")
        except Refused:
            continue
        text = symbol.decode(errors="replace") if isinstance(symbol, bytes) else symbol
        if printable := "".join(filter(str.isprintable, text)).strip()[:32]:
            return printable
    return contract.address[:8]
