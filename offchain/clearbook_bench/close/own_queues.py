"""The check of the queues and the variants that a user brings."""

from clearbook.chain.devnet import devnet
from clearbook.chain.network import node_of
from clearbook.venues.lissy.queue_check import check_queue
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, queue_artifact
from clearbook.venues.lissy.variants import own_variant, variant_artifact
from clearbook_bench.plan import Plan
from clearbook_cli.terminal import output


def check_own_queues(plan: Plan) -> None:
    """Refuse a user's queue that does not compile or sort, before it is measured."""

    for label, choice in plan.queues.items():
        if choice not in QUEUES | UNTIDY_QUEUES:
            built = queue_artifact(choice)
            if "istanbul" in plan.forks:
                queue_artifact(choice, istanbul=True)
            with devnet() as net:
                check_queue(node_of(net), built)
            output.note(f"{label} sorts correctly.")


def check_own_variants(plan: Plan) -> None:
    """Refuse a user's variant that does not compile or is no Lissy market, before anything is measured."""
    for choice in filter(own_variant, plan.variants.values()):
        for istanbul in {fork == "istanbul" for fork in plan.forks}:
            variant_artifact(choice, istanbul=istanbul)
