"""The commands for a user's own hardware and data."""

from pathlib import Path
from string import ascii_lowercase
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.flags import Json, Out, Scheduler, Workers, parsed, takes, text
from experiments.cli.single import predicted
from experiments.reading.vocabulary import REPEATER
from experiments.running.settings import SIMULATION

if TYPE_CHECKING:
    from experiments.searching.designer import Design


@takes(*SIMULATION, *REPEATER)
def sweep(
    file: Annotated[Path, typer.Argument(help="A TOML study, or a CSV file of points.")],
    out: Annotated[
        Path | None, text("Folder for the results. Default: results/<study>.", "DIR")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Predict or simulate many repeaters. Run it again to resume. Flags override the file."""
    from experiments.cli import display
    from experiments.workflows.sweeping import run_sweep
    from experiments.writing.values import counted

    out, cores = out or Path("results", file.stem), parsed({"workers": workers}).get("workers")
    with display.progress() as progress:
        outcomes, report = run_sweep(file, out, flags, cores, scheduler, progress)
    if json:
        display.say_json({"points": [o.comparison() for o in outcomes], "notes": report.notes})
        return
    display.say(report.verdict)
    display.say_notes(report.notes)
    if noted := sum(bool(outcome.notes) for outcome in outcomes):
        display.say(f"The column notes has remarks on {counted(noted, 'point')}.")
    display.say_written(out, "report.html, summary.csv and the plots")


@takes("discard", *REPEATER)
def analyze(
    log: Annotated[Path, typer.Argument(help="A CSV file with time, fidelity and optionally run.")],
    time_unit: Annotated[str | None, text("ns for NetSquid's logs. Default: s.", "UNIT")] = None,
    estimator: Annotated[
        str | None,
        text("steady (all links over all time) or paper (mean over runs). Default: steady."),
    ] = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Estimate the figures from a log of deliveries. Repeater flags add the predictions."""
    from experiments.cli import display
    from experiments.running.point import Point, comparison, z_score
    from experiments.workflows import logs
    from experiments.writing.values import counted

    values = parsed(flags)
    settings = parsed({"estimator": estimator}) | {"discard": values.pop("discard", 0)}
    prediction = predicted(Point.of(values)) if values else None
    result = logs.analyze(log, time_unit=time_unit, **settings)
    content: dict[str, Any] = dict.fromkeys(("repeater", "exact", "oss"))
    content |= (
        comparison(prediction, result)
        if prediction
        else {"simulation": result, "notes": result.notes}
    )
    if content["exact"]:
        content |= {
            f"z_{f}": z_score(result, vars(content["exact"]), f) for f in ("rate", "werner")
        }
    if json:
        display.say_json(content)
        return
    meaning = "the mean over runs" if result.estimator == "paper" else "all links over all time"
    display.say(
        f"{counted(result.delivered, 'link')} in {counted(result.runs, 'run')}, "
        f"estimator {result.estimator} ({meaning})"
    )
    if prediction:
        display.say_repeater(prediction.repeater)
    display.say_figures({"log": result, "exact": content["exact"], "OSS": content["oss"]})
    if content["exact"] and result.rate_sem >= 0:
        display.say(
            f"The log is {content['z_rate']:+.1f} standard errors from the exact rate, and "
            f"{content['z_werner']:+.1f} from the exact Werner parameter."
        )
    display.say_notes(content["notes"])


@takes(*REPEATER, "seed")
def design(
    min_fidelity: Annotated[
        str | None, text("Seek the best rate at this fidelity instead.")
    ] = None,
    target_key_rate: Annotated[
        str | None, text("Seek the fewest chips for this many bit/s.")
    ] = None,
    max_m: Annotated[str | None, text("The largest m to try for that. Default: 4096.")] = None,
    out: Out = Path("results/design"),
    workers: Workers = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Search policy, matching, c_local and c_memory for the best key rate. Any given is held."""
    from experiments.cli import display
    from experiments.running.point import Point
    from experiments.searching import designer, goals
    from experiments.writing.files import check_writable

    values = parsed(flags)
    goal = parsed(
        {"min_fidelity": min_fidelity, "target_key_rate": target_key_rate, "max_m": max_m}
    )
    point = Point.of(values)
    hold = [name for name in designer.SEARCHED if name in values]
    if point.cutoff_method:
        hold.remove("c_local")
    if max_m and not target_key_rate:
        raise ValueError("max_m applies only with --target-key-rate")
    if target_key_rate and "m" in values:
        display.say_aside("Note: m is searched, up to --max-m, so --m has no effect.")
    check_writable(out / "design.csv")
    with display.progress() as progress:
        settings = {"seed": values.get("seed", 1), **parsed({"workers": workers})}
        result = goals.design(point.repeater, hold=hold, progress=progress, **goal, **settings)
    notes = [*result.caveats, *_write_design(result, goal, out)]
    if json:
        lists = {
            name: [each.entry() for each in getattr(result, name)] for name in ("ranking", "paper")
        }
        best, notes = result.best and result.best.entry(), [*filter(None, [result.note]), *notes]
        display.say_json({"best": best, **lists, "notes": notes})
        return
    display.say_repeater(
        result.ranking[0].repeater, omit=[n for n in designer.SEARCHED if n not in hold]
    )
    _say_ranking(result, "rate" if min_fidelity else "key_rate")
    _say_best(result)
    if result.best:
        display.say_bound(result.best.repeater, result.best.performance)
    display.say_notes(notes)
    display.say_written(out, "design.csv and the rate-fidelity frontier")


def _write_design(result: "Design", goal: dict[str, Any], out: Path) -> list[str]:
    from experiments.presenting.frontier import draw_frontier
    from experiments.writing.files import write_beside, write_csv
    from experiments.writing.values import parameters

    table, path = result.table, out / "design.csv"
    given = parameters(result.ranking[0].repeater) | goal
    table = table.assign(**{name: value for name, value in given.items() if name not in table})
    notes = write_beside(table, path)
    write_csv(result.frontier, out / "frontier.csv")
    winner = result.best.performance if result.best else None
    draw_frontier(result.frontier, winner, goal.get("min_fidelity"), out / "frontier")
    return notes


def _say_ranking(result: "Design", sought: str) -> None:
    """Two tables with the same rows, as one would not fit in 80 columns."""
    from experiments.cli import display
    from experiments.searching.designer import SEARCHED
    from experiments.writing.values import number, with_error

    others = [figure for figure in ("key_rate", "rate", "fidelity") if figure != sought]
    # The paper's policies follow the ranking if they are not in it, and get letters.
    ranks = [*map(str, range(1, len(result.ranking) + 1)), *ascii_lowercase]
    designs, details = [], []
    for rank, row in zip(ranks, result.table.to_dict("records"), strict=False):
        first, *rest = (with_error(row[f], row[f"{f}_sem"]) for f in (sought, *others))
        designs.append([rank, *(number(row[name]) for name in SEARCHED), first])
        details.append([rank, *rest, row["method"] + ", the paper's" * row["paper"]])
    display.say_table(["", *SEARCHED, display.LABELS[sought]], designs)
    display.say_table(["", *(display.LABELS[f] for f in others), "method"], details, gap=False)


def _say_best(result: "Design") -> None:
    from experiments.cli import display
    from experiments.searching.designer import SEARCHED
    from experiments.writing.values import number, parameters

    if result.best is None:
        display.say(f"{result.note[0].upper()}{result.note[1:]}.")
        return
    values = parameters(result.best.repeater)
    flags = (f"--{name.replace('_', '-')} {number(values[name])}" for name in ("m", *SEARCHED))
    display.say(f"Best, with {2 * result.best.repeater.m} chips:\n  {' '.join(flags)}")
    if result.best.method == "simulated":
        display.say("Its figures come from fresh seeds, which the search did not see.")
