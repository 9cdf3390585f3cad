import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from clearbook import ClearbookWarning, OrderFileError
from clearbook.files import text
from clearbook.files.text import read_text

CONTENT = "trader,side,amount,price\nZoë,bid,1,1\n"


def zipped(data, *names, method=zipfile.ZIP_DEFLATED):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", method) as file:
        for name in names or ("day/", "day/orders.txt", "__MACOSX/day/._orders.txt"):
            file.writestr(name, b"" if name.endswith("/") else data)
    return archive.getvalue()


@pytest.fixture
def read(tmp_path):
    def read_bytes(data):
        (tmp_path / "input").write_bytes(data)
        return read_text(tmp_path / "input")

    return read_bytes


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
class TestEachMethod:
    def test_it_is_known_by_its_content(self, read, pack):
        assert read(pack(CONTENT.encode("utf-16"))) == CONTENT

    def test_it_is_held_to_the_limit_as_it_unpacks(self, read, pack, monkeypatch):
        monkeypatch.setattr(text, "MAX_FILE_BYTES", 100_000)
        assert len(read(pack(b"a\n" * 50_000))) == 100_000
        with pytest.raises(OrderFileError, match="once unpacked, is larger than 100,000 bytes"):
            read(pack(b"a\n" * 50_001))

    def test_damage_is_refused_or_harmless(self, read, pack):
        whole = pack(CONTENT.encode())
        with pytest.raises(OrderFileError, match="damaged or cut short"):
            read(whole[:-5])
        for place in range(10, len(whole), 3):
            try:
                unpacked = read(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
            except OrderFileError:
                continue
            assert unpacked == CONTENT


def test_the_messages_of_a_lobster_download(read):
    with pytest.warns(ClearbookWarning, match="only 'X_message_1.csv' is read"):
        assert read(zipped(CONTENT.encode(), "X_message_1.csv", "X_orderbook_1.csv", "ReadMe.txt")) == CONTENT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped(b"", "a.csv", "b.csv"), "holds 'a.csv', 'b.csv'; unpack it, and name one file"),
        (zipped(b"", "[Content_Types].xml", "xl/workbook.xml"), "is a workbook, not text; save its sheet as CSV"),
        (zipped(b"", "a.csv", method=zipfile.ZIP_BZIP2), "a rare method"),
        (b"\x28\xb5\x2f\xfd\0", "zstd -d"),
    ],
    ids=["two files", "workbook", "unbounded method", "zstandard"],
)
def test_what_cannot_be_unpacked(read, data, message):
    with pytest.raises(OrderFileError, match=message):
        read(data)
