"""From a file that a person has saved to its text, and from TOML text to its values."""

import json
import re
import tomllib
from pathlib import Path

from qmux._inputs import by_node
from qmux._inputs.spelling import narrow


def content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: cannot read it: {error.strerror}") from None


def decoded(path: Path, data: bytes) -> str:
    """The text with plain newlines. A file that is no Unicode is read as Windows-1252."""
    try:
        text = data.decode(encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: unknown encoding; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"{path}, line {line}: it has a zero byte, so it is not a text file")
    return text


def encoding(data: bytes) -> str:
    found = json.detect_encoding(data)  # By a byte-order mark, or by where zeros stand.
    is_damaged = found == "utf-8" and data.decode(errors="ignore").encode() != data
    return "cp1252" if is_damaged else found


class Toml:
    """A file's `document`, and where in the file each key stands."""

    def __init__(self, path: Path, text: str) -> None:
        text = text.replace("\N{NO-BREAK SPACE}", " ")  # As pasted from a web page.
        # Full-width digits and signs, but not within quotes, where they may be a label or a path.
        text = re.sub(r"""(".*?"|'.*?')|[^\0-\x7f]""", lambda m: m[1] or narrow(m[0]), text)
        self._path, self._text = path, text
        try:
            self.document = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            place = re.search(r"at line (\d+)", str(error))
            written = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
            within = f" in {written[:60]!r}" * bool(written)
            hint = 'text and values with units need straight quotes, as in "10 s"'
            if "overwrite" in str(error) or "twice" in str(error):
                hint = "give each name once"
            raise ValueError(f"{path}: not valid TOML: {error}{within}; {hint}") from None

    def error(self, key: str, cause: object) -> ValueError:
        pattern = rf"(?m)^[ \t\[\"']*(?:\w+\.)?{re.escape(key)}[\"' \t]*[=\].]"
        found = re.search(pattern, self._text)
        if not found and by_node.among([key]):  # Name the line on which that node's table starts.
            return self.error(key.rpartition(".")[0], cause)
        line = f", line {self._text.count(chr(10), 0, found.end()) + 1}" if found else ""
        return ValueError(f"{self._path}{line}: {cause}")
