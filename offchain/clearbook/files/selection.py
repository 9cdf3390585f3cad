"""What every table of orders goes through: one instrument's rows are kept, and given their times."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from operator import gt
from unicodedata import normalize

from clearbook.errors import OrderFileError
from clearbook.files.blocks import Block, Faults, joined
from clearbook.files.source import OrderFile
from clearbook.files.table import Table
from clearbook.files.times import EPOCH_SECONDS, SPREADSHEET_DAYS, UNITS, Clock
from clearbook.notes import add_note
from clearbook.orders.amounts import count
from clearbook.quoting import escaped, quoted

_MOST_LISTED = 8
_FEW_DAYS = 7
_DAY = 86_400


def of_one_symbol(blocks: Iterable[Block], table: Table, file: OrderFile) -> Iterator[Block]:
    """A row with a blank symbol, as a cancel may be, is kept."""
    if "symbol" not in table.positions:
        if file.symbol is not None:
            raise table.header.fault("--symbol needs a column of symbols; name it, like --columns symbol=COLUMN")
        yield from blocks
        return
    seen: Counter[str] = Counter()
    wanted = (normalize("NFC", file.symbol or ""), "")
    for block in blocks:
        block.cells["symbol"] = symbols = block.convert(block.cells["symbol"], partial(normalize, "NFC"))
        seen.update(filter(None, block.sound().cells["symbol"]))
        if file.symbol is not None:
            yield block.pick([index for index, symbol in enumerate(symbols) if symbol in wanted])
        elif len(seen) <= 1:
            yield block
    listed = ", ".join(f"{quoted(name)} ({count(rows, 'row')})" for name, rows in seen.most_common(_MOST_LISTED))
    listed += " and more" * (len(seen) > _MOST_LISTED)
    if file.symbol is None and len(seen) > 1:
        raise OrderFileError([f"{file.name} holds {len(seen):,} instruments: {listed}; choose one with --symbol"])
    if file.symbol is not None and wanted[0] not in seen:
        raise OrderFileError([f"no row of {file.name} has the symbol {quoted(file.symbol)}; it has {listed or 'none'}"])


def with_times(blocks: Iterable[Block], table: Table, file: OrderFile) -> Iterable[Block]:
    """Times that cannot be read are faults only if the caller needs them. Otherwise no row has one."""
    name = table.name_of("time") or table.name_of("date")
    if name is None:
        return blocks
    held = [block for block in blocks if len(block)]
    texts = (text for block in held for column in ("date", "time") for text in block.cells.get(column, ()))
    clock, faults = Clock(name, table.notation("time"), texts), Faults()
    columns = [_read_times(block, clock, block.faults if file.by_time else faults) for block in held]
    if faults:
        origin, error = faults[min(faults)]
        add_note(f"The times are not read, and the rows keep their order. {origin}: {error}.")
        return held
    if (last := next((time for column in columns for time in column if time is not None), None)) is None:
        return held
    blanks = 0
    for block, column in zip(held, columns, strict=True):
        times = []
        for time in column:
            blanks += time is None
            times.append(last := last if time is None else time)
        block.times = times
    if not file.by_time:
        return held
    if blanks:
        add_note(f"A row with no time takes that of the row above it: {count(blanks, 'row')}.")
    if units := [UNITS[power] for power in sorted(clock.powers) if power]:
        add_note(f"The column {escaped(name)} is read as {' and '.join(units)}.")
    first = next(time for column in columns for time in column if time is not None)
    if clock.powers == {0} and int(first) in SPREADSHEET_DAYS and 0 < abs(last - first) < _FEW_DAYS:
        add_note(f"The column {escaped(name)} is read as seconds. If it is a spreadsheet's days, save it as dates.")
    elif clock.powers == {0} and last > _DAY and int(last) not in EPOCH_SECONDS and "sec" not in name:
        add_note(
            f"The column {escaped(name)} is read as seconds, though {last:,f} is over a day, and no likely date. "
            "For another unit, end its name with _ms, _us or _ns. Write a clock time like 09:30:00."
        )
    return _in_order_of_time(held)


def note_one_batch(name: str) -> None:
    add_note(f"The rows of {name} have different times, yet clear as one batch. `run --round-seconds` cuts them up.")


def _read_times(block: Block, clock: Clock, faults: Faults) -> Sequence[Decimal | None]:
    texts = block.cells.get("time") or block.cells["date"]
    if "time" in block.cells and "date" in block.cells:
        texts = [
            f"{day} {time}" if day and ":" in time[:3] else time
            for day, time in zip(block.cells["date"], texts, strict=True)
        ]
    apart = Block(block.prefix, block.lines, {}, block.numbers, faults)
    return clock.read_counts(texts) or apart.convert(texts, lambda text: clock.read(text) if text else None)


def _in_order_of_time(blocks: list[Block]) -> list[Block]:
    times = [time for block in blocks for time in block.times or ()]
    if not (steps_back := sum(map(gt, times, times[1:]))):
        return blocks
    add_note(f"Time goes backwards at {count(steps_back, 'row')}, so the rows are sorted. Ties keep their order.")
    return [joined(blocks).pick(sorted(range(len(times)), key=times.__getitem__))]
