"""Compressed files, known by their first bytes."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, cast

from clearbook.errors import OrderFileError
from clearbook.notes import add_note
from clearbook.quoting import quoted

_ZIP = b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_TABLES = (".csv", ".tsv", ".json", ".jsonl")


@contextmanager
def unpacking(data: bytearray, name: str) -> Iterator[IO[bytes]]:
    """A stream that unpacks only as much as is read from it."""
    packed = io.BytesIO(data)
    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(packed) as archive, archive.open(_member(archive, name)) as member:
                yield member
        else:
            unpacker = gzip.open if data.startswith(b"\x1f") else bz2.open if data.startswith(b"B") else lzma.open
            with unpacker(packed) as stream:
                yield cast(IO[bytes], stream)
    except OrderFileError:
        raise
    except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise OrderFileError([f"{name} is compressed, and is damaged or cut short; get it again"]) from None


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """The only file, or the only table, or the messages among the tables of a LOBSTER download."""
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        raise OrderFileError([f"{name} is a workbook, not text; save its sheet as CSV"])
    files = [each for each in archive.infolist() if not PurePosixPath(each.filename).name.startswith(".")]
    files = [each for each in files if not each.filename.endswith("/")]
    tables = [each for each in files if each.filename.casefold().endswith(_TABLES)]
    messages = [each for each in tables if "_message_" in each.filename]
    member = next((found[0] for found in (files, tables, messages) if len(found) == 1), None)
    if member is None:
        shown = ", ".join(quoted(each.filename) for each in files[:5]) or "no file"
        raise OrderFileError([f"{name} holds {shown}{' and more' * (len(files) > 5)}; unpack it, and name one file"])
    # `zipfile` unpacks the other methods without a bound on the size.
    if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise OrderFileError([f"{name} has a password, or a rare method of compression; unpack it first"])
    if len(files) > 1:
        add_note(f"Of the {len(files):,} files in {name}, only {quoted(member.filename)} is read.")
    return member
