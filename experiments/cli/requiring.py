"""The command that finds what must improve to reach a target."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.designing import to_search
from experiments.cli.flags import (
    Chips,
    Json,
    MaxRepeaters,
    Scheduler,
    Workers,
    parsed,
    takes,
    text,
)
from experiments.reading.vocabulary import REPEATER
from experiments.writing.quoting import quoted

if TYPE_CHECKING:
    from experiments.searching.require import Requirement


@takes(*REPEATER, "seed", "epsilon", "f")
def require(
    target_key_rate: Annotated[str | None, text("The key rate to reach, in bit/s.")] = None,
    target_rate: Annotated[
        str | None, text("The links per second to reach, at --min-fidelity.")
    ] = None,
    min_fidelity: Annotated[str | None, text("The mean fidelity for --target-rate.")] = None,
    target_secret_bits: Annotated[
        str | None, text("The secret bits to reach in one BB84 session of --duration.", "N")
    ] = None,
    duration: Annotated[str | None, text("The length of that session.", "TIME")] = None,
    improve: Annotated[
        str | None,
        text("What may improve. Default: all that is imperfect, but not the fibre or m.", "NAMES"),
    ] = None,
    limits: Annotated[
        str | None, text('The best values that you can hope for: "efficiency=0.6; t2=10 s".')
    ] = None,
    weights: Annotated[
        str | None, text('What a factor costs, in place of 1: "t2=0.5; gate_error=3".')
    ] = None,
    max_repeaters: MaxRepeaters = None,
    chips: Chips = None,
    out: Annotated[
        Path | None,
        text(
            "Folder for the results, from which a search resumes. Default: results/require.", "DIR"
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Find the least joint improvement of your hardware that reaches a target.

    The design is chosen anew for the improved hardware, but a choice that you set with a flag keeps
    your value. The answer is also written as a hardware file.
    """
    from experiments.cli import display
    from experiments.presenting.worth import draw_factors
    from experiments.searching import require as searching
    from experiments.writing import hardware_file, provenance
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable, make_room, write_csv

    session = {"duration": duration} | {name: flags.pop(name) for name in ("epsilon", "f")}
    targets = {"target_key_rate": target_key_rate, "target_rate": target_rate}
    targets |= {"min_fidelity": min_fidelity, "target_secret_bits": target_secret_bits}
    line, settings = to_search(flags, max_repeaters, chips)
    settings |= parsed(session) | parsed(targets) | parsed({"workers": workers})
    settings |= {"improve": improve, "limits": limits, "weights": weights, "client": scheduler}
    folder = out or Path("results/require")
    needed = folder / searching.HARDWARE_FILE
    check_writable(folder / "require.csv")
    provenance.describe(line, settings["seed"])
    with display.progress() as progress:
        result = searching.require(line, out=out, progress=progress, **settings)
    command = f"qmux simulate --preset {quoted(str(needed))}" if result.is_reached else None

    def write() -> None:
        write_csv(result.table, folder / "require.csv")
        draw_factors(result.table, result.title, folder / "require")

    with carrying_on():
        notes = [*result.notes, *make_room(result.table, folder / "require.csv")]
        notes += provenance.save(folder)
        notes += hardware_file.write(result.hardware_file() if command else None, needed)
        show_then_write(lambda: (_say_json if json else _say)(result, command, notes), write)
    if not json:
        names = f"{needed.name}, " * result.is_reached + "require.csv and the bar chart"
        display.say_written(folder, names)


def _say_json(result: "Requirement", command: str | None, notes: list[str]) -> None:
    from experiments.cli import display

    content: dict[str, Any] = {"target": result.target.settings, "is_reached": result.is_reached}
    content |= {"cost": result.cost if result.is_reached else None, "factors": result.factors}
    content |= {"best": result.best and result.best.entry(), "command": command}
    display.say_json(content | {"table": result.table.to_dict("records"), "notes": notes})


def _say(result: "Requirement", command: str | None, notes: list[str]) -> None:
    from experiments.cli import design_text, display
    from qmux._runtime.notes import codes

    answers = [note for note in notes if codes([note])[0] in ("out-of-reach", "target-reached")]
    for note in answers:
        design_text.say_folded(f"{note[0].upper()}{note[1:]}.")
    if not answers:
        design_text.say_folded(f"{result.title}, at a cost of {result.cost:.4g}:")
    heads, *rows = result.cells()
    display.say_table(heads, rows)
    if result.best and command:
        line, how = result.best.repeater, result.best.method
        design_text.say_folded(
            "The cost is the sum of the factors. A floor is the worst value that would do if all "
            f"the other rows were perfect. Run as {result.best.family} with m = {line.m}, this "
            f"hardware gives {design_text.in_words(result.best)} ({how}). To simulate it:"
        )
        display.say_verbatim(f"  {command}")
    for note in notes:
        if note not in answers:
            design_text.say_folded(f"Note: {note}.")
    if result.best:
        display.say_ideal(result.best.repeater)
