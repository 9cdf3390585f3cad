"""What every benchmark's page says about how it was measured."""

from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import machine
from clearbook_cli.report.page import Heading, Part


def method(plan: Plan, *paragraphs: str) -> list[Part]:
    limits = ", ".join(f"{plan.limit(fork):,} under {fork}" for fork in plan.forks)
    parts: list[Part] = [
        Heading("Method"),
        *paragraphs,
        f"Gas is what a transaction used after its refund, unless marked. The gas cap is {limits}. "
        f"Seed {plan.seed}, on {machine()}.",
    ]
    if plan.pricing:
        parts.append(f"Dollars are at {plan.pricing.gas_price_gwei:f} gwei and ${plan.pricing.eth_usd:,f} for one ETH.")
    return [*parts, *plan.notes]
