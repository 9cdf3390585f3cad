"""A tour of every command on every venue, for the shape of what comes back. It uses only what is public."""

import io
import json
import os
import shlex
import subprocess
import sys
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import clearbook
import clearbook_rollup
from clearbook_cli.main import invoke
from support.surface import shape

LINES = Path(__file__).parents[1] / "release" / "data" / "commands.txt"
FILES = {
    "pair.csv": "trader,side,amount,price\nalice,ask,1,1995\nbob,bid,2,2005\ncarol,ask,1,2500\n",
    "ring.csv": "trader,sell,buy,max_sell,min_price\na,A,B,100,0.9\nb,B,C,100,0.9\nc,C,A,100,0.9\nd,A,C,100,5\n",
}


def command(line):
    """The standard output of a command, which must succeed."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = invoke(shlex.split(line))
    assert code == 0, f"clearbook {line}: {out.getvalue()}{err.getvalue()}"
    return out.getvalue()


def documents(text):
    """Some commands print one JSON document, and some a stream of them."""
    while text := text.lstrip():
        document, end = json.JSONDecoder().raw_decode(text)
        yield document
        text = text[end:]


@contextmanager
def working_in(folder, network="unset://"):
    """With none of the user's settings, and no way to find a node that the user is running."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("CLEARBOOK_")}
    own = {"CLEARBOOK_NETWORK": network, "APE_DATA_FOLDER": str(Path(folder) / "ape")}
    with chdir(folder), mock.patch.dict(os.environ, kept | own, clear=True):
        yield


@contextmanager
def devnet_command():
    """Runs `clearbook devnet` for the commands in the block, and gives what it printed."""
    program = [sys.executable, "-c", "from clearbook_cli.main import main; main()", "devnet", "--port", "0", "--json"]
    with subprocess.Popen(program, stdout=subprocess.PIPE, text=True) as process:
        try:
            text = ""
            for line in process.stdout:
                text += line
                if text.count("{") == text.count("}"):
                    break
            said = json.loads(text)
            with mock.patch.dict(os.environ, CLEARBOOK_NETWORK=said["url"]):
                yield said
        finally:
            process.terminate()


def tour(folder):
    """The JSON keys of each command, and the attributes that objects have only once they are made."""
    with working_in(folder), devnet_command() as devnet:
        for name, text in FILES.items():
            Path(name).write_text(text)
        facts = {"devnet --json": sorted(shape(devnet))}
        for entry in filter(None, (each.partition("#")[0] for each in LINES.read_text().splitlines())):
            line, _, file = entry.partition(" > ")
            out = command(line)
            if file:
                Path(file).write_text(out)
            if line.endswith("--json"):
                facts[line] = sorted({fact for each in documents(out) for fact in shape(each)})
        facts["exported/addresses.json"] = sorted(shape(json.loads(Path("exported/addresses.json").read_text())))
        facts["exported"] = sorted(path.as_posix() for path in Path("exported").rglob("*.*"))
        for name, value in _objects(clearbook.connect(devnet["url"])):
            facts[name] = [f".{each}" for each in dir(value) if not each.startswith("_")]
        return facts


def _objects(net):
    alice, carol = net.accounts[0], net.accounts[2]
    yield "a network", net
    yield "a token", net.token_at("WETH")
    for kind, name in (clearbook.CallMarket, "call"), (clearbook.LissyMarket, "again"), (clearbook.OrderBook, "book"):
        yield f"a {kind.venue} market", (market := kind.at(net, name))
        yield f"a {kind.venue} order", (order := market.ask(1, 3000, sender=alice))
    yield "a transaction", order.transaction
    for kind in clearbook.BatchExchange, clearbook_rollup.Rollup:
        yield f"a {kind.venue} market", (market := kind.at(net, kind.venue))
        yield f"a {kind.venue} order", market.place("WETH", "USDC", max_sell=1, min_price=3000, sender=carol)
    yield "a rollup receipt", market.cancel_all(sender=carol)
    yield "a solution", clearbook.solve("ring.csv")
    try:
        clearbook.read_orders([{"trader": "a", "side": "bid", "amount": "many", "price": 1}])
    except clearbook.OrderFileError as error:
        yield "an order file's error", error
