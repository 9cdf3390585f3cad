"""What is listed here is promised for good: names may be added, and none taken away."""

import dataclasses
import subprocess
import sys

import clearbook_rollup

MEMBERS = {
    "Rollup": """
        assert_root at balance cancel cancel_all claim close deploy deployment deposit fills history
        order orders pay place
        status submit venue wait_for_next_epoch withdraw withdrawal_calldata
        last_round rounds trades
    """,
    "RollupBalance": "wallet arriving free locked leaving claimable",
    "RollupClaim": "amounts transactions gas_used",
    "RollupOrder": "bought sold state status",
    "RollupOrderState": "id label epoch owner sell buy max_sell min_price status sold bought cancel_failed is_partial",
    "RollupOrderStatus": "POOLED POSTED OPEN CANCELLING FILLED CANCELLED DROPPED",
    "RollupReceipt": "sequences transactions gas_used status",
    "RollupStatus": "epoch seconds_left waiting confirmed prices orders dropped pruned",
}


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("clearbook")]
    return {name for base in ours for name in [*vars(base), *fields] if not name.startswith("_")}


def test_the_names_and_their_members():
    assert sorted(clearbook_rollup.__all__) == dir(clearbook_rollup) == sorted(MEMBERS)
    assert not hasattr(clearbook_rollup, "Engine")
    assert {name: members(getattr(clearbook_rollup, name)) for name in MEMBERS} == {
        name: set(names.split()) for name, names in MEMBERS.items()
    }


def test_the_package_loads_nothing_and_the_client_no_engine():
    script = """
import sys, clearbook_rollup
print(sorted({"web3", "numpy", "eth_account"} & sys.modules.keys()))
clearbook_rollup.Rollup
print(sorted({"numba", "ape", "lmdb"} & sys.modules.keys()))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n[]\n"
