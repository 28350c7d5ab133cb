"""What the commands print. Results go to standard output, and progress to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from pathlib import Path
from typing import Any, TextIO

from experiments.cli import layout
from experiments.reading.vocabulary import REPEATER
from experiments.running.derived import a_use_on, uses_per_second
from experiments.writing import provenance, segments
from experiments.writing.values import parameters, quantity, segment_texts, strict_json, unit
from qmux import Performance, Repeater, direct, ideals
from qmux._inputs.coverage import ROUTE
from qmux._runtime.progress import Progress, shown
from qmux._runtime.showing import LABELS, number, with_error
from qmux.messages import periods_differ
from qmux.segments import Segment

# Files and pipes get this width, so that their content does not depend on the environment.
_PAGE = 80
_ASCII = {"±": "+/-", "─": "-", "“": '"', "”": '"', "×": "x", "−": "-", "µ": "u"}


def width() -> int:
    return _terminal_width(sys.stdout) or _PAGE


def _terminal_width(stream: TextIO) -> int | None:
    """None for a file or a pipe. COLUMNS can narrow a terminal, but cannot widen it."""
    try:
        real = os.get_terminal_size(stream.fileno()).columns or _PAGE
    except (OSError, ValueError):
        return None
    asked = os.environ.get("COLUMNS", "")
    return min(real, int(asked) or real) if asked.isdecimal() else real


def _printable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    for sign, spelling in _ASCII.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "replace").decode(encoding)


def _write(text: str, stream: TextIO) -> None:
    """A terminal would break a long line anywhere, even within a number, so it is done here."""
    lines = _printable(text, stream).split("\n")
    if columns := _terminal_width(stream):
        lines = [part for line in lines for part in layout.wrap(line, columns)]
    stream.write("\n".join(lines) + "\n")


def say(text: str = "") -> None:
    _write(text, sys.stdout)


def say_verbatim(text: str) -> None:
    """For text that is to be pasted, which a line break in the wrong place would spoil."""
    sys.stdout.write(_printable(text, sys.stdout) + "\n")


def say_aside(text: str) -> None:
    _write(text, sys.stderr)


def say_json(content: Mapping[str, Any]) -> None:
    """A command's result, with what it takes to repeat it."""
    say_plain_json({**content, "provenance": provenance.record()})


def say_plain_json(content: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(strict_json(content), indent=2, allow_nan=False) + "\n")


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}.")


def say_ideal(repeater: Repeater) -> None:
    if sentence := ideals.sentence(ideals.taken_as_ideal(repeater)):
        say("\n".join(layout.wrap(sentence, width())))


def say_written(folder: Path, names: str) -> None:
    say(f"Wrote {names} in {folder}")


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, gap: bool = True) -> None:
    """With an empty line below it, and with `gap` one above it too."""
    cells = [[_printable(cell, sys.stdout) for cell in row] for row in (headings, *rows)]
    lines = layout.table(cells, width())
    if _terminal_width(sys.stdout) and max(map(len, lines)) > width():
        lines = layout.records(cells)
    say("\n" * gap + "\n".join(lines) + "\n")


def say_repeater(repeater: Repeater, omit: Sequence[str] = ()) -> None:
    """The paper's main parameters, any other that is not at its default, and what optics imply."""
    main = ("policy", "m", "t_coh_idle", *(("alpha",) if repeater.optics else ("p", "t_long")))
    parts = []
    for name, value in parameters(repeater).items():
        if (
            (name in main or name in repeater.normal_form)
            and value is not None
            and name not in (*omit, *direct.idle_parameters(repeater))
        ):
            shown = "a density matrix" if REPEATER[name].kind == "state" else number(value)
            if REPEATER[name].several and ";" in shown:
                shown = "; ".join(number(float(each)) for each in shown.split(";"))
            parts.append(f"{name} = {shown} {unit(name)}".strip())
    say("\n".join(layout.listed(parts, width())))
    if repeater.optics:
        has_waited = repeater.optics.t_coh_comm is not None and repeater.repeaters > 0
        waited = ", with t_coh_comm's decay" * has_waited
        if any(each.store_error for each in repeater.hardware):
            waited += " and store_error" if waited else ", with store_error"
        longest = " (the longest period)" * periods_differ(repeater)
        step = f"t_long = {repeater.t_long:.4g} s{longest}"
        say(f"From the optics: {step}. Newly heralded links{waited}:")
        _say_segments(repeater)
    if repeater.repeaters and repeater.derives_local_link:
        _say_local_links(repeater)


