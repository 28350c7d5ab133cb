"""A DataFrame as a sheet, so that it is read just as a file would be."""

from dataclasses import asdict
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from experiments.reading.sheet import Number, Sheet
from qmux import T1T2, Noise
from qmux._inputs import scalars


def sheet_of(frame: Any, name: str) -> Sheet:
    """An index that has a name, or that holds text, counts as a column."""
    labels = list(frame.index)
    if any(frame.index.names) or any(isinstance(label, str) for label in labels):
        names = [each for each in frame.index.names if each is not None]
        frame = frame.reset_index(drop=bool(names) and all(each in frame for each in names))
    headers = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    cells = frame.astype(object).where(frame.notna(), None)
    rows = [*headers, *cells.itertuples(index=False, name=None)]
    names_of_rows = ["header"] * len(headers) + [f"row {label}" for label in labels]
    texts = ([_text(cell) for cell in row] for row in rows)
    return Sheet.of(name, texts, row_names=dict(enumerate(names_of_rows, 1)))


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, timedelta | np.timedelta64):
        return Number.of(float(scalars.number(cell, "time")), "s")
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return Number.of(cell if isinstance(cell, int | np.number) else float(cell))
    if (unit := scalars.unit_of(cell)) is not None:
        return Number.of(getattr(cell, "magnitude", getattr(cell, "value", cell)), unit)
    if hasattr(cell, "full") or isinstance(cell, np.ndarray):  # A state, from QuTiP or NumPy.
        return str((cell.full() if hasattr(cell, "full") else cell).tolist())
    if isinstance(cell, Noise | T1T2):
        return "; ".join(f"{name}={Number.of(each)}" for name, each in asdict(cell).items())
    return str(cell)
