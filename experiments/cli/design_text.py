"""What the design command prints: the winner and its command, and then what it has beaten."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

from experiments.cli import display, layout
from experiments.searching.candidates import (
    FIGURE_LABELS,
    Candidate,
    brightnesses,
    figure_text,
)
from experiments.searching.design import Design
from experiments.writing.quoting import folded
from experiments.writing.route import chips_of_sides, place_name
from experiments.writing.values import parameters
from qmux import Repeater
from qmux._runtime.showing import counted, number
from qmux.direct import idle_parameters
from qmux.nodes import all_chips, positions_of


def say(result: Design, command: list[str], notes: list[str]) -> None:
    if best := result.best:
        say_folded(f"The best design gives {in_words(best)}. {_what_it_needs(best.repeater)}")
        display.say("To simulate it:" if best.repeater.repeaters else "To work out its figures:")
        display.say_verbatim(folded(command, display.width()))
    else:
        say_folded(f"{result.note[0].upper()}{result.note[1:]}.")
    if result.goal.legend:
        say_folded(result.goal.legend)
    if (direct := result.direct) and direct not in (*result.ranking[:1], *result.each_count):
        chips = counted(direct.repeater.m, "chip")
        say_folded(f"With no repeater and {chips} in each end node: {in_words(direct)}.")
    if len(result.table) > 1:
        _say_ranking(result)
    if len(result.each_count) > 1:
        _say_counts(result)
    for note in notes:
        say_folded(f"Note: {note}.")
    for winner in result.ranking[:1]:
        display.say_ideal(winner.repeater)


def say_folded(text: str) -> None:
    display.say("\n".join(layout.wrap(text, display.width())))


def in_words(candidate: Candidate) -> str:
    """What it achieves. If the goal is the rate, that follows the key rate."""
    first = candidate.text("key_rate") + " bit/s"
    if candidate.sought not in ("key_rate", "rate"):
        first = f"{candidate.text(candidate.sought)} {FIGURE_LABELS[candidate.sought]}"
    links = f"{candidate.text('rate')} links/s of fidelity {candidate.text('fidelity')}"
    return f"{links}, and {first}" if candidate.sought == "rate" else f"{first}, from {links}"


def _what_it_needs(line: Repeater) -> str:
    if not line.repeaters:
        return f"It has no repeater, and {counted(line.m, 'chip')} in each end node."
    sides = chips_of_sides(line)
    if line.optics and line.optics.sites:
        places = (place_name(line, km) for km in positions_of(line))
        sides = [f"{chips} at {place}" for chips, place in zip(sides, places, strict=True)]
    elif len(set(sides)) == 1:
        sides = [sides[0] + " in each" * (line.repeaters > 1)]
    return (
        f"It has {counted(line.repeaters, 'repeater')} with {all_chips(line)} chips, which face "
        f"left+right as {', '.join(sides)}."
    )


def _say_ranking(result: Design) -> None:
    """The paper's policies follow the ranking if they are not in it, and get letters."""
    ranked = [each.repeater for each in result.ranking]
    rows = [*result.ranking, *(each for each in result.paper if each.repeater not in ranked)]
    values = [parameters(each.repeater) for each in rows]
    names = [n for n in ("c_local", "c_memory") if any(n in e.repeater.normal_form for e in rows)]
    names += dict.fromkeys(name for each in rows for name in brightnesses(each.repeater))
    marks = [*map(str, range(1, len(ranked) + 1)), *ascii_lowercase]
    cells = [
        [
            mark,
            _name(result, each),
            *("" if n in idle_parameters(each.repeater) else number(own[n], 3) for n in names),
            each.text(result.goal.figure),
            f"{each.performance.fidelity:.3f}",
            str(each.chips_in_all),
        ]
        for mark, each, own in zip(marks, rows, values, strict=False)
    ]
    display.say_table(
        ["", "design", *names, FIGURE_LABELS[result.goal.figure], "F", "chips"], cells
    )
    say_folded("F is the fidelity. The chips include those of the end nodes.")


def _name(result: Design, row: Candidate) -> str:
    """Without what its other cells or the lines above it say."""
    said = ["storage cutoff"]
    if len({each.repeater.repeaters for each in result.ranking}) == 1:
        said.append(f"{row.repeater.repeaters} repeaters")
    words = [word for word in row.family.split(", ") if word not in said]
    return ", ".join(words) + " (paper)" * any(row.repeater == e.repeater for e in result.paper)


def _say_counts(result: Design) -> None:
    table, sought = result.by_repeaters, result.goal.figure
    rows = [
        [
            str(row["repeaters"]) + " *" * (each is result.best),
            *_figure_cells(row, sought),
            str(row["chips_in_all"]),
            row["huts"].replace(";", ","),
        ]
        for each, row in zip(result.each_count, table.to_dict("records"), strict=True)
    ]
    display.say_table(["repeaters", FIGURE_LABELS[sought], "gain", "chips", "where"], rows)
    remarks = ["* The best."] * bool(result.best)
    if not table["tuned"].all():
        others = "The other rows" if result.best else "The rows"
        remarks.append(f"{others} with repeaters were tuned less, and may be too low.")
    say_folded(" ".join(remarks))


def _gain_text(factor: float) -> str:
    """
    >>> _gain_text(1.25), _gain_text(0.9), _gain_text(31.7), _gain_text(float("nan"))
    ('+25%', '-10%', '× 32', '')
    """
    if not factor >= 0:
        return ""
    return f"{factor - 1:+z.0%}" if factor < 2 else f"× {float(f'{factor:.2g}'):g}"


def _figure_cells(row: Mapping[str, Any], sought: str) -> list[str]:
    """A short search that finds nothing does not show that there is nothing."""
    if not row["achieved"]:
        return ["0" if row["tuned"] else "none found", ""]
    return [figure_text(sought, row[sought], row[f"{sought}_sem"], 4), _gain_text(row["gain"])]
