"""A rollup's assertions and disputes, as panels."""

from clearbook.venues.screen.documents import Column, Panel
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Game, Stage, Status, Verdict
from clearbook_rollup.rpc import views

_LATEST = 20
_ROOTS = {True: "true", False: "FALSE", None: "not yet checked"}
_VERDICTS = {
    Verdict.DEFENDED: "the asserter won",
    Verdict.REFUTED: "the challenger won",
    Verdict.MOOT: "ended, as the assertion had fallen",
}


def panels(rollup: RollupContract, now: views.Status) -> list[Panel]:
    """All that are open, and the latest that have ended."""
    truth = {each.id: each.is_true for each in now.assertions}
    assertions = rollup.assertions(_shown(rollup.last_assertion(), list(truth)))
    games = rollup.games(_shown(rollup.last_game(), [each.id for each in now.disputes]))
    asserted = Panel(
        id="assertions",
        title="Assertions",
        section="past",
        columns=[
            Column("No."),
            Column("Block"),
            Column("State", "text"),
            Column("Asserter", "code"),
            Column("Window ends", "time"),
        ],
        rows=[[a.id, a.epoch, _state(a, truth.get(a.id)), a.asserter, a.deadline] for a in assertions],
        empty="Nobody has staked on a state yet.",
        note="Each is a stake on the state after a block. Those that outlast their window pay withdrawals.",
    )
    disputed = Panel(
        id="disputes",
        title="Disputes",
        section="past",
        columns=[
            Column("No."),
            Column("Assertion"),
            Column("State", "text"),
            Column("Challenger", "code"),
            Column("Move due", "time"),
        ],
        rows=[[g.id, g.assertion, _position(g), g.challenger, g.deadline if g.is_open else None] for g in games],
        empty="No assertion has been challenged.",
    )
    return [asserted, disputed]


def _shown(last: int, still_open: list[int]) -> list[int]:
    return sorted({*still_open, *range(max(last - _LATEST, 0) + 1, last + 1)}, reverse=True)


def _state(assertion: Assertion, is_true: bool | None) -> str:
    if not assertion.status.is_open:
        return assertion.status.name.lower()
    state = "disputed" if assertion.games else "pending" if assertion.status is Status.PENDING else "awaits its parent"
    return f"{state}, root {_ROOTS[is_true]}"


def _position(game: Game) -> str:
    if not game.is_open:
        return _VERDICTS[game.verdict]
    mover = "challenger" if game.stage is Stage.CHOOSE else "asserter"
    within = (
        f"steps {game.low:,} to {game.high:,} of block {game.epoch}"
        if game.epoch
        else f"blocks {game.low} to {game.high}"
    )
    return f"{mover} to {game.stage.name.lower()}, in {within}"
