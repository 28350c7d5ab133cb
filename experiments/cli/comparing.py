"""The command that sets a line beside key distribution with no quantum repeater."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.flags import Json, Out, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER

if TYPE_CHECKING:
    from experiments.searching.comparing import Comparison
    from qmux import Repeater


@takes(*REPEATER, "seed")
def compare(
    clock: Annotated[str | None, text("The rivals' pulses per second. Default: 1 GHz.")] = None,
    detector_efficiency: Annotated[str | None, text("Of their detectors. Default: 0.5.")] = None,
    detector_dark_count: Annotated[
        str | None, text("The chance for each of their detectors and pulses. Default: 1e-8.")
    ] = None,
    misalignment: Annotated[
        str | None, text("The chance that their photon takes the wrong way. Default: 0.02.")
    ] = None,
    out: Out = Path("results/compare"),
    workers: Workers = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Set your line beside decoy-state BB84, trusted nodes and twin-field QKD on the same fibre.

    A cutoff that you give as best is chosen anew at each distance.
    """
    from experiments.cli import display
    from experiments.presenting.worth import draw_rivals
    from experiments.running.point import Point
    from experiments.searching import comparing
    from experiments.writing import provenance
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable, make_room, write_csv

    values = parsed(flags)
    point = Point.of(values)
    settings = parsed({"clock": clock, "misalignment": misalignment, "workers": workers})
    settings |= parsed({"detector_efficiency": detector_efficiency})
    settings |= parsed({"detector_dark_count": detector_dark_count})
    settings |= {"seed": values.get("seed", 1), "tune": point.tuned}
    check_writable(out / "compare.csv")
    provenance.describe(point.repeater, settings["seed"])
    with display.progress() as progress:
        result = comparing.compare(point.repeater, progress=progress, **settings)

    def write() -> None:
        write_csv(result.table, out / "compare.csv")
        draw_rivals(out / "compare", **comparing.in_the_figure(result))

    with carrying_on():
        notes = [*result.notes, *make_room(result.table, out / "compare.csv")]
        notes += provenance.save(out)
        show_then_write(lambda: (_say_json if json else _say)(result, notes), write)
    if not json:
        display.say_written(out, "compare.csv and the figure")


def _say_json(result: "Comparison", notes: list[str]) -> None:
    from experiments.cli import display

    content: dict[str, Any] = {**result, "repeater_sem": result.line.error("key_rate")}
    content |= {"wins_from": result.wins_from, "wins": result.wins, "line": result.line.entry()}
    display.say_json(content | {"rivals": asdict(result.rivals), "notes": notes})


def _say(result: "Comparison", notes: list[str]) -> None:
    from experiments.cli import design_text, display
    from experiments.searching.comparing import LABELS, ONLY_A_REPEATER

    leader = max(result, key=result.__getitem__)
    here = f"On this fibre, the most key comes from {LABELS[leader]}."
    design_text.say_folded(
        f"{here if result[leader] else 'This fibre gives no key.'} {result.verdict}"
    )
    heads, *rows = result.cells()
    display.say_table(heads, rows)
    rivals = result.rivals
    design_text.say_folded(
        f"{ONLY_A_REPEATER} Trusted nodes know the key. The rivals send {rivals.clock:g} pulses/s, "
        f"with a detector efficiency of {rivals.detector_efficiency:g}, a dark count of "
        f"{rivals.detector_dark_count:g} and a misalignment of {rivals.misalignment:g}."
    )
    for note in notes:
        design_text.say_folded(f"Note: {note}.")
    display.say_ideal(result.line.repeater)


def rivals_of(line: "Repeater") -> dict[str, float] | None:
    """With their usual lasers and detectors, if the fibre is known."""
    from qmux.rivals import Rivals

    return Rivals().on(line.optics, line.repeaters) if line.optics else None


def say_best_rival(line: "Repeater") -> None:
    """Trusted nodes are no rival for the line, as whoever trusts the huts needs no repeater."""
    from experiments.cli import display
    from experiments.searching.comparing import in_bits
    from qmux.rivals import NAMES

    if rates := rivals_of(line):
        best = max(("decoy", "twin_field"), key=rates.__getitem__)
        answer = f"{NAMES[best]}, {in_bits(rates[best])} bit/s" if rates[best] else "none has key"
        display.say(f"Best rival that trusts no hut: {answer}. See qmux compare.")
