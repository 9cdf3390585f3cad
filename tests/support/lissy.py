"""A `LissyMarket`, or one of its variants, in atoms, with funded traders."""

from clearbook.toolchain.compiler import artifact
from clearbook.venues.lissy import variants as lissy
from support.raw import BID, ETHER, Raw, fixed, on_grid

ROUND = 3600
GRACE = 86400
VARIANTS = lissy.VARIANTS


class RawLissy(Raw):
    @classmethod
    def create(
        cls,
        net,
        base=None,
        *,
        variant="paper",
        queue="MappingList",
        lot=1,
        min_order=1,
        min_price="0.00001",
        tick=None,
        max_orders=100,
        seconds=ROUND,
        grace=GRACE,
        fee=0,
        opened=True,
    ):
        """`base` is a `Raw` token, by default a new one without decimals. `queue` is a name or an `Artifact`."""
        base = base or Raw.deploy(net, "TestToken", "T", 0, [], 0)
        terms = (base.address, ETHER, base.decimals(), 18, lot, min_order, fixed(min_price))
        code = (artifact(queue) if isinstance(queue, str) else queue).bytecode
        extra = [fee] if variant == "bounty" else []
        market = cls.deploy(net, *on_grid(VARIANTS[variant], terms, tick), (seconds, grace, max_orders), code, *extra)
        market.token, market.base, market.quote = base, base.address, ETHER
        market.seconds, market.grace = seconds, grace
        if opened:
            market.openMarket(sender=net.accounts[0])
        return market

    def allow(self, trader, amount):
        """Mint tokens to the trader's wallet, and approve the market for that many."""
        self.token.mint(trader.address, amount, sender=trader)
        self.token.approve(self.address, amount, sender=trader)

    def fund(self, trader, base=0, quote=0):
        if base:
            self.allow(trader, base)
            self.depositToken(base, sender=trader)
        if quote:
            self.depositEther(sender=trader, value=quote)

    def place(self, trader, side, amount, price, expiry=0, **options):
        """Returns the order's id."""
        submit = self.submitBid if side == BID else self.submitAsk
        return self.events(submit(amount, fixed(price), expiry, sender=trader, **options), "OrderPlaced")[0]["id"]

    def close(self, closer=None, **options):
        return getattr(self, "closeMarket()")(sender=closer or self.net.accounts[9], **options)

    def step(self, orders, closer=None):
        return getattr(self, "closeMarket(uint256)")(orders, sender=closer or self.net.accounts[9])

    def finish(self, closer=None):
        """Wait for the deadline, close the round, and return the transaction."""
        self.net.skip(self.seconds)
        return self.close(closer)

    def void(self, sender=None):
        """Wait out the round and its grace period, and void it."""
        self.net.skip(self.seconds + self.grace)
        return self.voidMarket(sender=sender or self.net.accounts[9])

    def trades(self, transaction):
        return [(each["bid"], each["ask"], each["amount"]) for each in self.events(transaction, "Trade")]

    def free(self, trader):
        return self.freeBalance(trader.address, self.base), self.freeBalance(trader.address, self.quote)

    def locked(self, trader):
        return tuple(self.unavailableBalance(trader.address))
