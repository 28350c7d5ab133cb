"""From a file's bytes to its text."""

import re
from pathlib import Path

from experiments.writing import provenance
from qmux._inputs import text_files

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
_RULE = re.compile(r"(?m)^(?=.*\|)(?=.*-)[-:|+ ]+$")


def read_text(path: Path) -> str:
    """As `text_files.decoded` gives it."""
    provenance.add_input(path, data := text_files.content(path))
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"{path}: it is {what}; save it as CSV or as a plain .xlsx file")
    return text_files.decoded(path, data)


def without_markdown(text: str) -> str:
    """A Markdown table without the rule under its header, and without bold or code marks."""
    if "|" not in text[:10_000] or not _RULE.search(text):
        return text
    return re.sub(r"\*\*|`(?!``)(?<!``)", "", _RULE.sub("", text))


def other_format(path: Path, text: str) -> str | None:
    """The format that the file's name or its first words show, if that is not a table."""
    start = re.sub(r"(?m)^ *#.*", "", text[:10_000]).lstrip()
    by_text = (name for name, opening in _OPENINGS.items() if re.match(opening, start))
    return _SUFFIXES.get(path.suffix.lower()) or next(by_text, None)


def is_unicode(path: Path) -> bool:
    """If not, its letters beyond ASCII are a guess."""
    data = path.read_bytes() if path.is_file() else b""  # It may name a sheet of a workbook.
    return data.startswith(tuple(_NOT_TEXT)) or text_files.encoding(data) != "cp1252"
