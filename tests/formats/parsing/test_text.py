import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.parsing.text import read_text

CONTENT = "from,to\nCafé,Büro\n"


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "file.csv").write_bytes(data)
        return read_text(tmp_path / "file.csv", **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_with_any_line_end(read, encoding, end):
    text = read(CONTENT.replace("\n", end).encode(encoding))
    assert (text.content, text.warning) == (CONTENT, None)


def test_windows_1252_is_a_guess_and_says_so(read):
    text = read(CONTENT.encode("cp1252"))
    assert text.content == CONTENT
    assert "'Café'" in text.warning


@pytest.mark.parametrize(("word", "encoding"), [("Кухня", "cp1251"), ("Stołówka", "cp1250"), ("Café", "gbk")])
def test_other_code_pages_must_be_named(read, word, encoding):
    data = f"name\n{word}".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: .*with graph\.encoding"):
        read(data, setting="graph.encoding")
    assert read(data, encoding=encoding).content == f"name\n{word}"


def test_a_named_encoding_leaves_unicode_files_alone(read):
    assert read(CONTENT.encode(), encoding="cp1251").content == CONTENT


def test_xml_declares_its_encoding(read):
    content = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert read(content.encode("iso-8859-2")).content == content


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "is empty"),
        (b"PK\x03\x04....", "Save the sheet as CSV"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"from,to\nA,\x1b[1mB", "line 2: the control character"),
        ("a\nCafé\n".encode() + "Café\n".encode("cp1252"), "line 2: the text is neither"),
    ],
)
def test_what_is_not_text(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_the_size_limit(read):
    assert read(b"x" * 10, max_bytes=10).content == "x" * 10
    with pytest.raises(TooLargeError):
        read(b"x" * 11, max_bytes=10)


@pytest.mark.parametrize(("name", "message"), [("gone.csv", "gone.csv does not exist"), (".", "is a folder")])
def test_what_is_not_a_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name)
