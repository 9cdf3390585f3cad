"""The text of a file, in whichever encoding it was saved."""

from pathlib import Path

from clearbook.errors import OrderFileError
from clearbook.input_limits import MAX_FILE_BYTES
from clearbook.quoting import escaped

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
"""Left to choose among all encodings, the library reads "Müller" as "M³ller"."""

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_BINARIES = (b"\x1f\x8b", b"%PDF-")


def read_text(path: Path, *, holds: str = "the orders", form: str = "CSV", may_be_missing: bool = False) -> str:
    """Read a file or a pipe to its end. `holds` and `form` are for the messages."""
    name = escaped(str(path))
    try:
        data = _read_bytes(path, name, form)
    except FileNotFoundError:
        if may_be_missing:
            return ""
        raise OrderFileError([f"{name} does not exist; check the path"]) from None
    except OSError as error:
        raise OrderFileError([f"{name} cannot be read ({error.strerror}); check the path and its rights"]) from None
    if data.startswith(_WORKBOOKS):
        raise OrderFileError([f"{name} is a workbook or an archive, not text; save {holds} as {form}"])
    text = None if data.startswith(_OTHER_BINARIES) else _decode(data, name)
    if text is None or "\0" in text:
        raise OrderFileError([f"{name} is binary or damaged, not text; save {holds} as {form} in UTF-8"])
    # Some Windows tools end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def _read_bytes(path: Path, name: str, form: str) -> bytearray:
    try:
        size = path.stat().st_size
    except ValueError:  # No file's name holds this character.
        raise FileNotFoundError from None
    if path.is_dir():
        raise OrderFileError([f"{name} is a directory; name a {form} file"])
    if size <= MAX_FILE_BYTES:
        data = bytearray()
        with path.open("rb") as file:
            # A pipe has no size, so the read has a bound too.
            while len(data) <= MAX_FILE_BYTES and (part := file.read(1 << 20)):
                data += part
        if len(data) <= MAX_FILE_BYTES:
            return data
    raise OrderFileError([f"{name} is larger than {MAX_FILE_BYTES:,} bytes; split it"])


def _decode(data: bytearray, name: str) -> str | None:
    from charset_normalizer import from_bytes  # Here, so that `--help` does not wait for it.

    # The library's scores are made for prose. Tables need a higher threshold, and valid UTF-8 wins whatever its score.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=2, preemptive_behaviour=False)
    match = min(matches, key=lambda each: each.encoding != "utf_8", default=None)
    if match is None:
        return None
    if b"\0" not in data and match.encoding not in ("utf_8", "utf_16"):
        _refuse_mixed_encodings(data, name)
    return str(match)


def _refuse_mixed_encodings(data: bytearray, name: str) -> None:
    """Any one encoding would garble some of the names, and so split one trader into two."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if not data.decode(errors="ignore").isascii():
            line = len(data[: error.start + 1].splitlines())
            raise OrderFileError(
                [f"{name}, line {line}: this is not UTF-8, but other text in the file is; save it all as UTF-8"]
            ) from None
