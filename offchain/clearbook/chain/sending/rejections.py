"""What a node means when it turns a transaction down. Nodes share no error codes, so their words decide."""

import re
from decimal import Decimal
from enum import Enum

from clearbook.chain.transactions import Call
from clearbook.chain.wire import RpcError
from clearbook.errors import ClearbookError, InsufficientFunds, NodeError, Refused


class Rejection(Enum):
    """Each value is a pattern for the words of geth, Nethermind, anvil and Hardhat. The first that matches counts."""

    ALREADY_KNOWN = r"already ?known|already imported|\bknown transaction"
    NONCE_USED = r"nonce too low|oldnonce|nonce has already been used"
    NONCE_IN_POOL = r"replacement transaction underpriced|replacementnotallowed"
    OVER_FEE_CAP = r"exceeds the configured cap"
    TOO_CHEAP = r"underpriced|base ?fee|fee ?too ?low|price too low|price below minimum|blob fee cap"
    NOT_YET = (
        r"nonce too high|nonce ?gap|gapped-nonce|nonce ?too ?far|account limit exceeded|txpool is full"
        r"|in-flight transaction limit|has pending transaction|tries to replace pending|syncing"
    )
    OTHER_KIND_IN_POOL = r"already reserved|type conflict|pendingtxsofconflictingtype"
    TOO_LITTLE_ETHER = r"insufficient ?funds|outoffunds|enough (balance|funds)|cannot afford|cause overdraft"
    TOO_MUCH_GAS = r"gas too high|gas[ _]?limit|out ?of ?gas|gas required exceeds|gas exceeded max"
    INVALID = (
        r"intrinsic gas too low|floor data gas|oversized data|too large|invalid sender|chain ?id|not an eoa"
        r"|type not supported|unsupported transaction type|initcode size|transaction invalid"
        r"|failed to recover sender|cost overflow|kzg verification|blob limit exceeded|higher than max fee per gas"
    )


class OtherKindInPool(NodeError):
    """A pool takes no blob transaction from an account while one without blobs waits, nor the other way round."""


def rejection_of(error: RpcError) -> Rejection | None:
    """None for words that leave open whether the node took the transaction, such as a gateway's "internal error"."""
    if error.revert_data is not None:
        return Rejection.INVALID
    return next((each for each in Rejection if re.search(each.value, error.reason, re.IGNORECASE)), None)


def least_tip_in(error: RpcError) -> int | None:
    found = re.search(r"tip cap \d+, minimum needed (\d+)|tip needed (\d+)|PerGas too low \d+ < (\d+)", error.reason)
    return int(found[1] or found[2] or found[3]) if found else None


def fee_cap_in(error: RpcError) -> int | None:
    """In wei. geth rounds its cap to hundredths of an ether."""
    found = re.search(r"configured cap \((\d+\.\d+) ", error.reason)
    return int(Decimal(found[1]).scaleb(18)) if found else None


def explain_rpc_error(call: Call, error: RpcError) -> ClearbookError:
    """The error to raise for a call that the node would not estimate, try or take."""
    if error.revert_data is not None:
        return call.explain(error.revert_data)
    match rejection_of(error):
        case Rejection.TOO_LITTLE_ETHER:
            return too_little_ether(call.sender.address)
        case Rejection.TOO_MUCH_GAS:
            return too_much_gas()
        case Rejection.OTHER_KIND_IN_POOL:
            return OtherKindInPool(str(error))
    return NodeError(str(error))


def too_little_ether(address: str) -> InsufficientFunds:
    return InsufficientFunds(f"{address} has too little ETH for this transaction and its gas; send it some")


def too_much_gas() -> Refused:
    return Refused("this needs more gas than one transaction may use; split it into several")
