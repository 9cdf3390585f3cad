"""What is listed here is promised for good: names may be added, and none taken away."""

import dataclasses
import os
import re
import subprocess
import sys
import typing
from pathlib import Path

import clearbook
import clearbook.testing

FUNCTIONS = "compare connect devnet example_day init preview read_orders solve verify verify_on_chain"
ERRORS = """
    ClearbookError InputError InsufficientFunds MarketFull MarketNotOpen NodeError NotOrderOwner NothingToClose OffGrid
    OrderExpired OrderFileError OrderNotOpen OrderTooLarge OrderTooSmall Refused RoundEnded RoundStillOpen
    ToolchainError CannotFill WouldCross SolutionRefused Infeasible BadSignature NonceSpent WrongRelay
"""
FIXTURES = "base_token batch_exchange call_market clearbook_devnet net quote_token"
NETWORK = """
    accounts chain_id estimate_l1_gas ether fund gas_used_for_l1 is_devnet now revert set_ether_balance skip snapshot
    token token_at url
"""
MEMBERS = {
    "Amendment": "order amount price number origin time",
    "Balance": "wallet free locked claimable",
    "Balances": "base quote",
    "BatchCloseResult": "batch phase prices reference ranks volumes left_out transactions gas_used",
    "BatchDesk": """
        cancel check deadline deposit fates kill kill_all next_nonce order parse permit relay sign withdrawal
    """,
    "BatchExchange": """
        at balance cancel cancel_all claim close deploy deployment deposit fills history order orders place status
        submit venue withdraw signed update instance preview check
        last_round rounds trades
    """,
    "BatchFill": "order trader sell buy sold bought",
    "BatchHistoryRow": "kind time block transaction order changes gas_used gas_eth",
    "BatchInstance": "chain_id market batch phase deadline window_end commission tolerance decimals orders to_dict",
    "BatchOrder": "trader sell buy max_sell max_buy min_price number origin time",
    "BatchPhase": "UNOPENED COLLECTING PROVING OVERDUE CLEARED VOID",
    "BatchStatus": "batch deadline seconds_left placed waiting orders",
    "CallMarket": """
        ask at balance bid cancel cancel_all claim close deploy deployment deposit fills history median_price order
        orders status submit update venue withdraw
        last_round rounds trades signed version
    """,
    "CallDesk": "cancel check deadline deposit fates kill kill_all next_nonce order parse permit relay sign withdrawal",
    "RelayClient": "cancel deposit fate order send wait withdraw",
    "Fate": "status reason order_id transaction",
    "Message": """
        kind chain_id market fields owner nonce expiry relay fee_token fee signature permit digest to_json typed_data
        with_signature
    """,
    "Relayed": "fates transactions gas_used",
    "Reduction": "order amount number origin time",
    "ClearbookWarning": "",
    "BestPrices": "time row bid ask",
    "Cancellation": "order number origin time",
    "Change": "base quote",
    "ClaimResult": "claimed transactions gas_used",
    "CloseResult": "round price volume bounty surplus transaction transactions gas_used",
    "ClosedRound": "round time price volume orders close_gas void block transaction reference prices volumes",
    "Rows": "to_frame",
    "Comparison": "rows orders to_frame trades rounds best_prices",
    "ComparisonRow": """
        venue round_seconds volume fill_rate wait_seconds slippage_bps taker_slippage_bps welfare gas_per_order
        gas_per_close
    """,
    "Devnet": f"{NETWORK} running save start stop",
    "Fill": "order_id owner side amount price round cursor time block transaction",
    "HistoryRow": "kind time block transaction order side amount price base quote gas_used gas_eth",
    "Level": "price bids asks",
    "LimitOrder": "trader side amount price type number origin time id any_price",
    "LissyMarket": """
        ask at balance bid cancel cancel_all claim close deploy deployment deposit fills history open order orders
        status submit update venue void withdraw
        last_round rounds trades
    """,
    "Network": NETWORK,
    "Order": "filled gas_used id label state status transaction",
    "OrderBook": """
        ask at balance best_prices bid cancel cancel_all claim deploy deployment deposit fills history order orders
        place reduce status submit update venue version withdraw would_take
        last_round rounds trades
    """,
    "OrderType": "LIMIT MARKET IOC FOK POST POST_OR_SKIP can_rest parse",
    "Quote": "filled value",
    "OrderOutcome": "order price filled cancelled rejected amended amount",
    "OrderState": "id label owner side amount price status filled value",
    "OrderStatus": "OPEN CLAIMABLE CANCELLED CLAIMED",
    "Outcome": "price volume orders changes surplus rounds trades best_prices",
    "RoundResult": "round time price volume orders close_gas",
    "Trade": "time round order side amount price limit",
    "PlacedOrder": "batch bought gas_used id label sold state status transaction",
    "PlacedOrderFill": "order_id batch owner sell buy sold bought cursor time block transaction",
    "PlacedOrderState": "id label batch owner sell buy max_sell max_buy min_price status sold bought",
    "Side": "BID ASK opposite parse",
    "Solution": """
        commission commissions equilibrium explain fills left_out lost_utility method prices ranks reference seconds
        timed_out to_dict to_frame tolerance utility volume volumes status objective objective_value bound gap notes
    """,
    "Status": "round finished deadline seconds_left price volume bounty levels orders",
    "Token": "balance_of is_ether mint",
    "Transaction": "block gas_used mined wait",
    "Verification": "equilibrium safe rule order token left_out message",
}
FIXTURES_GUIDE = Path(__file__).parents[1] / "docs/guides/test-with-fixtures.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", FIXTURES_GUIDE.read_text(), re.DOTALL)


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("clearbook")]
    return {name for base in ours for name in [*vars(base), *fields] if not name.startswith("_")}


