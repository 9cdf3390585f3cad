"""The text of a file, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from clearbook.errors import OrderFileError
from clearbook.input_limits import MAX_FILE_BYTES
from clearbook.quoting import escaped

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_BINARIES = (b"\x1f\x8b", b"%PDF-")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")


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
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in data:
            return None
        # Windows-1252 would garble the names that are in UTF-8, and so split one trader into two.
        if _NOT_ASCII.search(data.decode("utf-8", "ignore")):
            line = len(bytes(data[: error.start + 1]).splitlines())
            raise OrderFileError(
                [f"{name}, line {line}: this is not UTF-8, but other text in the file is; save it all as UTF-8"]
            ) from None
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return None


def _encoding(data: bytearray) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every digit and separator has a zero byte, and its side gives the byte order.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
