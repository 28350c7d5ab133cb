"""Values as people and programs read them, and files that are never left half written."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.vocabulary import REPEATER
from qmux import T1T2, Noise, Performance, Policy, Repeater

if TYPE_CHECKING:
    import pandas as pd


def parameters(repeater: Repeater) -> dict[str, Any]:
    """Every parameter as a number, or as text that a flag accepts. None if it has no effect."""
    values = {name: _parameter(getattr(repeater, name)) for name in REPEATER}
    values["p_right"] = repeater.p_right or repeater.p
    for name in ("remote_state", "local_state"):
        values[name] = values[name] or "singlet"
    if isinstance(repeater.memory_noise, T1T2):
        values["t_coh_idle"] = None
    return values


def _parameter(value: Any) -> Any:
    if isinstance(value, Policy):
        return value.name
    if isinstance(value, Noise | T1T2):
        return "; ".join(f"{name}={number!r}" for name, number in asdict(value).items())
    if isinstance(value, tuple):
        return str([[entry if entry.imag else entry.real for entry in row] for row in value])
    return value


def strict_json(value: Any) -> Any:
    """Plain JSON values, with infinity as "inf" and NaN as null."""
    if isinstance(value, Repeater):
        value = parameters(value)
    elif isinstance(value, Performance):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        content = {name: getattr(value, name) for name in names if name != "repeater"}
        if hasattr(value, "queue_distribution"):
            chances = value.queue_distribution
            content["queue_distribution"] = chances[chances > 0].to_dict()
        value = content
    elif isinstance(value, np.ndarray):
        value = {"real": value.real.tolist(), "imag": value.imag.tolist()}
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value.item() if isinstance(value, np.generic) else value


def number(value: Any, digits: int = 6) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        if f"{value:.{digits}g}" == "1":  # Nearly certain is not certain.
            digits = 12
        return "" if math.isnan(value) else str(int(value)) if whole else f"{value:.{digits}g}"
    return "" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_error(value: float, error: float) -> str:
    """A value to the precision of its standard error.

    >>> with_error(0.756123, 0.00071), with_error(4.4e-5, 2e-7)
    ('0.75612 ± 0.00071', '(4.400 ± 0.020)e-5')
    """
    if not error > 1e-12 * max(abs(value), 1e-3):
        return number(value)
    last = math.floor(math.log10(error)) - 1
    power = math.floor(math.log10(max(abs(value), error)))
    if power >= -3:
        return f"{value:.{max(0, -last)}f} ± {error:.{max(0, -last)}f}"
    return f"({value / 10**power:.{power - last}f} ± {error / 10**power:.{power - last}f})e{power}"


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


def holds(path: Path, table: "pd.DataFrame") -> bool:
    """Whether the file is what `write_csv` would make of the table."""
    return bool(path.read_bytes() == _to_csv(table, None).encode())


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
