"""What exchanges and their users call our columns and values. `docs/reference/exchange-files.md` lists them."""

import re
from enum import StrEnum, auto

from clearbook.errors import InputError
from clearbook.orders.limit import OrderType, Side


class Action(StrEnum):
    """What a row does, if it places no order."""

    CANCEL = auto()
    DELETE = auto()
    """A feed's word that an order has left the book, cancelled or filled."""
    REDUCE = auto()
    AMEND = auto()
    TRADE = auto()
    ACCEPT = auto()


def _words(**meanings: str) -> dict[str, str]:
    return {word: meaning.upper() for meaning, words in meanings.items() for word in words.split()}


BUY_FLAGS = ("isbuy", "isbuyorder", "isbid")
"""Names for a column of sides that holds true or false."""

_ALIASES = {
    "trader": "traderid tradername account accountid user userid owner client clientid participant agent agentid",
    "side": f"side direction orderside buysell buysellflag bidask bs bsflag {' '.join(BUY_FLAGS)}",
    "amount": "amount qty quantity size volume vol shares orderqty orderquantity ordersize origqty newquantity",
    "price": "price px limitprice orderprice pricelevel",
    "id": "id orderid oid orderno ordernumber orderref clordid clientorderid",
    "type": "type ordertype ordtype",
    "action": "action event eventtype operation op messagetype msgtype",
    "tif": "timeinforce",
    "time": "time timestamp ts datetime timeexchange exchangetime exchangetimestamp eventtime transacttime "
    "transactiontime tsevent createdat ordertime systemtime localtimestamp unixtime epoch seconds "
    "timems timeus timens timestampms timestampus timestampns tsms tsus tsns",
    "symbol": "symbol ticker sym instrument pair productid product security stock symbolid instrumentid",
    "venue": "exchange publisherid",
    "sell": "selltoken",
    "buy": "buytoken",
}
ALIASES = {ours: names.split() for ours, names in _ALIASES.items()}
"""In lower case, with nothing between the words. Where a file has several, the first is taken."""

UNREAD = (
    *("round", "batch", "status", "orderstatus", "stop", "stopprice", "triggerprice", "expiry", "expiration"),
    *("expiretime", "validto", "postonly", "hidden", "displayqty", "minqty", "partiallyfillable"),
)
"""Columns that would change a result, if they were read."""

SIDES = {
    word: Side[name]
    for word, name in _words(bid="bid bids buy buyer b", ask="ask asks sell seller offer offers a s").items()
}
SIGNS = {"1": Side.BID, "-1": Side.ASK}
_FLAGS = {"true": Side.BID, "1": Side.BID, "false": Side.ASK, "0": Side.ASK}
_ENUM = re.compile(r"^[A-Za-z]+\.(?=[A-Za-z])")
_WHOLE = re.compile(r"\+?([-\u2212]?\d)([.,]0*)?(e\+?0+)?", re.ASCII | re.IGNORECASE)

_ACTIONS = _words(
    cancel="cancel canceled cancelled cxl ordercanceled ordercancelled",
    delete="delete deleted remove removed orderdeleted",
    reduce="reduce reduced partialcancel",
    amend="amend amended modify modified change changed update updated replace replaced orderchanged",
    trade="trade traded fill filled partialfill match matched execute executed execution orderexecuted orderfilled",
    accept="orderaccepted",
)
_TYPES = _words(
    limit="limit l lmt limitorder gtc day gfd new add added create created insert open place submit ordercreated "
    "ordersubmitted",
    market="market mkt marketorder",
    ioc="ioc immediateorcancel fak fillandkill",
    fok="fok fillorkill",
    post="post postonly limitmaker gtx",
    post_or_skip="postorskip",
)
TYPES: dict[str, OrderType | Action] = {
    **{word: OrderType[name] for word, name in _TYPES.items()},
    **{word: Action[name] for word, name in _ACTIONS.items()},
}
ACTIONS: dict[str, OrderType | Action] = {
    **TYPES,
    **dict.fromkeys("an", OrderType.LIMIT),
    "c": Action.CANCEL,
    "d": Action.DELETE,
    "m": Action.AMEND,
    "t": Action.TRADE,
}
"""Only a column of actions takes these letters: as a type, `m` would be a market order."""


def as_code(word: str) -> str:
    """A code of one digit, however a program that took it for a number wrote it back: `-1.0` is `-1`."""
    return found[1].replace("\u2212", "-") if (found := _WHOLE.fullmatch(word)) else word


def member(word: str) -> str:
    """`Side.BUY`, as Python prints an enum, is `BUY`."""
    return _ENUM.sub("", word)


def parse_flag(word: str) -> Side:
    if side := _FLAGS.get(as_code(word).casefold()):
        return side
    raise InputError(f"{word!r} does not say whether the order buys; use true or false")


def parse_side(word: str) -> Side:
    """Exchanges disagree on what 0 and 2 stand for, so those are refused."""
    if side := SIDES.get(member(word).casefold()) or SIGNS.get(as_code(word)):
        return side
    raise InputError(f"side {word!r} is not known; use bid or buy, ask or sell")