def _say_local_links(line: Repeater) -> None:
    """Neighbours that have the same share a line."""

    def text(number: int) -> str:
        own = line.hardware[number - 1]
        fidelity = Segment(own.local_chance, own.fresh_local_state).fidelity
        seconds = quantity("t_local", own.t_local)
        return f"p_local = {own.local_chance:.4g}, fidelity = {fidelity:.6g}, t_local = {seconds}"

    for link, group in groupby(range(1, line.repeaters + 1), text):
        first, *others = group
        say(f"  inside repeater{f's {first} to {others[-1]}' if others else f' {first}'}: {link}")


def _say_segments(repeater: Repeater) -> None:
    """One line if they are all alike and no route is given, and otherwise a table."""
    texts, count = set(segment_texts(repeater)), len(repeater.segments)
    rows = segments.rows(repeater)
    has_weakest = any(row.is_weakest for row in rows)
    if len(texts) == 1 and not (has_weakest or repeater.normal_form.keys() & ROUTE):
        say(f"  segment{f's 1 to {count}' if count > 1 else ' 1'}: {texts.pop()}")
        return
    cells = [[row.name + " *" * row.is_weakest, *row.cells.values()] for row in rows]
    say_table(["segment", *rows[0].cells], cells)
    if has_weakest:
        say("* The weakest segment: its chips can make the fewest links per second.")


def say_bound(repeater: Repeater, figures: Performance | None) -> None:
    """The key per channel use beside the repeaterless bound, if the fibre is known."""
    if repeater.optics is None or figures is None:
        return
    uses, bound = uses_per_second(repeater), repeater.optics.repeaterless_bound
    key = with_error(figures.key_rate / uses, getattr(figures, "key_rate_sem", 0.0) / uses)
    ratio = (
        f", or {figures.key_rate / uses / bound:.3g} times the repeaterless bound"
        if bound and figures.key_rate
        else ""
    )
    say(f"Key per channel use: {key} bit{ratio}.\nRepeaterless bound:  {bound:.6g} bit.")
    say(a_use_on(repeater))
    if figures.key_rate > bound * uses:
        say("That bound is for the repeater's own slow clock. For bit/s, see qmux compare.")


def say_figures(columns: Mapping[str, Performance | None]) -> None:
    shown = {name: figures for name, figures in columns.items() if figures}
    lopsided = any(abs(f.qber_x - f.qber_z) > 1e-9 for f in shown.values())
    rows = [
        [label, *(figures.text(name) for figures in shown.values())]
        for name, label in LABELS.items()
        if name not in (("qber",) if lopsided else ("qber_x", "qber_z"))
    ]
    if shown:
        say_table(["", *shown], rows + _distillation_rows(list(shown.values())))
    if "OSS" in shown:
        say("OSS is the paper's approximation: at most one success in a time step.")


def _distillation_rows(columns: Sequence[Any]) -> list[list[str]]:
    if not all(getattr(each, "distillation_success", ()) for each in columns):
        return []
    if getattr(columns[0], "tiers", None) is not None:  # They have a table of their own.
        return []
    rows = [
        [f"level {level + 1}: {label}", *(f"{getattr(each, name)[level]:.4f}" for each in columns)]
        for level in range(len(columns[0].distillation_success))
        for label, name in (("success", "distillation_success"), ("fidelity", "distilled_fidelity"))
    ]
    return [*rows, ["links per delivery", *(f"{each.links_per_delivery:.4g}" for each in columns)]]


def progress() -> AbstractContextManager[Progress]:
    """Rich would cut the counts beside a bar that does not fit."""
    return shown(say_aside, bar=(_terminal_width(sys.stderr) or 0) >= _PAGE)
