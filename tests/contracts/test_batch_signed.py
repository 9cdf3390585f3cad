"""Signed orders on the batch exchange, as a wallet signs them: a contract account's, and the gas that it may use."""

from clearbook.chain.network import node_of
from support.exchange import RawExchange
from support.raw import Raw, reverts
from support.signed import SIGNATURE_GAS, outcomes, seal

ORDER = "address sell,address buy,uint256 maxSell,uint256 maxBuy,uint32 minPriceDigits,int8 minPriceExponent"
UNIT = 10**6


def test_a_contract_account_signs_within_its_gas_and_cannot_undo_the_bundle(net, alice, bob):
    exchange, wallet = RawExchange.create(net, 2), Raw.deploy(net, "SigningWallet", alice.address)
    exchange.fund(alice, 9 * UNIT)
    token, rpc = Raw(net, "TestToken", exchange.tokens[0]), node_of(net).rpc
    token.mint(wallet.address, 9 * UNIT, sender=bob)
    rpc.request("anvil_setBalance", wallet.address, hex(10**18))
    for to, call in (token, ("approve", exchange.address)), (exchange, ("deposit", token.address)):
        data = "0x" + to.encode(*call, 9 * UNIT).hex()
        sent = rpc.request("eth_sendUnsignedTransaction", {"from": wallet.address, "to": to.address, "data": data})
        assert rpc.find("eth_getTransactionReceipt", sent)  # anvil answers before it mines.

    def order(key, **terms):
        values = *exchange.tokens, UNIT, 0, 90_000, -5
        envelope, signature = seal(exchange, key, "Order", ORDER, values, fee_token=token.address, **terms)
        return (*values[:4], values[4:]), *envelope[:4], envelope[5], signature

    def send(*orders, **options):
        return outcomes(exchange, exchange.placeSigned(orders, SIGNATURE_GAS, sender=bob, **options))

    strangers, elsewhere = order(bob, owner=wallet.address), order(alice, address=token.address)
    assert send(strangers, elsewhere, order(alice, owner=wallet.address)) == ["BadSignature"] * 2 + ["done"]
    with reverts("TooLittleGas"):
        exchange.placeSigned([order(alice, owner=wallet.address, nonce=1)], 10**9, sender=bob)
    wallet.setEffort(10**7, sender=bob)
    assert send(order(alice, owner=wallet.address, nonce=1), order(alice), gas=500_000) == ["BadSignature", "done"]
    assert exchange.free(wallet)[0] == exchange.free(alice)[0] == 8 * UNIT
