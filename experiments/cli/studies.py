"""The commands for a user's own hardware and data."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.flags import Json, Scheduler, Workers, parsed, takes, text
from experiments.cli.single import predicted
from experiments.reading.vocabulary import REPEATER
from experiments.running.settings import SESSION, SIMULATION

if TYPE_CHECKING:
    from experiments.workflows.sweeping import Sweep


@takes(*SIMULATION, *SESSION, *REPEATER)
def sweep(
    file: Annotated[Path, typer.Argument(help="A TOML study, or a CSV or .xlsx file of points.")],
    out: Annotated[
        Path | None, text("Folder for the results. Default: results/<study>.", "DIR")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: Annotated[
        str | None,
        text(
            "Figures of merit to draw, separated by commas. Default: rate,werner,key_rate.", "NAMES"
        ),
    ] = None,
    kind: Annotated[
        str | None, text("Draw as line, map, scatter or hist. Default: what suits the study.")
    ] = None,
    target_key_rate: Annotated[
        str | None, text("Draw maps, with the contour of this key rate in bit/s.")
    ] = None,
    columns: Annotated[
        str | None, text('What columns of a table are: "chips=m; cost=ignore".')
    ] = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Predict or simulate many repeaters. Run it again to resume. Flags override the file."""
    from experiments.cli import display
    from experiments.presenting.axes import Plots
    from experiments.workflows.sweeping import run_sweep

    plots = Plots.of(plot, kind, *parsed({"target_key_rate": target_key_rate}).values())
    out, cores = out or Path("results", file.stem), parsed({"workers": workers}).get("workers")
    with ExitStack() as working:
        progress = working.enter_context(display.progress())

        def show(finished: "Sweep") -> None:
            working.close()
            _say_sweep(finished, json)

        run_sweep(file, out, flags, cores, scheduler, progress, show, plots, columns)
    if not json:
        display.say_written(out, "report.html, summary.csv and the plots")


def _say_sweep(finished: "Sweep", json: bool) -> None:
    from experiments.cli import display
    from qmux._runtime.showing import counted

    outcomes, report = finished
    if json:
        display.say_json({"points": [o.comparison() for o in outcomes], "notes": report.notes})
        return
    display.say(report.verdict)
    display.say_notes(report.notes)
    if noted := sum(bool(outcome.notes) for outcome in outcomes):
        display.say(f"The column 'notes' has remarks on {counted(noted, 'point')}.")


@takes("discard", *REPEATER)
def analyze(
    log: Annotated[Path, typer.Argument(help="A CSV file with time, fidelity and optionally run.")],
    time_unit: Annotated[
        str | None,
        text("The unit of the log's times. Use ns for NetSquid's logs. Default: s.", "UNIT"),
    ] = None,
    estimator: Annotated[
        str | None,
        text(
            "How to estimate the figures: steady pools all the runs, and paper averages the "
            "figures of each run. Default: steady."
        ),
    ] = None,
    columns: Annotated[
        str | None, text('What columns of the log are: "t=time (ns); status=ignore".')
    ] = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Estimate the figures from a log of deliveries.

    If you also describe the repeater with flags, its predictions are shown too.
    """
    from experiments.cli import display
    from experiments.running.point import Point, comparison, z_score
    from experiments.workflows import logs
    from experiments.writing import provenance
    from qmux._runtime.showing import counted

    values = parsed(flags)
    settings = parsed({"estimator": estimator}) | {"discard": values.pop("discard", 0)}
    prediction = predicted(Point.of(values)) if values else None
    if prediction:
        provenance.describe(prediction.repeater)
    result = logs.analyze(log, time_unit=time_unit, columns=columns, **settings)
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
