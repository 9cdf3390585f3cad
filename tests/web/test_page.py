"""The page in Chromium, against a devnet."""

from decimal import Decimal
from urllib.parse import urlsplit

import pytest
from eth_account import Account
from playwright.sync_api import expect

import clearbook
from clearbook.chain import rpc
from clearbook.chain.network import node_of
from clearbook.services.relay.service import Relay
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook_rollup import Rollup
from support.proxy import HANG_UP, Proxy
from support.rollup_trading import served
from support.wallet import IGNORE, REJECT


@pytest.fixture
def market(net, base_token, quote_token):
    return clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, round_seconds=3600, name="call")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def connect(page):
    page.click("#account")
    press(page, "Test wallet")
    expect(page.locator("#account")).to_contain_text("Test wallet")


def submit(page, preview, **fields):
    for name, value in fields.items():
        page.fill(f"#field-{name}", value)
    expect(page.locator(".preview")).to_contain_text(preview)
    page.click("[type=submit]")


def status(page, text):
    expect(page.get_by_role("status")).to_contain_text(text)


def done(page, text="It was mined"):
    expect(page.locator(".toast.done")).to_contain_text(text)
    press(page, "Dismiss")


def test_a_wallet_trades_from_an_empty_market_to_its_withdrawal(page, site, wallet, market, bob):
    page.goto(site().url)
    expect(page.locator("#panel-curves")).to_contain_text("This round has no orders yet")
    wallet.chain_id, wallet.answers = 1, [REJECT]
    page.click("#account")
    press(page, "Test wallet")
    expect(page.get_by_role("dialog")).to_contain_text("You declined to connect")
    press(page, "Test wallet")
    expect(page.locator(".banners")).to_contain_text("Your wallet is on chain 1")
    press(page, "Switch chain to trade")

    page.fill("#field-price", "2010")
    for typed, cause in (("1,250", "read in two ways"), ("9000", "from your wallet, which holds")):
        page.fill("#field-amount", typed)
        expect(page.locator(".remarks")).to_contain_text(cause)
    market.ask(2, 2000, sender=bob)
    wallet.answers = [REJECT]
    submit(page, "Would fill if it closed now1.5 WETH", amount="1,5")
    status(page, "You declined in your wallet")
    notice, button = (page.locator(each).bounding_box() for each in (".toast", "[type=submit]"))
    assert notice["y"] + notice["height"] <= button["y"]
    assert not wallet.sent
    press(page, "Try again")
    done(page)
    assert int(wallet.sent[0]["data"][-64:], 16) == 3015 * 10**6
    expect(page.locator("#panel-curves")).to_contain_text("At most 1.5 WETH can trade")

    page.fill("#field-amount", "1")
    press(page, "Skip to the deadline")
    expect(page.get_by_role("timer")).to_have_text("Waiting for its close")
    press(page, "Skip a minute")
    press(page, "Close it yourself")
    done(page)
    expect(page.locator(".remarks")).to_contain_text("Round 1 ended while you were typing")
    expect(page.locator(".orders")).to_contain_text("within your limit: 1.5 WETH traded for 3000 USDC")
    press(page, "Claim")
    done(page)
    page.get_by_role("tab", name="Withdraw").click()
    submit(page, "Withdraw 1.000000000000000001 WETH", amount="1,000000000000000001")
    done(page)
    assert market.base.balance_of(wallet.account) == Decimal("1000001.000000000000000001")

    page.get_by_role("tab", name="History").click()
    expect(page.locator(".account")).to_contain_text("withdraw")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save History as CSV").click()
    assert ",-1.000000000000000001," in saved.value.path().read_text()


def test_a_trade_outlasts_reloads_and_says_why_it_reverted(page, site, wallet, market, net):
    node = node_of(net).rpc
    page.goto(site().url)
    connect(page)
    wallet.answers = [lambda: node.request("evm_setAutomine", False)]
    try:
        submit(page, "Approve exactly 2000 USDC", amount="1", price="2000")
        status(page, "It is waiting for a block")
        page.reload()
        status(page, "It is waiting for a block")
        node.request("evm_mine")
    finally:
        node.request("evm_setAutomine", True)
    status(page, "The rest has not been sent")

    wallet.answers = [IGNORE]
    press(page, "Continue")
    status(page, "Deposit and place the order: confirm it in your wallet")
    page.reload()
    status(page, "Look there before you send it again")

    wallet.answers = [lambda: net.skip(3600)]
    submit(page, "Deposit and place the order")
    status(page, "It reverted, and cost only its gas")
    status(page, "expir")
    press(page, "Try again")
    done(page)
    assert (len(wallet.sent), len(market.orders(owner=wallet.account))) == (3, 1)


