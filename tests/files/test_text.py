import pytest

from clearbook.files.text import read_text

NAMES = ["Müller", "Zoë", "Þór", "O\u2019Brien", "Œuvre", "ÉCOLE", "Weiß", "€", "£5", "“q”", "µ", "a\u00a0b", "½"]  # noqa: RUF001


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("title", ["", "Preise in €\n", "N° 5 · café\n", "," * 20 + "\n"])
def test_a_name_keeps_its_letters_in_a_short_file_and_at_the_end_of_a_long_one(tmp_path, encoding, title):
    path = tmp_path / "orders.csv"
    for name in NAMES:
        # Rows of odd length, so that some files have an even size and could pass for UTF-16.
        for rows in (0, 1, 500):
            text = f"{title}trader|side|amount|price\n" + "bob|ask|1|10\n" * rows + f"{name}|bid|1|10\n"
            path.write_bytes(text.encode(encoding))
            assert read_text(path) == text
