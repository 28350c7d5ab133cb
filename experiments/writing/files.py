"""Files that are never left half written."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def check_writable(path: Path) -> None:
    """Fail before the work, not after it."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        cause = "it is a folder" if path.is_dir() else f"{folder} is not a writable folder"
        raise ValueError(f"cannot write {path}: {cause}")


def set_aside(path: Path) -> str:
    """Rename name.csv to the first free name.N.csv. Returns a note that says so."""
    names = (path.with_suffix(f".{n}{path.suffix}") for n in itertools.count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    return f"the earlier {path.name} had other points or settings; it is kept as {kept.name}"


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
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and not path.is_file() and not path.is_dir():
        yield path  # A pipe or a device is written to, never replaced.
        return
    path = path.resolve()
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        with naming(path):
            yield scratch
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    with replacing(path) as scratch:
        _to_csv(table, scratch)


def write_beside(table: "pd.DataFrame", path: Path) -> list[str]:
    """Write a table. An earlier file that differs is set aside, and a note says so."""
    differs = path.exists() and path.read_bytes() != _to_csv(table, None).encode()
    notes = [set_aside(path)] if differs else []
    write_csv(table, path)
    return notes


def _to_csv(table: "pd.DataFrame", path: Path | None) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            table[name] = table[name].astype(object).map(_inert)
    return table.to_csv(path, index=False, lineterminator="\n")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
