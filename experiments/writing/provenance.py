"""What it takes to repeat a result: the command, its input files, the hardware and the software.

It is gathered while a command or a call runs. Equal runs get equal records, so there is no time,
machine or output folder in one.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from experiments.writing.failures import has_failed
from experiments.writing.files import replacing, set_aside
from experiments.writing.values import parameters, strict_json
from experiments.writing.versions import libraries, source_digest
from qmux import Repeater
from qmux.repeater import FROM_OPTICS

FILE = "provenance.json"
NOT_RECORDED = ("hardware", "workers", "client", "out", "progress")
"""These arguments of a search cannot change its result, or are recorded apart."""
_gathered: ContextVar[dict[str, Any] | None] = ContextVar("provenance", default=None)


@contextmanager
def recording(command: str) -> Iterator[None]:
    """Around a command or a call. A call that a command makes is part of that command."""
    token = _gathered.set(
        _gathered.get() or {"command": command, "inputs": {}, "seed": None, "hardware": None}
    )
    try:
        yield
    finally:
        _gathered.reset(token)


def call(function: str, *arguments: Any, **keywords: Any) -> str:
    """A call from Python as a command. Keywords that are None count as not given.

    >>> call("sweep", Path("study.toml"), m=np.array([2, 4]), runs=None)
    "experiments.sweep('study.toml', m=[2, 4])"
    """
    named = (f"{name}={_literal(value)}" for name, value in keywords.items() if value is not None)
    return f"experiments.{function}({', '.join([*map(_literal, arguments), *named])})"


def add_input(path: Path, content: bytes) -> None:
    if gathered := _gathered.get():
        is_below = path.is_absolute() and path.is_relative_to(Path.cwd())
        name = (path.relative_to(Path.cwd()) if is_below else path).as_posix()
        gathered["inputs"][name] = hashlib.sha256(content).hexdigest()


def describe(hardware: Repeater, seed: int | None = None) -> None:
    _add(hardware=_as_flags(hardware), seed=seed)


def describe_study(lines: Iterable[Repeater], seeds: Iterable[int], keys: list[str]) -> None:
    """Its hardware is what all points share. `keys` are the points' identities in the store."""
    first, *others = map(_as_flags, lines)
    shared = {name: v for name, v in first.items() if all(each[name] == v for each in others)}
    seed = sorted(set(seeds))
    digest = hashlib.sha256("\n".join(keys).encode()).hexdigest()
    points = {"count": len(keys), "varied": [n for n in first if n not in shared], "hash": digest}
    _add(hardware=shared, seed=seed[0] if len(seed) == 1 else seed or None, points=points)


def record() -> dict[str, Any]:
    software = {"versions": libraries(), "source": source_digest()}
    return dict(strict_json(software | (_gathered.get() or {})))


def save(folder: Path, *, extends_study: bool = False) -> list[str]:
    """Write the record. An earlier one that differs is kept, and then gets a note.

    A study whose table has all rows of an earlier study's table takes the place of its record too.
    """
    path, content = folder / FILE, (json.dumps(record(), indent=2) + "\n").encode()

    def is_superseded() -> bool:
        earlier = path.read_bytes()
        return earlier == content or (extends_study and b'"points":' in earlier)

    notes = set_aside(path, unless=is_superseded)
    if not has_failed(path):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return notes


def save_call(
    function: str, folder: Path, hardware: Repeater, seed: int, arguments: Mapping[str, Any]
) -> list[str]:
    """The same for a search that was called from Python."""
    with recording(call(function, hardware, **arguments)):
        describe(hardware, seed)
        return save(folder)


def _add(**fields: Any) -> None:
    (_gathered.get() or {}).update(fields)


def _as_flags(line: Repeater) -> dict[str, Any]:
    """Every parameter. One that has no effect or follows from others is None, as it has no flag."""
    values = parameters(line)
    if line.optics:
        values |= dict.fromkeys(FROM_OPTICS)
        if line.optics.dark_rate is not None:
            values["dark_count"] = None
    if line.derives_local_link:
        values["p_local"] = None
    return values


def _literal(value: Any) -> str:
    """As `repr`, but with every row and digit of an array or a table, and no memory address."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return f"pandas.DataFrame({_literal(value.to_dict('list'))})"
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return _literal(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, set | frozenset):
        return f"[{', '.join(sorted(map(_literal, value)))}]"
    return re.sub(r" at 0x\w+", "", repr(fspath(value) if isinstance(value, PathLike) else value))
