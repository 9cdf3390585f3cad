"""anvil behind a proxy that charges for data as Arbitrum's Nitro does. It has Arbitrum Sepolia's id, on loopback."""

from eth_abi import decode, encode
from eth_account import Account
from eth_account.typed_transactions import TypedTransaction
from hexbytes import HexBytes

from clearbook.toolchain.anvil import Anvil
from support.proxy import Proxy, refusal, result

NODE_INTERFACE = "0x" + "c8".zfill(40)
L1_COMPONENT = "0x77d488a2"


def data_gas(data):
    """So dear that no gas limit which was chosen for Ethereum covers it."""
    return 5_000 * (110 + len(HexBytes(data)))


class Nitro(Proxy):
    def __init__(self):
        self._anvil = Anvil(["--chain-id", "421614", "--gas-limit", str(2**40), "--prune-history", "--accounts", "0"])
        super().__init__(self._anvil.url)
        self.on_request = self._as_nitro
        self._paid = {}

    def ask(self, method, *params):
        return self.forward({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})["result"]

    def stop(self):
        super().stop()
        self._anvil.stop()

    def _as_nitro(self, request):
        method, params = request["method"], request.get("params")
        if method == "eth_call" and params[0].get("to", "").lower() == NODE_INTERFACE:
            assert params[0]["data"].startswith(L1_COMPONENT)
            *_, data = decode(["address", "bool", "bytes"], HexBytes(params[0]["data"])[4:])
            return result(request, "0x" + encode(["uint64", "uint256", "uint256"], [data_gas(data), 1, 1]).hex())
        if method == "eth_sendRawTransaction":
            return self._send(request)
        reply = self.forward(request)
        if found := reply.get("result"):
            if method == "eth_estimateGas":
                reply["result"] = hex(int(found, 16) + data_gas(params[0]["data"]))
            elif method == "eth_getBlockByNumber":
                found["l1BlockNumber"] = "0x1"
            elif method == "eth_getTransactionReceipt":
                paid = self._paid[params[0]]
                found |= {"gasUsedForL1": hex(paid), "gasUsed": hex(int(found["gasUsed"], 16) + paid)}
        return reply

    def _send(self, request):
        (raw,) = request["params"]
        fields = TypedTransaction.from_bytes(HexBytes(raw)).as_dict()
        call = {"from": Account.recover_transaction(raw), "value": hex(fields["value"])}
        call |= {"to": HexBytes(fields["to"]).to_0x_hex() if fields["to"] else None, "data": fields["data"].to_0x_hex()}
        if fields["gas"] < data_gas(fields["data"]) + int(self.ask("eth_estimateGas", call, "pending"), 16):
            return refusal(request, "intrinsic gas too low")
        reply = self.forward(request)
        self._paid[reply["result"]] = data_gas(fields["data"])
        return reply
