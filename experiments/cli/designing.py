"""The command that searches for the best design."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.flags import Chips, Json, MaxRepeaters, Scheduler, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER
from qmux._runtime.notes import Note
from qmux.parameters import BEST

if TYPE_CHECKING:
    import pandas as pd

    from experiments.cli.siting import Siting
    from experiments.searching.candidates import Candidate
    from experiments.searching.design import Design
    from qmux import Repeater


@takes(*REPEATER, "seed", "epsilon", "f")
def design(
    min_fidelity: Annotated[
        str | None, text("Seek the best rate at this mean fidelity instead.")
    ] = None,
    min_link_fidelity: Annotated[
        str | None, text("Seek the best rate of links that each reach this fidelity.")
    ] = None,
    duration: Annotated[
        str | None, text("Seek the most secret bits in one BB84 session of this length.", "TIME")
    ] = None,
    target_key_rate: Annotated[
        str | None, text("Seek the fewest chips that give this key rate, in bit/s.")
    ] = None,
    max_m: Annotated[
        str | None, text("The largest m to try for --target-key-rate. Default: 4096.")
    ] = None,
    max_repeaters: MaxRepeaters = None,
    chips: Chips = None,
    out: Annotated[
        Path | None,
        text(
            "Folder for the results, from which a search resumes. Default: results/design.", "DIR"
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Find the best way to build and run your hardware.

    It chooses the policy, the cutoffs, the distillation and more, so as to give the most key. If
    you set one of these with a flag, the search keeps your value. With --heralding best and a
    --phase-noise, it also chooses between single and double click.
    """
    from experiments.cli import comparing, design_text, display
    from experiments.cli.siting import Siting, check_route_is_safe
    from experiments.searching import design as searching
    from experiments.writing import provenance
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable, make_room

    goal = parsed({"duration": duration} | {name: flags.pop(name) for name in ("epsilon", "f")})
    goal |= parsed({"min_fidelity": min_fidelity, "min_link_fidelity": min_link_fidelity})
    goal |= parsed({"target_key_rate": target_key_rate})
    goal |= parsed({"max_m": max_m})
    line, choices = to_search(flags, max_repeaters, chips)
    if max_m and not target_key_rate:
        raise ValueError("max_m applies only with --target-key-rate")
    if target_key_rate and flags["m"] is not None:
        display.say_aside("Note: m is searched, up to --max-m, so --m has no effect.")
    folder = out or Path("results/design")
    check_writable(folder / "design.csv")
    check_route_is_safe(flags["route"], folder)
    settings = {"seed": choices.pop("seed"), "client": scheduler, **parsed({"workers": workers})}
    provenance.describe(line, settings["seed"])
    hold = choices.pop("hold")
    goal |= choices
    result, extra = None, {}
    try:
        with display.progress() as progress:
            result = searching.design(
                line, hold=hold, out=out, progress=progress, **goal, **settings
            )
        if json:  # Text gets this after the ranking, as it may have to compile first.
            extra = _asynchronous_entry(result, settings)
    except KeyboardInterrupt as interrupt:
        best = result.best if result else getattr(interrupt, "best", None)
        _say_interrupted(best, flags, folder, json, resumes=bool(out))
        raise
    if not result.ranking:
        (partial(_say_json, result, extra) if json else partial(design_text.say, result, []))(
            list(result.caveats)
        )
        return
    table = _table(result, goal | result.goal.settings)
    siting = Siting(result, line, flags, folder) if result.each_count else None
    command = siting.command() if siting else _command(result.best, flags)
    extra["command"] = " ".join(command) or None
    extra["rivals"] = comparing.rivals_of(result.ranking[0].repeater)
    with carrying_on():
        notes = [*result.caveats, *make_room(table, folder / "design.csv")]
        notes += provenance.save(folder)
        if siting:
            notes, extra = notes + siting.make_room(), extra | siting.entry()
        show = (
            partial(_say_json, result, extra) if json else partial(design_text.say, result, command)
        )
        write = partial(_write, result, table, siting, folder, client=scheduler, out=out)
        show_then_write(lambda: show(notes), write)
    if not json:
        names = "design.csv and the rate-fidelity frontier"
        if siting:
            names = f"{', '.join(siting.written)}, design.csv and two figures"
        display.say_written(folder, names)
        _say_asynchronous(result, settings)
        comparing.say_best_rival(line)


def to_search(
    flags: dict[str, str | None], max_repeaters: str | None, chips: str | None
) -> tuple["Repeater", dict[str, Any]]:
    """The hardware, and the keywords that tell a search what it may choose."""
    from experiments.running.point import Point
    from experiments.searching.arguments import m_beside_chips
    from experiments.searching.design import SEARCHED

    heralding = _best_heralding(flags)
    values = parsed(flags)
    choices = parsed({"max_repeaters": max_repeaters, "chips": chips})
    point = Point.of({"distill": 0} | values)
    hold = [name for name in SEARCHED if name in values and name not in point.tuned]
    hold = _held_beside_a_route(hold, flags)
    hold += ["heralding"] * ("heralding" in values and not heralding)
    if chips and "m" in values:
        raise m_beside_chips("m")
    _say_what_is_not_held(values)
    choices |= {"heralding": heralding} if heralding else {}
    return point.repeater, choices | {"hold": hold, "seed": values.get("seed", 1)}