def test_the_names():
    assert sorted(clearbook.__all__) == dir(clearbook) == sorted([*FUNCTIONS.split(), *ERRORS.split(), *MEMBERS])
    assert all(getattr(clearbook, name).__name__ == name for name in clearbook.__all__)
    assert all(issubclass(getattr(clearbook, name), clearbook.ClearbookError) for name in ERRORS.split())
    assert not hasattr(clearbook, "Market")
    assert clearbook.testing.__all__ == FIXTURES.split()


def test_the_members():
    assert {name: members(getattr(clearbook, name)) for name in MEMBERS} == {
        name: set(names.split()) for name, names in MEMBERS.items()
    }


def test_whatever_a_user_gets_back_can_be_named():
    kinds = [getattr(clearbook, name) for name in MEMBERS]
    fields = [
        field for kind in kinds if dataclasses.is_dataclass(kind) for field in typing.get_type_hints(kind).items()
    ]
    hints = [hint for name, hint in fields if not name.startswith("_")]
    callables = [getattr(kind, name, None) for kind in kinds for name in members(kind)]
    for each in callables + [getattr(clearbook, name) for name in FUNCTIONS.split()]:
        hints.append(getattr(getattr(each, "fget", each), "__annotations__", {}).get("return"))
    returned = {name for hint in hints for name in re.findall(r"clearbook\.[\w.]+\.(\w+)", repr(hint))}
    assert {"CloseResult", "Level"} <= returned <= set(clearbook.__all__)


def test_work_without_a_chain_imports_no_chain_library():
    script = """
import sys, clearbook
clearbook.preview(clearbook.read_orders([{"trader": "a", "side": "bid", "amount": 1, "price": 1}]))
print(sorted({"web3", "ape", "eth_account", "pandas", "numpy"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_the_fixtures_work_in_a_users_own_suite(tmp_path):
    (example,) = (example for example in EXAMPLES if "def test_" in example)
    (tmp_path / "conftest.py").write_text('pytest_plugins = ["clearbook.testing"]')
    again = "\n\ndef test_the_chain_is_as_new(net):\n    assert net.ether.balance_of(net.accounts[0]) == 10_000\n"
    (tmp_path / "test_mine.py").write_text(example + again)
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, env=environment, capture_output=True)
    assert b"2 passed" in done.stdout, done.stdout.decode()
