"""From a file's bytes to its text."""

import codecs
import re
from pathlib import Path

from experiments.writing import provenance

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an archive, or a spreadsheet that is damaged or in a format such as .ods",
    b"\xd0\xcf\x11\xe0": "a spreadsheet in the old format .xls, or one with a password",
    b"\x1f\x8b": "compressed",
}
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".json": "JSON", ".jsonl": "JSON", ".xml": "XML"}
_OPENINGS = {
    "JSON": r"\{|\[\s*\{",
    "XML": r"<",
    "TOML or INI": r"\[[\w.]+\] *\n|\w+ *= ",
    "YAML": r"---\s|%YAML|(- )?\w+:\s",
}


def read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: cannot read it: {error.strerror}") from None
    provenance.add_input(path, data)
    return data


def read_text(path: Path) -> str:
    """The text with plain newlines. A file that is no Unicode is read as Windows-1252."""
    data = read_bytes(path)
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path}: it is {what}; save it as CSV or as a plain .xlsx file")
    try:
        text = data.removeprefix(codecs.BOM_UTF8).decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: unknown encoding; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path}, line {line}: it has a zero byte, so it is not a text file")
    return text


def other_format(path: Path, text: str) -> str | None:
    """The format that the file's name or its first words show, if that is not a table."""
    start = re.sub(r"(?m)^ *#.*", "", text[:10_000]).lstrip()
    by_text = (name for name, opening in _OPENINGS.items() if re.match(opening, start))
    return _SUFFIXES.get(path.suffix.lower()) or next(by_text, None)


def is_unicode(path: Path) -> bool:
    """If not, its letters beyond ASCII are a guess."""
    data = path.read_bytes() if path.is_file() else b""  # It may name a sheet of a workbook.
    return data.startswith(tuple(_NOT_TEXT)) or _encoding(data) != "cp1252"


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if 4 * max(even, odd) > len(data[:200]):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
