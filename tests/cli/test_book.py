"""The commands on the order book."""

import random

HEADER = "trader,side,amount,price,id,type"


def outcome(document):
    changes = {name: trader["change"] for name, trader in document["traders"].items()}
    return document["price"], document["volume"], document["orders"], changes


def test_run_plays_the_papers_example_in_order(cli, net, order_file):
    rows = [
        "alice,bid,10,7",
        "bob,bid,10,7,b",
        "carol,bid,10,7",
        "dave,ask,15,6",
        ",,,,b,cancel",
        "erin,ask,3,,,market",
    ]
    played = cli.json(f"run {order_file(*rows, header=HEADER)} --venue book --network {net.url}")
    assert (played["price"], played["volume"]) == (None, "18")
    assert [order["filled"] for order in played["orders"]] == ["10", "5", "3", "15", "3"]
    assert played["traders"]["dave"]["change"] == {"BASE": "-15", "QUOTE": "105"}
    assert played["traders"]["carol"]["change"] == {"BASE": "3", "QUOTE": "-21"}
    steps = [(sent["step"], sent["order"]) for sent in played["transactions"] if sent["step"] in ("cancel", "claim")]
    assert steps == [("cancel", 5), ("claim", None), ("cancel", None)]
    assert [net.token_at(token).balance_of(played["market"]) for token in played["tokens"].values()] == [0, 0]


def test_run_reports_a_refused_order_and_goes_on(cli, net, order_file):
    rows = ["a,ask,2,10", "b,bid,1,10,x,post", "b,bid,3,10,,fok", ",,,,x,cancel", "b,bid,1,10,y,ioc", ",,,,y,cancel"]
    command = f"run {order_file(*rows, header=HEADER)} --venue book --network {net.url}"
    orders = cli.json(command)["orders"]
    assert [(order["filled"], bool(order["rejected"])) for order in orders] == [
        ("1", False),
        ("0", True),
        ("0", True),
        ("1", False),
    ]
    assert "a post-only order would trade at once" in cli(f"{command} --report run.html")
    assert "line 3: type post needs an order book" in cli.result("run orders.csv --venue call --no-chain").err


def test_a_random_file_gives_the_same_on_the_chain_and_the_model(cli, net, order_file):
    rng, rows = random.Random(2), []
    for n in range(600):
        kind = rng.choice(["limit"] * 6 + ["market", "ioc", "fok", "post"])
        rows.append(
            f"t{n % 7},{rng.choice(['bid', 'ask'])},{rng.randint(1, 400) / 8},{rng.gauss(20, 0.2):.2f},{n},{kind}"
        )
        rows += [f",,,,{n - rng.randrange(3)},cancel"] * (n % 3 == 2)
    command = f"run {order_file(*rows, header=HEADER)} --venue book --decimals QUOTE=2"
    assert outcome(cli.json(f"{command} --network {net.url}")) == outcome(cli.json(f"{command} --no-chain"))


def test_trading_by_hand(cli, base_token, quote_token):
    tokens = f"--base {base_token.address} --quote {quote_token.address}"
    assert "--fee is for the call or lissy venue" in cli.refused(f"deploy book {tokens} --fee 1", code=2)
    assert cli.json(f"deploy book {tokens}")["contract"] == "OrderBook"
    assert cli("ask 5 10.5").startswith("Placed a10.5-1: ask 5 WETH at 10.5 USDC")
    cli("bid 1 9")
    assert "It traded 2 WETH for 21 USDC. Nothing of it waits" in cli(
        "bid 2 11 --account bob --type ioc --max-levels 3"
    )
    assert "would trade with one at 10.5" in cli.refused("bid 1 11 --type post")

    shown = cli("status")
    assert "Best bid: 9. Best ask: 10.5." in shown
    assert cli.json("status")["levels"] == [
        {"price": "9", "bids": "1", "asks": "0"},
        {"price": "10.5", "bids": "0", "asks": "3"},
    ]
    assert "has no close" in cli.refused("close")
    assert cli.json("claim --everyone --account bob")["claimed"] == 1
    assert "in place of a10.5-1" in cli("ask 3 12 --replace a10.5-1")
    assert "no such order" in cli.refused("cancel a10.5-1")
    assert cli("reduce a12-1 1").startswith("Took 1 WETH off a12-1, which keeps its place")
    assert cli.json("reduce a12-1 2")["cancelled"]
    cli("cancel --all")
    assert cli.json("withdraw")["amounts"] == {"WETH": "3", "USDC": "30"}


def test_only_a_book_takes_its_options(cli, market):
    assert "--type is for the book venue" in cli.refused("bid 1 20 --type ioc", code=2)
    assert "only an order book can reduce" in cli.refused("reduce 1 1")
