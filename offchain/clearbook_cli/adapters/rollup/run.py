"""`run` on the rollup."""

from typing import Any

from clearbook.files.source import Source
from clearbook.venues.protocol import Venue
from clearbook_cli import options
from clearbook_cli.adapters.run.multi import MultiRun


class RollupRun(MultiRun):
    title = "One block on the rollup"
    about_steps = (
        "A submit posts many signed orders at once, and the close posts the solution. What still rests is cancelled. "
        "The withdrawals are posted together too, and each is claimed on L1 once the assertion is confirmed."
    )

    @classmethod
    def player(cls, venue: Venue, file: Source, decimals: dict[str, int], **flags: Any) -> Any:
        units = options.parse_amounts(flags.pop("units", ""), "unit", "0.01")
        return super().player(venue, file, decimals, units=units, **flags)

    def notes(self) -> list[str]:
        from clearbook_rollup.client.terms import NO_MAX_BUY

        notes, file = super().notes(), self.outcome.file
        if file.is_single_pair and any(each.order.sell for each in file.orders):
            notes.append(NO_MAX_BUY)
        if blob_gas := sum(getattr(step, "blob_gas", 0) for step in self.replay.steps):
            notes.append(f"Messages went in blobs where that was cheaper, for {blob_gas:,} blob gas on top of the gas.")
        return notes
