"""A user's own study."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.presenting.axes import Plots, draw_axes, draw_maps, draw_spread, remove_plots
from experiments.presenting.reach import draw_reach
from experiments.presenting.report import Report
from experiments.presenting.saving import save_report
from experiments.reading.decoding import is_unicode
from experiments.reading.meanings import Meanings
from experiments.reading.study_file import read_study
from experiments.reading.study_objects import points_of
from experiments.running.derived import has_dead_chips, what_a_use_is
from experiments.running.executors import open_executor
from experiments.running.point import Point, Skipped
from experiments.running.runner import Outcome, Runner
from experiments.running.store import open_store
from experiments.running.summary import (
    SUMMARY,
    computed,
    describe_points,
    make_room_for_summary,
    summarize,
    with_skipped,
)
from experiments.searching.best import by_simulation
from experiments.writing import provenance
from experiments.writing.failures import NotWritten, attempting, carrying_on, show_then_write
from experiments.writing.files import write_csv
from experiments.writing.versions import versions
from qmux import Repeater
from qmux._runtime.notes import Note
from qmux._runtime.progress import Progress, as_asked, silent
from qmux._runtime.showing import counted


class Sweep(NamedTuple):
    outcomes: list[Outcome | Skipped]
    report: Report


def sweep(
    file: str | PathLike[str] | Mapping[str, Any] | pd.DataFrame | Sequence[Repeater],
    out: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Progress = False,
    columns: str | Mapping[str, str] | None = None,
    **overrides: Any,
) -> pd.DataFrame:
    """Predict every point of a study, and simulate it too if `runs` or `links` is given.

    Returns the table of summary.csv, in seconds, kilometres and bit/s.

    Parameters
    ----------
    file : a path, a dict, a DataFrame or a list
        A TOML, CSV or .xlsx file, a dict of axes, a table with a point in each row, or repeaters.
    out : a folder
        It keeps the work and the plots, so that a repeated call computes only what is missing.
        If a table or a plot cannot be written there, a warning names it.
    workers, client, progress
        As in `design`.
    columns : a dict
        What some columns of a table are, by their headers: `{"chips": "m", "cost": "ignore"}`.
    overrides
        Keywords such as `runs=50` or `t_long="2 ms"` replace the study's values. If you give a
        list, range or array, such as `m=[2, 16]`, the study sweeps over its values.

    Examples
    --------
    >>> len(sweep({"policy": ["dynmux", "fxdmux"], "m": [2, 16, 128], "t_coh_idle": "10 s"}))
    6
    """
    folder = None if out is None else Path(out)
    study = Path(file) if isinstance(file, str | PathLike) else file
    finished: list[Sweep] = []
    call = provenance.call("sweep", study, columns=columns, **overrides) if folder else ""
    try:
        with provenance.recording(call), as_asked(progress) as tell:
            run_sweep(
                study, folder, overrides, workers, client, tell, finished.append, columns=columns
            )
    except NotWritten as error:
        warnings.warn(str(error), stacklevel=2)
    return finished[0].report.summary


def run_sweep(
    study: object,
    folder: Path | None,
    overrides: Mapping[str, Any],
    workers: int | None,
    scheduler: Any,
    progress: Progress = silent,
    show: Callable[[Sweep], None] = lambda finished: None,
    plots: Plots | None = None,
    columns: str | Mapping[str, str] | None = None,
) -> Sweep:
    """`show` gets the results before the files are written. `NotWritten` names any that fail."""
    file = study if isinstance(study, Path) else None
    said = Meanings("columns", columns)
    entries = read_study(file, overrides, said) if file else points_of(study, overrides, said)
    said.check_all_met()
    points = [each for each in entries if isinstance(each, Point)]
    plots = (plots or Plots()).for_study(has_sessions=any(point.session for point in points))
    with (
        carrying_on(),
        open_executor(workers=workers, scheduler=scheduler) as execute,
        open_store(folder) as store,
    ):
        resumed = bool(store.predictions)
        outcomes = Runner(store, execute, progress, search=by_simulation).study(entries)
        done = [each for each in outcomes if isinstance(each, Outcome)]
        describe_points(done)
        table, notes = with_skipped(summarize(done), outcomes), store.notes
        if older := sorted(store.versions - {versions()["qmux"]}):
            notes.append(
                Note(
                    "older-work",
                    f"the store also holds work of qmux {', '.join(older)}, which is reused",
                )
            )
        if unused := dict.fromkeys(name for point in points for name in point.unused):
            notes.append(
                Note(
                    "no-effect",
                    "nothing is simulated unless you give runs or links, so these settings are "
                    f"unused: {', '.join(unused)}",
                )
            )
        if "key_per_use" in table:
            use = what_a_use_is(table["repeaters"], table["timing"], has_dead_chips(table))
            notes.append(
                Note("key-per-use", f"key_per_use is the key per use of the fibre. {use[:-1]}")
            )
        if file and not all(point.label.isascii() for point in points) and not is_unicode(file):
            notes.append(
                Note(
                    "label-encoding",
                    "the labels were read as Windows-1252. If they look wrong, save the file as "
                    "UTF-8",
                )
            )
        report = Report(
            title=f"Study {file.name}" if file else "Study",
            verdict=_overview(table),
            summary=table,
            notes=notes,
        )
        finished = Sweep(outcomes, report)
        if folder:
            notes += make_room_for_summary(table, folder)
            show_then_write(lambda: show(finished), partial(_write, report, folder, plots, resumed))
        else:
            show(finished)
    return finished


def _write(report: Report, folder: Path, plots: Plots, resumed: bool) -> None:
    write_csv(report.summary, folder / SUMMARY)
    if resumed:
        try:
            remove_plots(folder)
        except OSError as error:
            with attempting(Path(error.filename)):
                raise
    for draw, name in (
        (draw_maps, "map_*.png"),
        (draw_reach, "key_against_distance.png"),
        (draw_spread, "spread.png"),
        (draw_axes, "along_*.png"),
    ):
        with attempting(folder / name):
            report.pictures = [*report.pictures, *draw(report.summary, plots, folder)]
    save_report(report, folder)


def _overview(table: pd.DataFrame) -> str:
    predicted, simulated = table["rate_exact"].count(), table["rate_sim"].count()
    text = f"{counted(len(table), 'point')}: {predicted} predicted exactly, {simulated} simulated."
    z = table[["z_rate", "z_werner"]].abs().max(axis=1)
    if z.count():
        text += f" Where both apply, they differ by at most {z.max():.1f} standard errors."
    if skipped := len(table) - len(computed(table)):
        text += f" The column 'notes' says why {counted(skipped, 'point')} could not be computed."
    if blank := (table["rate_exact"].isna() & table["rate_sim"].isna()).sum() - skipped:
        text += f" Only simulation applies to {counted(blank, 'point')}: give runs or links."
    return text
