"""The commands that start from a lab's hardware."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.flags import Json, Out, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER

if TYPE_CHECKING:
    from experiments.searching.sensitivities import Sensitivity
    from qmux.presets import Entry

_GAINED = {"key_rate": "key gain", "fidelity": "fidelity gain"}


def presets(json: Json = False) -> None:
    """List the presets, with the source of each number."""
    from experiments.cli import display
    from qmux.presets import presets as shipped

    if json:  # Programs take every key for a preset's name.
        display.say_plain_json(
            {
                name: {"description": each.description}
                | {"values": {key: entry._asdict() for key, entry in each.entries.items()}}
                for name, each in shipped().items()
            }
        )
        return
    for name, each in shipped().items():
        display.say(f"{name}: {each.description}")
        _say_entries(each.entries)


def _say_entries(entries: "dict[str, Entry]") -> None:
    """A table, and under it the sources and readings that it refers to by number."""
    from experiments.cli import display
    from qmux._runtime.showing import number

    sources = [entry.source for entry in entries.values()]
    readings = [entry.reading for entry in entries.values() if entry.reading]
    marks = {text: f"[{i}]" for i, text in enumerate(dict.fromkeys(sources + readings), 1)}
    rows = []
    for name, entry in entries.items():
        source = marks[entry.source] + " assumed" * entry.assumed
        if entry.reading:
            source += f", our reading {marks[entry.reading]}"
        rows.append([name, number(entry.value), source])
    display.say_table(["parameter", "value", "source"], rows)
    display.say("".join(f"{mark} {text}.\n" for text, mark in marks.items()))


@takes(*REPEATER, "seed")
def sensitivity(
    target_key_rate: Annotated[
        str | None,
        text("Also find the value at which each parameter alone gives this key rate, in bit/s."),
    ] = None,
    out: Out = Path("results/sensitivity"),
    workers: Workers = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Rank what to improve first. Cutoffs are optimized anew each time, unless they are given."""
    from experiments.cli import display
    from experiments.presenting.gains import draw_gains
    from experiments.running.point import NO_CUTOFFS, Point, untunable
    from experiments.searching import sensitivities
    from experiments.searching.candidates import SOME_STORAGE_CUTOFF
    from experiments.writing import provenance
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable, make_room, write_csv
    from markov.interface import why_no_best_storage
    from qmux._inputs.flat import changed

    values = parsed(flags)
    point = Point.of(values)
    hardware = point.repeater
    if point.best_storage:
        if not hardware.repeaters:
            raise untunable(("c_memory",), NO_CUTOFFS)
        if why_no_best_storage(hardware):  # Without a cutoff, it might keep its exact analysis.
            hardware = changed(hardware, c_memory=SOME_STORAGE_CUTOFF)
    hold = [
        n for n in sensitivities.TUNED if n not in point.tuned and (n in values or n == "alpha")
    ]
    settings = parsed({"target_key_rate": target_key_rate, "workers": workers})
    check_writable(out / "sensitivity.csv")
    provenance.describe(hardware, values.get("seed", 1))
    with display.progress() as progress:
        result = sensitivities.sensitivity(
            hardware, hold=hold, seed=values.get("seed", 1), progress=progress, **settings
        )

    def write() -> None:
        write_csv(result.table, out / "sensitivity.csv")
        draw_gains(result.table, result.ranked_by, result.level, out / "sensitivity")
        if len(result.where):
            write_csv(result.where, out / "where.csv")

    with carrying_on():
        notes = [*result.notes, *make_room(result.table, out / "sensitivity.csv")]
        notes += make_room(result.where, out / "where.csv") + provenance.save(out)
        show_then_write(lambda: _say_sensitivity(result, notes, json), write)
    if not json:
        tables = "sensitivity.csv" + ", where.csv" * (len(result.where) > 0)
        display.say_written(out, f"{tables} and the bar chart")


def _say_sensitivity(result: "Sensitivity", notes: list[str], json: bool) -> None:
    from experiments.cli import display

    baseline = result.baseline
    if json:
        content = {"baseline": baseline.entry(), "ranked_by": result.ranked_by}
        tables = {"ranking": result.table, "where": result.where}
        content |= {name: table.to_dict("records") for name, table in tables.items()}
        display.say_json(content | {"notes": notes})
        return
    display.say_repeater(baseline.repeater)
    display.say_figures({baseline.method: baseline.performance})
    display.say_bound(baseline.repeater, baseline.performance)
    _say_gains(result)
    _say_places(result)
    display.say_notes(notes)
    display.say_ideal(baseline.repeater)


def _say_gains(result: "Sensitivity") -> None:
    from experiments.cli import display
    from experiments.searching.sensitivities import APART, UNKNOWN
    from experiments.writing.values import change, quantity
    from qmux._runtime.showing import LABELS, with_error

    rows, needs = [], []
    for row in result.table.itertuples():
        key = UNKNOWN if math.isnan(row.key_rate) else with_error(row.key_rate, row.key_rate_sem)
        rows.append([change(row.parameter, row.value, row.improved), _gain(result, row), key])
        if result.target_key_rate:
            needed = UNKNOWN if row.needed_too_rare else "cannot get there alone"
            if row.needed >= 0:
                error = f" ± {row.needed_sem:.2g}" if row.needed_sem else ""
                needed = quantity(row.parameter, row.needed) + error
            name = row.parameter + " (the fibre)" * row.of_the_fibre
            needs.append([name, quantity(row.parameter, row.value), needed])
    gained = _GAINED[result.ranked_by]
    own = int((~result.table["of_the_fibre"]).sum())
    if own:
        display.say_table(["imperfection halved", gained, LABELS["key_rate"]], rows[:own])
    if rows[own:]:
        display.say_table([APART, gained, LABELS["key_rate"]], rows[own:], gap=not own)
    if needs:
        display.say_table(["", "now", f"for {result.target_key_rate:g} bit/s"], needs, gap=False)


def _say_places(result: "Sensitivity") -> None:
    from experiments.cli import display
    from experiments.searching.sensitivities import SHOWN_PLACES

    shown = result.where.head(SHOWN_PLACES)
    if rows := [[row.place, row.change, _gain(result, row)] for row in shown.itertuples()]:
        display.say_table(["in one place only", "", _GAINED[result.ranked_by]], rows, gap=False)
    if len(shown) < len(result.where):
        display.say(f"These lead among the {len(result.where)} improvements in where.csv.")


def _gain(result: "Sensitivity", row: Any) -> str:
    from experiments.searching.sensitivities import UNKNOWN

    if math.isnan(row.gain):
        return UNKNOWN
    if result.ranked_by == "fidelity":
        return f"{row.gain:+z.5f}" + f" ± {row.gain_sem:.5f}" * bool(row.gain_sem)
    error = f" ± {row.gain_sem / result.level:.1%}" if row.gain_sem else ""
    return f"{row.gain / result.level:+z.{1 if error else 2}%}{error}"
