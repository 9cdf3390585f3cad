import pytest

from clearbook.errors import OrderFileError
from clearbook.files.reader import read_orders
from clearbook.files.source import OrderFile, parse_columns
from clearbook.notes import collecting_notes
from clearbook.orders.amounts import plain
from clearbook.orders.limit import Amendment, LimitOrder, Reduction


class Feed:
    """Reads lines as a file, and gives its rows in words."""

    def __init__(self, path):
        self.path = path
        self.notes = ""

    def rows(self, *lines, columns=None, **options):
        self.path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        with collecting_notes() as notes:
            rows = read_orders(OrderFile(self.path, parse_columns(columns), **options))
        self.notes = "\n".join(notes)
        assert len({row.number for row in rows}) == len(rows)
        return rows

    def __call__(self, *lines, **options):
        return [self._in_words(row) for row in self.rows(*lines, **options)]

    def refused(self, *lines, **options):
        with pytest.raises(OrderFileError) as caught:
            self.rows(*lines, **options)
        return str(caught.value)

    @staticmethod
    def _in_words(row):
        if isinstance(row, LimitOrder):
            return f"{row.type} {row.side} {plain(row.amount)} at {plain(row.price)}".removeprefix("limit ")
        if isinstance(row, Reduction):
            return f"reduce {row.order.id} by {plain(row.amount)}"
        if isinstance(row, Amendment):
            parts = [f"{word} {plain(value)}" for word, value in (("to", row.amount), ("at", row.price)) if value]
            return " ".join(["amend", row.order.id, *parts])
        return f"cancel {row.order.id}"


@pytest.fixture
def feed(tmp_path):
    return Feed(tmp_path / "feed.csv")
