"""Other people's figures for finding prices."""

from clearbook_cli.report.page import Table

SPEEDEX = Table(
    "SPEEDEX's C++ (reference measurements of e4ca7c5, one thread), ms",
    ["book", "orders", "build the books", "tâtonnement, cold", "warm", "LP", "lost / realised utility"],
    [
        ["cycles", 100_000, 121, 76, 19, 106, "1e-5 to 4e-5"],
        ["cycles", 500_000, 825, 97, 46, 155, "1e-5 to 4e-5"],
        ["star", 500_000, 765, 330, 40, 2, "2e-3"],
    ],
    ["These are on books from its own generator. Building them also fills Merkle tries, which we do not."],
)
WALTHER = (
    "Quoted: Walther's MIP I takes 897 s on Gurobi with 4 threads, for the greatest volume on a book of this size."
)
SECTION_6_2 = (
    "Quoted: on real price histories, SPEEDEX's tâtonnement converged quickly in 350 of 500 batches, where it lost "
    "0.71% of the utility on average and 4.7% at most. In the others it lost 0.42% and 3.8%."
)

OPEN_SOLVER = {(58, 10_491): (33_400, 23), (8, 497): (700, 30), (13, 803): (600, 3), (24, 243): (600, 3)}
"""Milliseconds and orders matched, by the tokens and the orders of its test instances."""
OPEN_SOLVER_NOTE = (
    "The open solver is gnosis/dex-open-solver at c5e7502. Its figures are reference measurements on four of its own "
    "test instances, which are recognised here by their numbers of tokens and orders."
)
