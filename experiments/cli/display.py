"""What the commands print. Results go to standard output, and progress to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TaskID
from rich.table import Table

from experiments import writing
from experiments.study import runner
from experiments.vocabulary import REPEATER
from qmux import Performance, Repeater

_ROWS = {
    "rate": "rate (links/s)",
    "werner": "Werner parameter",
    "fidelity": "fidelity",
    "qber": "QBER",
    "qber_x": "QBER in X",
    "qber_z": "QBER in Z",
    "key_rate": "key rate (bit/s)",
}


def say(text: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "replace").decode(encoding) + "\n")


def say_aside(text: str) -> None:
    sys.stderr.write(text + "\n")


def say_json(content: Mapping[str, Any]) -> None:
    say(json.dumps(writing.strict_json(content), indent=2, allow_nan=False))


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}.")


def say_written(folder: Path, names: str) -> None:
    say(f"Wrote {names} in {folder}")


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never narrowed to the terminal: a number that is cut short is a wrong number."""
    table = Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    console = Console(width=1000, markup=False, emoji=False, highlight=False, color_system=None)
    with console.capture() as captured:
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


def say_repeater(repeater: Repeater, omit: Sequence[str] = ()) -> None:
    """The paper's main parameters, and any other that is not at its default."""
    values, parts = writing.parameters(repeater), []
    for name, term in REPEATER.items():
        main = name in ("policy", "m", "p", "t_long", "t_coh_idle")
        if (main or name in repeater.normal_form) and values[name] is not None and name not in omit:
            shown = "a density matrix" if term.kind == "state" else writing.number(values[name])
            parts.append(f"{name} = {shown}{' s' * (term.kind == 'time')}")
    say(", ".join(parts))


def say_figures(columns: Mapping[str, Performance | None]) -> None:
    shown = {name: figures for name, figures in columns.items() if figures}
    lopsided = any(abs(f.qber_x - f.qber_z) > 1e-9 for f in shown.values())
    rows = [
        [label, *(figure_text(figures, name) for figures in shown.values())]
        for name, label in _ROWS.items()
        if name not in (("qber",) if lopsided else ("qber_x", "qber_z"))
    ]
    if shown:
        say_table(["", *shown], rows)


def figure_text(figures: Performance, name: str) -> str:
    return writing.with_error(getattr(figures, name), getattr(figures, f"{name}_sem", 0.0))


@contextmanager
def progress() -> Iterator[runner.Progress]:
    """Bars on a terminal. In a log file, a line for each stage and one every ten seconds."""
    console = Console(stderr=True)
    bars: dict[str, TaskID] = {}
    last = time.monotonic()

    def log(stage: str, done: int, total: int) -> None:
        nonlocal last
        if done == 0 or time.monotonic() - last > 10:
            say_aside(f"{stage}: {done} of {total} tasks done")
            last = time.monotonic()

    def draw(stage: str, done: int, total: int) -> None:
        if stage not in bars:
            bars[stage] = display.add_task(stage)
        display.update(bars[stage], completed=done, total=total)

    if not console.is_terminal:
        yield log
        return
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        yield draw
