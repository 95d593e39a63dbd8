"""Reads a text file, however it was saved.

A byte-order mark, UTF-16 and UTF-8 are recognised. Anything else needs its encoding named, except that text
which looks Western European is read as Windows-1252, with a warning.
"""

import codecs
import os
import re
import stat
from dataclasses import dataclass
from pathlib import Path

from ftrv_pipeline.base.errors import InputError, TooLargeError

MAX_BYTES = 50_000_000
"""By default a larger file is refused, since parsing takes many times its size in memory."""
MAX_DEPTH = 64
"""How deeply YAML and XML may nest. Maps need a dozen levels, and Python's stack allows a few hundred."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PICTURE = "a picture. For a floor plan, give the YAML file that names it and its resolution"
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x89PNG": _PICTURE,
    b"P5\n": _PICTURE,
    b"%PDF": "a PDF document. Give a text file",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file with `git lfs pull`",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]{1,30})["']""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\ud800-\udfff]")
# Other code pages show up in Windows-1252 as runs of accented letters or of symbols, or symbols in words.
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{4}|[\xa1-\xa6\xa8\xa9]{2}"
    r"|[^\W\d][\u0192\u02c6\u02dc\u0178\u201a\u2020-\u2022\u2030\xa1-\xa9\xb3\xb9\xbc-\xbf][^\W\d]"
)


@dataclass(frozen=True)
class Text:
    """A file's content with `\\n` line ends. `warning` says so if the encoding was a guess."""

    path: Path
    content: str
    warning: str | None = None

    def where(self, line: int) -> str:
        """Return the opening of a message about a line, counted from 1."""
        return f"{self.path}, line {line}"

    def error(self, line: int, message: str) -> InputError:
        """Return an error that names this file and a line."""
        return InputError(f"{self.where(line)}: {message}")

    def lines(self) -> list[tuple[int, str]]:
        """Return the lines that are not blank, trimmed, with their numbers."""
        trimmed = map(str.strip, self.content.split("\n"))
        return [(number, line) for number, line in enumerate(trimmed, 1) if line]


def read_text(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
    setting: str | None = None,
) -> Text:
    """Decode a file. `encoding` serves if it is not Unicode; `setting` is how the user can give one."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    data = _read_bytes(file, max_bytes)
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"{file} is {what}.")
    remedy = "Save it as UTF-8" + (f", or name its encoding with {setting}." if setting else ".")
    known = _unicode_encoding(data) or encoding or _declared_encoding(data)
    try:
        content = data.decode(known or "cp1252")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: this is not {known or 'UTF-8'} text. {remedy}") from None
    except (LookupError, ValueError):
        raise InputError(f"{file} cannot be read in the encoding {known!r}. {remedy}") from None
    content = re.sub(r"\r{1,2}\n|\r", "\n", content.rstrip("\x1a\x00")).replace("\ufeff", "")
    text = Text(file, content)
    if found := _CONTROL.search(content):
        raise text.error(_line_of(found), f"the control character {found[0]!a} is not text. {remedy}")
    if not content.strip():
        raise InputError(f"{file} is empty. Check that it was saved completely.")
    if known:
        return text
    if found := _NOT_WESTERN.search(content) or _valid_utf8_in(data, content):
        raise text.error(_line_of(found), f"the text is neither UTF-8 nor Windows-1252 throughout. {remedy}")
    sample = next(word for word in re.findall(r'[^\s,;"]+|\xa0', content) if not word.isascii())
    warning = f"{file} is not UTF-8 and was read as Windows-1252. Is {sample[:40]!r} spelt wrongly? {remedy}"
    return Text(file, content, warning)


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError:
        start = "" if path.is_absolute() else f", which starts from {Path.cwd()}"
        raise InputError(f"{path} does not exist. Check the path{start}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its rights.") from None
    raise TooLargeError(f"{path} is over the limit of {max_bytes / 1e6:g} MB. Use a smaller file.")


def _unicode_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark or the content shows, or None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    # Latin text in UTF-16 has a zero in every other byte.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _declared_encoding(data: bytes) -> str | None:
    found = _XML_ENCODING.match(data)
    return found[1].decode() if found and not found[1].lower().startswith(b"utf") else None


def _valid_utf8_in(data: bytes, content: str) -> re.Match[str] | None:
    """Find a UTF-8 letter in a file that is not UTF-8, which shows that the file mixes encodings."""
    found = re.search(rb"[\xc3-\xc5][\x80-\x9f\xa1-\xbf]", data)
    return re.search(re.escape(found[0].decode("cp1252")), content) if found else None


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1
