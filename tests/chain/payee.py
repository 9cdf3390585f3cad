"""Payments to one address, whose balance tells which were made."""

from clearbook.chain.network import node_of
from clearbook.chain.transactions import Call

PAYEE = "0x" + "12" * 20


def payment(sender, wei):
    return Call(sender=sender, to=PAYEE, data=b"", value=wei, step="fund", explain=None)


def paid(net):
    return int(node_of(net).rpc.request("eth_getBalance", PAYEE, "latest"), 16)
