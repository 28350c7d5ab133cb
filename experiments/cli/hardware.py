"""The command that ranks what a lab should improve first."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.flags import Json, Out, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER

if TYPE_CHECKING:
    from experiments.searching.sensitivities import Sensitivity

_GAINED = {"key_rate": "key gain", "fidelity": "fidelity gain"}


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
    from experiments.cli import design_text, display
    from qmux._runtime.notes import codes

    baseline = result.baseline
    if json:
        content: dict[str, Any] = {"baseline": baseline.entry(), "ranked_by": result.ranked_by}
        tables = {"ranking": result.table, "where": result.where}
        content |= {name: table.to_dict("records") for name, table in tables.items()}
        content |= {"for_free": result.for_free and result.for_free.entry()}
        display.say_json(content | {"ranked_at_rate": result.ranked_at_rate, "notes": notes})
        return
    first = [note for note in notes if codes([note]) == ["free-gain"]]
    for words in [*(f"{note[0].upper()}{note[1:]}." for note in first), _answer(result)]:
        design_text.say_folded(words)
    _say_gains(result)
    _say_places(result)
    for note in notes:
        if note not in first:
            design_text.say_folded(f"Note: {note}.")
    display.say_ideal(baseline.repeater)


def _answer(result: "Sensitivity") -> str:
    from experiments.cli.design_text import in_words
    from experiments.searching.space.knobs import knobs
    from experiments.writing.values import change

    own = result.table[~result.table["of_the_fibre"] & (result.table["gain"] > 0)]
    answer = "None of the lab's own improvements gains anything."
    for row in own.head(1).itertuples():
        what, gain = change(row.parameter, row.value, row.improved), _gain(result, row)
        answer = f"The largest {_GAINED[result.ranked_by]} is {gain}, from {what}."
    chosen = knobs(result.baseline.repeater).items()
    values = " and ".join(f"{n} = {knob.setting:g}" for n, knob in chosen if n != "m_right")
    at = f" at {values}" * bool(values)
    return f"{answer} As it is, the hardware gives {in_words(result.baseline)}{at}."


def _say_gains(result: "Sensitivity") -> None:
    from experiments.cli import display
    from experiments.searching.sensitivities import APART
    from experiments.writing.values import change
    from qmux._runtime.showing import LABELS

    target, table = result.target_key_rate, result.table
    last = f"alone, for {target:g} bit/s" if target else LABELS["key_rate"]
    for rank, (is_apart, part) in enumerate(table.groupby("of_the_fibre")):
        rows = [
            [change(row.parameter, row.value, row.improved), _gain(result, row), _last(result, row)]
            for row in part.itertuples()
        ]
        heading = APART if is_apart else "imperfection halved"
        display.say_table([heading, _GAINED[result.ranked_by], last], rows, gap=not rank)


def _last(result: "Sensitivity", row: Any) -> str:
    """The value that a target needs, or else the row's key rate."""
    from experiments.searching.sensitivities import UNKNOWN
    from experiments.writing.values import quantity
    from qmux._runtime.showing import with_error

    if not result.target_key_rate:
        return UNKNOWN if math.isnan(row.key_rate) else with_error(row.key_rate, row.key_rate_sem)
    if math.isnan(row.needed):
        return UNKNOWN if row.needed_too_rare else "cannot get there alone"
    return quantity(row.parameter, row.needed) + f" ± {row.needed_sem:.2g}" * bool(row.needed_sem)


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
