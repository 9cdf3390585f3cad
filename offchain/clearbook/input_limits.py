"""The most that any reader takes. `docs/reference/order-files.md` has the same figures, and a test checks that."""

from clearbook.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
"""Room for five million orders that name their trader and both tokens by address."""

MAX_LINE_LENGTH = 100_000
"""Of delimited text. It also bounds all the lines above a header together."""

MAX_TITLE_LINES = 99

MAX_CELL_LENGTH = 1_000
"""Of a cell in a column that is read, and of an id in JSON."""

MAX_DIGITS = 100
"""The most digits in a number, and its largest power of ten. A 256-bit integer has 78 digits."""

MAX_BATCH_TOKENS = 2_000
"""The prover works on matrices with a row and a column for each token. An exchange lists 64."""

MAX_DEPTH = 100
"""Of JSON's arrays and objects."""


class PastLimit(InputError):
    """A reader stops at a row with this fault, where it would otherwise go on to find all the bad rows."""
