"""The page of `run --report` on batch and rollup: the flows between tokens, the fills, and the gas of each step."""

from clearbook_cli.commands.run.batch_result import BatchRun
from clearbook_cli.report.page import Heading, Part, Table, render
from clearbook_cli.report.run import first_rows, gas_parts
from clearbook_cli.report.solve import token_plots

_WORDS = {
    "batch": (
        "One batch on the batch exchange",
        "The close verifies the solution against every order, and the claim settles them.",
    ),
    "rollup": (
        "One block on the rollup",
        "A submit posts many signed orders at once, and the close posts the solution. What still rests is cancelled. "
        "The withdrawals are posted together too, and each is claimed on L1 once the assertion is confirmed.",
    ),
}


def run_batch_page(run: BatchRun) -> str:
    tables, solution = run.tables, run.proof.solution
    parts: list[Part] = [" ".join(tables.summary()), *run.notes()]
    if len(run.proof.batch):
        parts += [
            Heading("Flows between tokens"),
            *token_plots(tables, list(solution.ranks.values())),
            Table("Prices and volumes", *tables.tokens(), tables.notes()),
        ]
    if solution.left_out:
        parts.append(first_rows("Orders that should trade more", *tables.left_out(len(solution.left_out))))
    if run.file.orders:
        parts += [Heading("Fills"), first_rows("Orders, as placed on the chain", *run.shown_orders())]
    if solution.fills:
        parts.append(first_rows("What each trader gained or lost", *run.change_rows()))
    parts += gas_parts(run.fork, run.steps)
    title, about_steps = _WORDS[run.venue]
    return render(title, [*parts, about_steps] if run.steps else parts)