def test_figures_are_marked_while_the_node_or_the_server_is_away(page, site, market, net, bob, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", ())
    proxy = Proxy(net.url)
    first = site(clearbook.connect(proxy.url))
    page.goto(first.url)
    expect(page.locator(".market")).to_be_visible()
    proxy.on_request = proxy.on_batch = lambda _: HANG_UP
    expect(page.locator(".banners")).to_contain_text("The server cannot read the chain")
    expect(page.locator("h1")).to_contain_text("stale")
    proxy.on_request = proxy.on_batch = lambda _: None
    expect(page.locator("h1")).not_to_contain_text("stale")

    first.close()
    proxy.stop()
    expect(page.locator(".banners")).to_contain_text("The server does not answer")
    market.bid(1, 5, sender=bob)
    site(port=urlsplit(first.url).port)
    expect(page.locator("#panel-curves")).to_contain_text("No bid reaches an ask")
    expect(page.locator("h1")).not_to_contain_text("stale")


def test_a_devnet_account_trades_by_keyboard_on_a_phone_and_names_stay_text(page, site, net, quote_token, alice, bob):
    name = "<img src=x onerror=alert(1)>"
    book = clearbook.OrderBook.deploy(net, base=net.token(name), quote=quote_token, name="<b>a/b</b>")
    book.ask(1, 7, sender=bob)
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(site().url)
    expect(page.locator("h1")).to_contain_text(f"{name} / USDC")
    for key in ("Tab", "Enter", "Tab", "Tab", "Tab", "3"):
        page.keyboard.press(key)
    expect(page.locator(".preview")).to_contain_text(f"Would wait in the book2 {name}")
    page.keyboard.press("Enter")
    done(page)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360
    page.get_by_role("button", name="Cancel order").click()
    expect(page.locator(".orders")).to_contain_text("It was cancelled")
    assert page.locator("main img, nav b").count() == 0
    assert (book.balance(alice).base.free, book.orders(owner=alice)) == (1, [])


def test_a_wallet_signs_an_order_on_the_rollup(page, site, wallet, net, base_token, quote_token):
    rollup = Rollup.deploy(net, tokens=[base_token, quote_token], epoch_seconds=3600, name="rollup")
    rollup.deposit("WETH", 10**4 + 1, sender=wallet.account)
    net.skip(3600)
    with served(net, rollup.address) as node:
        page.goto(site(options=lambda _: ScreenOptions(node_url=node.url)).url)
        connect(page)
        page.get_by_label("Sign it, and pay no gas").check()
        submit(page, "no gas", amount="10 000,000000001", price="1900")
        done(page, "The node has taken it")
        expect(page.locator(".orders")).to_contain_text("has yet to post it")
        node.work()
    (order,) = rollup.orders(owner=wallet.account)
    assert (order.max_sell, wallet.sent, len(wallet.signed)) == (Decimal("10000.000000001"), [], 1)


def test_a_wallet_with_no_ether_trades_through_the_relay(page, site, wallet, net, base_token, tmp_path):
    wallet.account, quote = Account.from_key(b"\x09" * 32), net.token("USDC", decimals=6, permit=True)
    market = clearbook.CallMarket.deploy(net, base=base_token, quote=quote, round_seconds=3600, name="call")
    quote.mint(wallet.account, 5000)
    relay = Relay(net, net.accounts[9], tmp_path / "relay")
    page.goto(site(parts=[relay], options=lambda _: ScreenOptions(relay=relay)).url)
    connect(page)
    page.fill("#field-amount", "2")
    page.fill("#field-price", "2000")
    expect(page.locator(".remarks")).to_contain_text("too little ETH")
    page.get_by_label("Sign it, and pay no gas").check()
    submit(page, "Sign the permit, deposit and order")
    done(page, "The relay has it")
    expect(page.locator(".orders")).to_contain_text("It waits for the close of round 1")
    page.get_by_role("button", name="Cancel order").click()
    expect(page.locator(".orders")).to_contain_text("It was cancelled")
    assert [each["primaryType"] for each in wallet.signed] == ["Permit", "Deposit", "Order", "Cancel"]
    assert (wallet.sent, market.balance(wallet.account).quote.free) == ([], 4000)
