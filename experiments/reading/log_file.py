"""A log of deliveries: the columns time, fidelity and optionally run."""

import io
import re
import warnings
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.reading.header import Column, Layout
from experiments.reading.meanings import YES, Meanings, are_marks
from experiments.reading.table import Table
from experiments.reading.totals import is_total
from experiments.reading.vocabulary import REPEATER
from qmux._inputs import scalars
from qmux._inputs.spelling import match_name
from qmux._inputs.units import ROUNDING
from qmux._inputs.units import scale as unit_scale
from qmux.policy import Counts
from qmux.states import Floats

_KINDS = {"time": "time", "fidelity": "fraction"}
# A row is one delivery. So another column matters only if it selects, weighs or groups the rows.
_SORTING = re.compile(
    r"(?i)succe|fail|valid|accept|reject|discard|herald|status|outcome|flag|weight|unit|offset"
    r"|fidelity|trial|seed|session|batch|experiment|(?<![a-z])(count|n|pairs|links)(?![a-z])"
)
_SAMPLE = 20_000


class Log(NamedTuple):
    """Deliveries sorted by run, in the file's order within each."""

    run: Counts
    """Numbered from 0, in order of first appearance."""
    time: Floats
    fidelity: Floats
    line: Counts


def _doubt(other: Column, cells: set[str]) -> str:
    is_mixed = len(cells) > 1 and match_name(other.name, REPEATER)
    may_sort = _SORTING.search(other.name) or is_mixed or are_marks(cells)
    if not may_sort or all(cell.casefold() in YES for cell in cells):
        return ""
    return f"the column {other.name!r} may say which rows count, or how, but is no time or run"


def _column(header: str) -> Column:
    return Column.of("run" if match_name(header, ["run_id"]) else header)


_LAYOUT = Layout(_KINDS | {"run": "text"}, "a log is read as CSV or .xlsx", _doubt, _column)


def read_log(path: Path, time_unit: str | None, columns_said: object = None) -> Log:
    table = Table.read(path, _LAYOUT, meanings := Meanings("columns", columns_said))
    meanings.check_all_met()
    where = table.places
    for name in (name for name in _KINDS if name not in where):
        cause = f"no column is named {name} (it has {', '.join(filter(None, table.head.headers))})"
        raise table.error(table.head.line, f'{cause}. Say which it is: --columns "NAME={name}"')
    units = {name: table.columns[where[name]].unit for name in _KINDS}
    own, units["time"] = units["time"], time_unit or units["time"]
    if own and unit_scale(own, "time") != unit_scale(units["time"], "time"):
        cause = f"time is in {own}, but the time unit given is {time_unit}"
        raise table.error(table.head.line, cause)
    columns = _read_fast(table, units) or _read_slowly(table, units)
    lines, time, fidelity = (columns[name] for name in ("line", "time", "fidelity"))
    if not len(lines):
        raise table.error(table.head.line, "there is no delivery below the header")

    for i in np.flatnonzero((fidelity < -ROUNDING) | (fidelity > 1 + ROUNDING))[:1]:
        raise table.error(lines[i], f"fidelity = {fidelity[i]:.15g} is not in [0, 1]")
    for i in np.flatnonzero((time < 0) | np.isinf(time))[:1]:
        raise table.error(lines[i], f"time = {time[i]:.15g} s is not finite and at least 0")
    run = pd.factorize(columns["run"])[0] if "run" in where else np.zeros(len(time), dtype=np.int64)
    if (np.diff(run) < 0).any():
        order = np.argsort(run, kind="stable")
        run, time, fidelity, lines = run[order], time[order], fidelity[order], lines[order]
    for i in np.flatnonzero((np.diff(time) < 0) & (np.diff(run) == 0))[:1]:
        hint = "" if "run" in where else "; several runs need a column named run"
        cause = f"time runs backwards, from {time[i]:.15g} s to {time[i + 1]:.15g} s{hint}"
        raise table.error(lines[i + 1], cause)
    return Log(run, time, fidelity.clip(0, 1), lines)


def _read_fast(table: Table, units: dict[str, str]) -> dict[str, np.ndarray] | None:
    """Plain numbers through pandas' parser, or None if any cell needs a closer look."""
    where, mark = table.places, table.decimal_mark(_SAMPLE)
    is_plain = not (table.sheet.has_cells or table.unit_columns or re.search("#|~~", table.body))
    if not is_plain or mark is None or mark == table.head.delimiter:
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(table.body.encode()),
                sep=table.head.delimiter,
                decimal=mark,
                header=None,
                # As text: 4711.1 and 4711.10 are two runs.
                dtype={where["run"]: object} if "run" in where else None,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except ValueError:
        return None
    # A quoted line break would shift the line numbers, and an unnamed cell may be half a number.
    one_row_a_line = len(frame) == table.body.count("\n") + (not table.body.endswith("\n"))
    if not one_row_a_line or frame.shape[1] != len(table.columns) or not table.columns[-1].name:
        return None
    if "run" in where:
        numbered, names = pd.factorize(frame[where["run"]])
        if any(name != name.strip() for name in names) or is_total(names):
            return None
        frame[where["run"]] = np.where(numbered < 0, np.nan, numbered)
    frame = frame.dropna(how="all")[list(where.values())]
    if any(dtype.kind not in "if" for dtype in frame.dtypes) or frame.isna().any(axis=None):
        return None
    columns = {name: frame[i].to_numpy() for name, i in where.items()}
    for name, kind in _KINDS.items():
        scale, values = unit_scale(units[name], kind), columns[name]
        columns[name] = values * float(scale) if scale > 1 else values / float(1 / scale)
    return columns | {"line": frame.index.to_numpy() + table.above + 1}


def _read_slowly(table: Table, units: dict[str, str]) -> dict[str, np.ndarray]:
    where, mark = table.places, table.decimal_mark()
    values = {name: array("d") for name in _KINDS}
    lines, runs = array("q"), array("q")
    numbered: dict[str, int] = {}
    for line, cells in table.rows():
        lines.append(line)
        for name, kind in _KINDS.items():
            try:
                values[name].append(scalars.number(cells[where[name]], kind, units[name], mark))
            except (ValueError, OverflowError) as error:
                raise table.error(line, f"{name} = {cells[where[name]]!r}: {error}") from None
        if "run" in where:
            if not (run := cells[where["run"]]):
                raise table.error(line, "run is empty")
            runs.append(numbered.setdefault(run, len(numbered)))
    return {name: np.array(each) for name, each in (values | {"line": lines, "run": runs}).items()}
