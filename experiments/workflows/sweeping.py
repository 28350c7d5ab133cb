"""A user's own study."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.presenting.axes import draw_axes, remove_plots
from experiments.presenting.reach import draw_reach
from experiments.presenting.report import Report
from experiments.reading.decoding import is_unicode
from experiments.reading.study_file import read_study
from experiments.running.derived import WHAT_A_USE_IS
from experiments.running.executors import open_executor
from experiments.running.point import Point
from experiments.running.runner import Outcome, Progress, Runner, silent
from experiments.running.settings import BEST, TUNABLE
from experiments.running.store import open_store
from experiments.running.summary import summarize, varying, write_summary
from experiments.running.versions import versions
from experiments.writing.values import counted, number


class Sweep(NamedTuple):
    outcomes: list[Outcome]
    report: Report


def sweep(
    file: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Predict, and simulate if it says so, every point of a TOML or CSV study.

    Returns the table of summary.csv. With `out`, the work is stored there and a repeated call
    computes only what is missing. `client` is a Dask `Client` or a scheduler's address. Further
    keywords, such as `runs=50` or `t_long="2 ms"`, replace the file's values. A list, range or
    array, such as `m=[2, 16]`, is an axis.
    """
    folder = None if out is None else Path(out)
    return run_sweep(Path(file), folder, overrides, workers, client).report.summary


def run_sweep(
    file: Path,
    folder: Path | None,
    overrides: Mapping[str, Any],
    workers: int | None,
    scheduler: Any,
    progress: Progress = silent,
) -> Sweep:
    points = read_study(file, overrides)
    with (
        open_executor(workers=workers, scheduler=scheduler) as execute,
        open_store(folder) as store,
    ):
        resumed = bool(store.predictions)
        outcomes = Runner(store, execute, progress).run(points)
        table, notes = summarize(outcomes), store.notes
        if older := sorted(store.versions - {versions()["qmux"]}):
            notes.append(f"the store also holds work of qmux {', '.join(older)}, which is reused")
        if unused := dict.fromkeys(name for point in points for name in point.unused):
            notes.append(f"without runs or links nothing is simulated; unused: {', '.join(unused)}")
        if "key_per_use" in table:
            notes.append(f"for key_per_use: {WHAT_A_USE_IS[0].lower()}{WHAT_A_USE_IS[1:-1]}")
        if not all(point.label.isascii() for point in points) and not is_unicode(file):
            notes.append("the labels were read as Windows-1252; if they look wrong, save as UTF-8")
        report = Report(
            title=f"Study {file.name}", verdict=_overview(table), summary=table, notes=notes
        )
        if folder:
            notes += write_summary(table, folder)
            drawn = _as_asked(table, points)
            if resumed:
                remove_plots(folder)
            axes = varying(drawn)
            report.pictures = [*draw_reach(drawn, axes, folder), *draw_axes(drawn, axes, folder)]
            report.write(folder)
    return Sweep(outcomes, report)


def _as_asked(table: pd.DataFrame, points: list[Point]) -> pd.DataFrame:
    """A value that was optimized varies, but it is a result and not an axis."""
    for name in TUNABLE:
        chosen = pd.Series([name in point.tuned for point in points], table.index)
        if table[name][chosen].nunique() > 1:
            table = table.assign(**{name: table[name].map(number).mask(chosen, BEST)})
    return table


def _overview(table: pd.DataFrame) -> str:
    predicted, simulated = table["rate_exact"].count(), table["rate_sim"].count()
    text = f"{counted(len(table), 'point')}: {predicted} predicted exactly, {simulated} simulated."
    z = table[["z_rate", "z_werner"]].abs().max(axis=1)
    if z.count():
        text += f" Where both apply, they differ by at most {z.max():.1f} standard errors."
    if blank := (table["rate_exact"].isna() & table["rate_sim"].isna()).sum():
        text += f" Only simulation applies to {counted(blank, 'point')}: give runs or links."
    return text
