"""The command that searches for the best design."""

from functools import partial
from pathlib import Path
from string import ascii_lowercase
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.flags import Json, Scheduler, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER

if TYPE_CHECKING:
    import pandas as pd

    from experiments.cli.siting import Siting
    from experiments.searching.candidates import Candidate
    from experiments.searching.design import Design

_ALWAYS_SHOWN = ("policy", "matching", "c_local", "c_memory")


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
    max_repeaters: Annotated[
        str | None, text("Also choose the number of repeaters, from 0 to N.", "N")
    ] = None,
    chips: Annotated[
        str | None, text("Share this many chips among the repeaters and their two sides.", "N")
    ] = None,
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
    you set one of these with a flag, the search keeps your value.
    """
    from experiments.cli import display
    from experiments.cli.siting import Siting, check_route_is_safe
    from experiments.running.point import Point
    from experiments.searching import goals
    from experiments.searching.design import SEARCHED
    from experiments.searching.siting.request import m_beside_chips
    from experiments.writing import provenance
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable, make_room

    goal = parsed({"duration": duration} | {name: flags.pop(name) for name in ("epsilon", "f")})
    values = parsed(flags)
    goal |= parsed({"min_fidelity": min_fidelity, "min_link_fidelity": min_link_fidelity})
    goal |= parsed({"target_key_rate": target_key_rate})
    goal |= parsed({"max_m": max_m, "max_repeaters": max_repeaters, "chips": chips})
    point = Point.of({"distill": 0} | values)
    hold = [name for name in SEARCHED if name in values and name not in point.tuned]
    hold = _held_beside_a_route(hold, flags)
    if chips and "m" in values:
        raise m_beside_chips("m")
    if max_m and not target_key_rate:
        raise ValueError("max_m applies only with --target-key-rate")
    if target_key_rate and "m" in values:
        display.say_aside("Note: m is searched, up to --max-m, so --m has no effect.")
    folder = out or Path("results/design")
    check_writable(folder / "design.csv")
    check_route_is_safe(flags["route"], folder)
    settings = {"seed": values.get("seed", 1), "client": scheduler, **parsed({"workers": workers})}
    provenance.describe(point.repeater, settings["seed"])
    result, extra = None, {}
    try:
        with display.progress() as progress:
            result = goals.design(
                point.repeater, hold=hold, out=out, progress=progress, **goal, **settings
            )
        if json:  # Text gets this after the ranking, as it may have to compile first.
            extra = _asynchronous_entry(result, settings)
    except KeyboardInterrupt as interrupt:
        best = result.best if result else getattr(interrupt, "best", None)
        _say_interrupted(best, flags, folder, json, resumes=bool(out))
        raise
    if not result.ranking:
        _say_hopeless(result, extra, json)
        return
    table = _table(result, goal | result.goal.settings)
    siting = Siting(result, flags, folder) if result.each_count else None
    with carrying_on():
        notes = [*result.caveats, *make_room(table, folder / "design.csv")]
        notes += provenance.save(folder)
        if siting:
            notes, extra = notes + siting.make_room(), extra | siting.entry()
        show = (
            partial(_say_json, result, extra) if json else partial(_say_text, result, hold, siting)
        )
        show_then_write(lambda: show(notes), lambda: _write(result, table, siting, folder))
    if not json:
        names = "design.csv and the rate-fidelity frontier"
        if siting:
            names = f"{', '.join(siting.written)}, design.csv and two figures"
        display.say_written(folder, names)
        _say_asynchronous(result, settings)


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


def _say_hopeless(result: "Design", extra: dict[str, Any], json: bool) -> None:
    """A bound has ruled out every design, so there is no ranking to show or to write."""
    from experiments.cli import display

    if json:
        _say_json(result, extra, list(result.caveats))
        return
    display.say(f"{result.note[0].upper()}{result.note[1:]}.")
    if result.direct:
        _say_baseline(result.direct)
    display.say_notes(result.caveats)


def _say_text(result: "Design", hold: list[str], siting: "Siting | None", notes: list[str]) -> None:
    from experiments.cli import display
    from experiments.cli.rerunning import LAYOUT
    from experiments.searching.design import SEARCHED

    chosen = [name for name in SEARCHED if name not in hold]
    if siting:  # Its own tables show these.
        siting.say_counts()
        chosen += ["sites", "losses", *LAYOUT, "m"]
    display.say_repeater(result.ranking[0].repeater, omit=chosen)
    if not siting:
        _say_ranking(result)
    elif result.ranking[0].repeater.repeaters:  # There is only one way to run a direct link.
        display.say("\nThe ways to run this line:")
        _say_ranking(result)
    if result.goal.legend:
        display.say(result.goal.legend)
    if result.best:
        if siting:
            siting.say_line()
        else:
            _say_design("Best", result.best)
        display.say_bound(result.best.repeater, result.best.performance)
        if result.best.method == "simulated":
            display.say(
                "The best design's figures come from a new simulation, independent of those that "
                "chose it."
            )
    else:
        display.say(f"{result.note[0].upper()}{result.note[1:]}.")
    if result.direct and result.direct is not result.ranking[0]:
        _say_baseline(result.direct, names_chips=bool(siting))
    display.say_notes(notes)
    display.say_ideal((result.best or result.ranking[0]).repeater)


def _say_baseline(direct: "Candidate", *, names_chips: bool = False) -> None:
    from experiments.cli import display
    from qmux._runtime.showing import counted

    optics = direct.repeater.optics
    alpha = f" at alpha = {optics.alpha:.3g}" if optics and not optics.unused else ""
    chips = f" and {counted(direct.repeater.m, 'chip')} in each end node" * names_chips
    display.say(f"With no repeater{chips}{alpha}: {_in_words(direct)}.")


def _in_words(candidate: "Candidate") -> str:
    """What it achieves. If the goal is the rate, that follows the key rate."""
    from experiments.searching.candidates import FIGURE_LABELS

    first = candidate.text("key_rate") + " bit/s"
    if candidate.sought not in ("key_rate", "rate"):
        first = f"{candidate.text(candidate.sought)} {FIGURE_LABELS[candidate.sought]}"
    links = f"{candidate.text('rate')} links/s of fidelity {candidate.text('fidelity')}"
    return f"{first}, from {links}"


def _asynchronously(
    result: "Design", settings: dict[str, Any]
) -> tuple["Candidate | None", list[str]]:
    """What a slotted chain that has won gives with real messages, and the notes on that."""
    from experiments.cli import display
    from experiments.searching.timing import is_slotted_chain

    if not (result.best and is_slotted_chain(result.best.repeater)):
        return None, []
    display.say_aside("Simulating the best design with messages that take time.")
    try:
        return result.asynchronous(**settings), []
    except ValueError as error:  # The search itself has succeeded.
        return None, [f"there are no figures for asynchronous timing: {error}"]


def _asynchronous_entry(result: "Design", settings: dict[str, Any]) -> dict[str, Any]:
    found, notes = _asynchronously(result, settings)
    return {"asynchronous": found and found.entry(), "notes": notes}


def _say_asynchronous(result: "Design", settings: dict[str, Any]) -> None:
    from experiments.cli import display

    found, notes = _asynchronously(result, settings)
    if found:
        display.say(f"In asynchronous timing, the best design gives\n  {_in_words(found)}.")
        display.say("Other cutoffs may do better there. To search, add --timing asynchronous.")
    display.say_notes(notes)


def _table(result: "Design", goal: dict[str, Any]) -> "pd.DataFrame":
    """The ranking, with the hardware and the goal in each row."""
    from experiments.writing.values import parameters
    from qmux.repeater import FROM_OPTICS

    table, winner = result.table, result.ranking[0].repeater
    given = parameters(winner) | goal
    if winner.optics:  # These differ from row to row.
        given |= dict.fromkeys(FROM_OPTICS)
    return table.assign(**{name: value for name, value in given.items() if name not in table})


def _write(result: "Design", table: "pd.DataFrame", siting: "Siting | None", out: Path) -> None:
    from experiments.searching.design import in_the_figure
    from experiments.writing.failures import attempting
    from experiments.writing.files import write_csv

    write_csv(table, out / "design.csv")
    write_csv(result.frontier, out / "frontier.csv")
    if siting:
        siting.write()
    with attempting(out / "frontier.png"):
        from experiments.presenting.frontier import draw_frontier

        draw_frontier(out / "frontier", **in_the_figure(result))


def _choices(candidate: "Candidate") -> list[str]:
    """The names of those that say something about this design."""
    from experiments.searching.design import SEARCHED
    from qmux.direct import idle_parameters

    shown = {*_ALWAYS_SHOWN, *candidate.repeater.normal_form} - idle_parameters(candidate.repeater)
    return [name for name in SEARCHED if name in shown]


def _say_ranking(result: "Design") -> None:
    """Two tables with the same rows, as one would not fit in 80 columns."""
    from experiments.cli import display
    from experiments.searching.candidates import FIGURE_LABELS, figure_text
    from experiments.searching.design import SEARCHED
    from qmux._runtime.showing import number

    sought = result.goal.figure
    used = {name for candidate in result.ranking for name in _choices(candidate)}
    used -= {"repeaters"} if result.each_count else set()  # All rows then share one line.
    names = [name for name in SEARCHED if name in used]
    # With many choices, the figure that is sought moves to the second table.
    figures = [sought, *[f for f in ("key_rate", "rate", "fidelity") if f != sought][-2:]]
    beside = int(len(names) == len(_ALWAYS_SHOWN))
    # The paper's policies follow the ranking if they are not in it, and get letters.
    ranks = [*map(str, range(1, len(result.ranking) + 1)), *ascii_lowercase]
    designs, details = [], []
    for rank, row in zip(ranks, result.table.to_dict("records"), strict=False):
        texts = [figure_text(f, row[f], row[f"{f}_sem"]) for f in figures]
        designs.append([rank, *(number(row[name], 3) for name in names), *texts[:beside]])
        paper = (", the paper's" if beside else ", paper") * row["paper"]
        details.append([rank, *texts[beside:], row["method"] + paper])
    labels = [FIGURE_LABELS[figure] for figure in figures]
    display.say_table(["", *names, *labels[:beside]], designs)
    display.say_table(["", *labels[beside:], "method"], details, gap=False)
    if len(designs) > len(result.ranking):
        display.say("A row with a letter is one of the paper's policies, for comparison.\n")


def _say_design(title: str, candidate: "Candidate") -> None:
    from experiments.cli import display
    from experiments.writing.values import chips_text, parameters
    from qmux._runtime.showing import counted, number

    values, repeater = parameters(candidate.repeater), candidate.repeater
    flags = (f"--{n.replace('_', '-')} {number(values[n])}" for n in ("m", *_choices(candidate)))
    if repeater.repeaters:
        chips = chips_text([2 * each.m for each in repeater.hardware])
        chips += " in each repeater" * (repeater.repeaters > 1)
    else:
        chips = f"no repeater and {counted(repeater.m, 'chip')} in each end node"
    display.say(f"{title}, with {chips}:\n  {' '.join(flags)}")


def _say_interrupted(
    best: "Candidate | None", flags: dict[str, Any], folder: Path, json: bool, *, resumes: bool
) -> None:
    from experiments.cli import display, rerunning
    from experiments.cli.siting import command_so_far

    command = command_so_far(best.repeater, flags, folder) if best else []
    if json:
        entries = {"best": best and best.entry(), "command": " ".join(command) or None}
        display.say_json({"interrupted": True, **entries})
    elif best:
        display.say("Best so far:")
        display.say_verbatim(rerunning.folded(command, display.width()))
        display.say_figures({best.method: best.performance})
        if best.sought not in ("key_rate", "rate"):
            display.say(f"It gives {_in_words(best)}.")
    how = "The same command resumes." if resumes else "With --out, a search can be resumed."
    display.say_aside(how)