def _say_what_is_not_held(values: dict[str, Any]) -> None:
    """A file describes hardware, which outlives any one way to run it."""
    from experiments.cli import display
    from experiments.searching.design import SEARCHED

    in_the_file = values["preset"].values if "preset" in values else {}
    names = [n for n in SEARCHED if in_the_file.get(n, BEST) != BEST and n not in values]
    if chosen := ", ".join(name for name in names if name != "repeaters"):
        display.say_aside(f"Note: the search chooses {chosen} anew. Only a flag holds a value.")


def _best_heralding(flags: dict[str, str | None]) -> str | None:
    """The hardware is then described with single click, which has the phase noise."""
    if (flags["heralding"] or "").strip().casefold() != "best":
        return None
    from qmux.presets import load

    if not (
        flags["phase_noise"] or (flags["preset"] and "phase_noise" in load(flags["preset"]).values)
    ):
        raise ValueError(
            "heralding = best needs a phase_noise, as single click depends on a stable phase. Give "
            "yours, as in --phase-noise 0.2rad"
        )
    flags["heralding"] = "single_click"
    return "best"


def _command(best: "Candidate | None", flags: dict[str, str | None]) -> list[str]:
    from experiments.cli import rerunning

    return rerunning.command(best.repeater, flags, None) if best else []


def _held_beside_a_route(hold: list[str], flags: dict[str, str | None]) -> list[str]:
    """A route gives `repeaters` and `positions` too, but only their flags hold them."""
    placing = ("repeaters", "positions")
    return [*(n for n in hold if n not in placing), *(n for n in placing if flags[n] is not None)]


def _say_json(result: "Design", extra: dict[str, Any], notes: list[str]) -> None:
    from experiments.cli import display

    lists = {
        name: [each.entry() for each in getattr(result, name)] for name in ("ranking", "paper")
    }
    singles = {
        name: (one := getattr(result, name)) and one.entry()
        for name in ("best", "fewer_chips", "direct")
    }
    notes = [*filter(None, [result.note]), *notes, *extra.get("notes", ())]
    goal = {"figure": result.goal.figure, **result.goal.settings}
    display.say_json({"goal": goal, **singles, **extra, **lists, "notes": notes})


def _asynchronously(
    result: "Design", settings: dict[str, Any]
) -> tuple["Candidate | None", list[str]]:
    """What a slotted chain that has won gives with real messages, and the notes on that."""
    from experiments.cli import display
    from experiments.searching.route.building import is_slotted_chain

    if not (result.best and is_slotted_chain(result.best.repeater)):
        return None, []
    display.say_aside("Simulating the best design with messages that take time.")
    try:
        return result.asynchronous(**settings), []
    except ValueError as error:  # The search itself has succeeded.
        return None, [Note("not-simulated", f"asynchronous timing gives no figures: {error}")]


def _asynchronous_entry(result: "Design", settings: dict[str, Any]) -> dict[str, Any]:
    found, notes = _asynchronously(result, settings)
    return {"asynchronous": found and found.entry(), "notes": notes}


def _say_asynchronous(result: "Design", settings: dict[str, Any]) -> None:
    from experiments.cli import design_text, display

    found, notes = _asynchronously(result, settings)
    if found:
        design_text.say_folded(
            f"In asynchronous timing, the best design gives {design_text.in_words(found)}. Other "
            "cutoffs may do better there. To search, add --timing asynchronous."
        )
    display.say_notes(notes)


def _table(result: "Design", goal: dict[str, Any]) -> "pd.DataFrame":
    """The ranking, with the hardware and the goal in each row."""
    from experiments.writing.values import parameters
    from qmux.repeater import FROM_OPTICS

    table, winner = result.table, result.ranking[0].repeater
    given = parameters(winner) | goal
    if winner.optics:  # These differ from row to row.
        given |= dict.fromkeys([*FROM_OPTICS, *["p_local"] * winner.derives_local_link])
    return table.assign(**{name: value for name, value in given.items() if name not in table})


def _write(
    result: "Design", table: "pd.DataFrame", siting: "Siting | None", folder: Path, **options: Any
) -> None:
    """The frontier comes last, as it needs simulations of its own. `options` are for those."""
    from experiments.cli import display
    from experiments.searching.results import in_the_figure, trace_frontier
    from experiments.writing.failures import attempting
    from experiments.writing.files import write_csv

    write_csv(table, folder / "design.csv")
    if siting:
        siting.write()
    with display.progress() as progress:
        frontier = trace_frontier(result, progress=progress, **options)
    write_csv(frontier, folder / "frontier.csv")
    with attempting(folder / "frontier.png"):
        from experiments.presenting.frontier import draw_frontier

        draw_frontier(folder / "frontier", **in_the_figure(result))


def _say_interrupted(
    best: "Candidate | None", flags: dict[str, Any], folder: Path, json: bool, *, resumes: bool
) -> None:
    from experiments.cli import design_text, display
    from experiments.cli.siting import command_so_far
    from experiments.writing.quoting import folded

    command = command_so_far(best.repeater, flags, folder) if best else []
    if json:
        entries = {"best": best and best.entry(), "command": " ".join(command) or None}
        display.say_json({"interrupted": True, **entries})
    elif best:
        display.say("Best so far:")
        display.say_verbatim(folded(command, display.width()))
        display.say_figures({best.method: best.performance})
        if best.sought not in ("key_rate", "rate"):
            display.say(f"It gives {design_text.in_words(best)}.")
    how = "The same command resumes." if resumes else "With --out, a search can be resumed."
    display.say_aside(how)
