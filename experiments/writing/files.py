"""Files that are never left half written."""

import codecs
import csv
import itertools
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.writing.failures import attempting, has_failed
from qmux._runtime.notes import Note

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run as a formula. Text that already has the apostrophe gets one more, so
# that a reader can always take one off.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        cause = "it is a folder" if path.is_dir() else f"{folder} is not a writable folder"
        raise ValueError(f"cannot write {path}: {cause}")


def set_aside(path: Path, *, unless: Callable[[], bool]) -> list[str]:
    """Rename an earlier name.csv to the first free name.N.csv. Returns a note if it did."""
    with attempting(path):
        if path.is_file() and not unless():
            names = (path.with_suffix(f".{n}{path.suffix}") for n in itertools.count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
            return [
                Note(
                    "file-kept",
                    f"the earlier {path.name} had other points or settings; it is kept as "
                    f"{kept.name}",
                )
            ]
    return []


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A failed write, such as to a full disk, does not say by itself which file it was."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` only once it is complete."""
    is_stream = False
    with attempting(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        is_stream = path.exists() and not path.is_file() and not path.is_dir()
    if is_stream:
        with attempting(path), naming(path):
            yield path  # A pipe or a device is written to, never replaced.
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.stem}.partial{target.suffix}")
    with attempting(path), naming(target):
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    if has_failed(path):  # An earlier file that could not be set aside must not be overwritten.
        return
    with replacing(path) as scratch:
        _to_csv(table, scratch)


def make_room(table: "pd.DataFrame", path: Path) -> list[str]:
    """Set aside an earlier file that differs from the table. Returns a note if there was one."""

    def is_same() -> bool:
        text: str = _to_csv(table, None)
        return path.read_bytes().removeprefix(codecs.BOM_UTF8) == text.encode()

    return set_aside(path, unless=is_same)


def as_it_was(cell: str) -> str:
    """The text of a cell before `write_csv` kept a spreadsheet from running it.

    >>> as_it_was("'-Ford"), as_it_was("'s-Hertogenbosch")
    ('-Ford', "'s-Hertogenbosch")
    """
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _to_csv(table: "pd.DataFrame", path: Path | None) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    import pandas as pd

    table, is_ascii = table.copy(deep=False), all(str(name).isascii() for name in table.columns)
    has_hash = False
    for name in table.columns:
        if table[name].dtype.kind == "O":
            cells = [f"'{cell}" if _is_formula(cell) else cell for cell in table[name]]
            table[name] = pd.Series(cells, table.index, dtype=object)  # So 8 stays 8, not 8.0.
            is_ascii &= all(str(cell).isascii() for cell in table[name])
            has_hash |= any(str(cell).lstrip().startswith("#") for cell in table[name])
    # Without a byte-order mark, Excel reads the file in the computer's own code page.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    # Without quotes, a line that starts with # is a comment.
    quoting = csv.QUOTE_NONNUMERIC if has_hash else csv.QUOTE_MINIMAL
    return table.to_csv(path, index=False, lineterminator="\n", encoding=encoding, quoting=quoting)


def _is_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA.match(cell))
