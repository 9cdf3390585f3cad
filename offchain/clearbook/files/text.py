"""The text of a file, in whichever encoding it was saved."""

import re
from pathlib import Path
from typing import IO

from clearbook.errors import InputError, OrderFileError
from clearbook.input_limits import MAX_FILE_BYTES
from clearbook.notes import add_note
from clearbook.quoting import escaped, quoted

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
"""Left to choose among all encodings, the library reads "Müller" as "M³ller"."""

_PACKED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ\0|PK\x03\x04")
"""How gzip, bzip2, xz and zip begin."""

_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "is a workbook, not text; save {holds} as {form}",
    b"%PDF-": "is binary, not text; save {holds} as {form}",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard; unpack it with `zstd -d`",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
}


def read_text(
    path: Path,
    *,
    holds: str = "the orders",
    form: str = "CSV",
    may_be_missing: bool = False,
    encoding: str | None = None,
) -> str:
    """Read a file or a pipe to its end, and unpack it if need be. `holds` and `form` are for the messages."""
    name = escaped(str(path))
    try:
        data = _read_bytes(path, name, form)
    except FileNotFoundError:
        if may_be_missing:
            return ""
        raise OrderFileError([f"{name} does not exist; check the path"]) from None
    except OSError as error:
        raise OrderFileError([f"{name} cannot be read ({error.strerror}); check the path and its rights"]) from None
    if _PACKED.match(data):
        from clearbook.files.unpacking import unpacking  # Here, so that a plain file does not wait for it.

        with unpacking(data, name) as stream:
            data = _read_within_limit(stream, f"{name}, once unpacked,")
    for start, fault in _NOT_TEXT.items():
        if data.startswith(start):
            raise OrderFileError([f"{name} {fault.format(holds=holds, form=form)}"])
    hint = ", or give its --encoding" if form == "CSV" else ""
    text = _decode(data, name, hint) if encoding is None else _decode_as(data, encoding, name)
    if text is None or "\0" in text:
        raise OrderFileError([f"{name} is binary or damaged, not text; save {holds} as {form} in UTF-8{hint}"])
    # Some Windows tools end a file with Ctrl-Z.
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def _read_bytes(path: Path, name: str, form: str) -> bytearray:
    try:
        size = path.stat().st_size
    except ValueError:  # No file's name holds this character.
        raise FileNotFoundError from None
    if path.is_dir():
        raise OrderFileError([f"{name} is a directory; name a {form} file"])
    if size > MAX_FILE_BYTES:
        raise _too_large(name)
    with path.open("rb") as file:
        return _read_within_limit(file, name)


def _read_within_limit(stream: IO[bytes], name: str) -> bytearray:
    """Neither a pipe nor a compressed file tells its size."""
    data = bytearray()
    while part := stream.read(1 << 20):
        data += part
        if len(data) > MAX_FILE_BYTES:
            raise _too_large(name)
    return data


def _too_large(name: str) -> OrderFileError:
    return OrderFileError([f"{name} is larger than {MAX_FILE_BYTES:,} bytes; split it"])


def _decode_as(data: bytearray, encoding: str, name: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = len(data[: getattr(error, "start", 0) + 1].splitlines())
        raise OrderFileError([f"{name}, line {line}: this is not {escaped(encoding)}; check --encoding"]) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"there is no encoding {quoted(encoding)}; use one like utf-8, cp1251 or gbk") from None


def _decode(data: bytearray, name: str, hint: str) -> str | None:
    from charset_normalizer import from_bytes  # Here, so that `--help` does not wait for it.

    # The library's scores are made for prose. Tables need a higher threshold, and valid UTF-8 wins whatever its score.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=2, preemptive_behaviour=False)
    match = min(matches, key=lambda each: each.encoding != "utf_8", default=None)
    if match is None:
        return None
    if b"\0" not in data and match.encoding not in ("utf_8", "utf_16"):
        _refuse_mixed_encodings(data, name, hint)
        assumed = "Windows-1252 (cp1252)" if match.encoding == "cp1252" else match.encoding
        add_note(f"{name} is not UTF-8, and is read as {assumed}. If names look wrong, save it as UTF-8{hint}.")
    return str(match)


def _refuse_mixed_encodings(data: bytearray, name: str, hint: str) -> None:
    """Any one encoding would garble some of the names, and so split one trader into two."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if not data.decode(errors="ignore").isascii():
            line = len(data[: error.start + 1].splitlines())
            raise OrderFileError(
                [f"{name}, line {line}: this is not UTF-8, but other text in the file is; save it all as UTF-8{hint}"]
            ) from None
