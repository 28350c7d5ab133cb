"""The commands for one repeater or chain."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.flags import Json, Workers, parsed, takes, text
from experiments.reading.vocabulary import REPEATER
from experiments.running.settings import SESSION, SIMULATION

if TYPE_CHECKING:
    import pandas as pd

    from experiments.running.point import Choice, Point, Prediction
    from netsim import BB84, Result

_LINE = "line.png"


def predicted(point: "Point", workers: int | None = None) -> "Prediction":
    """With the best values that were asked for, by simulation if the exact analysis has none."""
    from experiments.running.point import Untunable

    try:
        return _on_a_thread(point, None)
    except Untunable:
        return _on_a_thread(point, _searched(point, workers))


def _on_a_thread(point: "Point", choice: "Choice | None") -> "Prediction":
    """So that Ctrl-C need not wait for compiled code."""
    from experiments.running.point import predict
    from netsim.interface import as_completed

    def work(point: "Point", _: object) -> "Prediction":
        return predict(point, choice)

    [(_, prediction)] = as_completed(work, [point], workers=1)
    return prediction


def _searched(point: "Point", workers: int | None) -> "Choice":
    from experiments.cli import display
    from experiments.running.executors import on_threads
    from experiments.searching.best import by_simulation
    from qmux._runtime.progress import as_asked

    with display.progress() as progress, as_asked(progress) as tell:
        return by_simulation(point, on_threads(workers), tell)


@takes(*REPEATER, *SESSION)
def predict(
    out: Annotated[Path | None, text("Draw a picture of the line in this folder.", "DIR")] = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Predict a line exactly, and with the paper's closed forms."""
    from experiments.cli import display
    from experiments.running.point import Point
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable

    point = Point.of(parsed(flags))
    if out:
        check_writable(out / _LINE)
    prediction = predicted(point)
    with carrying_on():
        notes = _recorded(prediction, None, out)
        show_then_write(
            lambda: _say_prediction(point, prediction, notes, json),
            lambda: _draw_line(prediction, out),
        )
    if out and not json:
        display.say(f"Wrote {out / _LINE}")


def _recorded(prediction: "Prediction", seed: int | None, folder: Path | None) -> list[str]:
    """Returns a note if the folder had the record of another run."""
    from experiments.writing import provenance

    provenance.describe(prediction.repeater, seed)
    return provenance.save(folder) if folder else []


def _say_prediction(point: "Point", prediction: "Prediction", notes: list[str], json: bool) -> None:
    from experiments.cli import display
    from experiments.cli.finite_keys import say_finite_key
    from experiments.running.point import comparison

    content = comparison(prediction, session=point.session)
    content["notes"] += tuple(notes)
    if json:
        display.say_json(content)
        return
    display.say_repeater(prediction.repeater)
    display.say_figures({"exact": prediction.exact, "OSS": prediction.oss})
    display.say_bound(prediction.repeater, prediction.exact)
    say_finite_key(content.get("finite_key"))
    display.say_notes(content["notes"])
    display.say_ideal(prediction.repeater)


def _draw_line(prediction: "Prediction", folder: Path | None) -> None:
    from experiments.writing.failures import attempting

    if folder:
        with attempting(folder / _LINE):
            from experiments.presenting.line import draw_line

            draw_line(prediction.repeater, folder / _LINE)


@takes(*REPEATER, *SIMULATION, *SESSION)
def simulate(
    workers: Workers = None,
    deliveries: Annotated[
        Path | None, text("Write every delivery to this CSV file.", "FILE")
    ] = None,
    out: Annotated[
        Path | None,
        text("Draw the line, and histograms of fidelity and waiting time, in this folder.", "DIR"),
    ] = None,
    trace: Annotated[
        Path | None,
        text(
            "Write the first run's events to this file, and draw a timeline in the same folder.",
            "FILE",
        ),
    ] = None,
    bb84: Annotated[bool, typer.Option("--bb84", help="Run BB84 on the delivered states.")] = False,
    p_z: Annotated[
        str | None,
        text(
            "A fixed chance that each user measures in the Z basis in BB84. By default the chance "
            "falls with time, as in the paper."
        ),
    ] = None,
    threshold: Annotated[
        str | None, text("BB84 aborts above this QBER in either basis. Default: 0.11.")
    ] = None,
    json: Json = False,
    **flags: str | None,
) -> None:
    """Simulate a line, and compare it with the predictions."""
    import netsim
    from experiments.cli import display
    from experiments.running.point import Point
    from experiments.writing.failures import carrying_on, show_then_write
    from experiments.writing.files import check_writable
    from netsim.interface import check_bb84_settings, default_estimator

    values = parsed(flags)
    point = Point.of({"estimator": default_estimator(values.get("precision"))} | values, True)
    settings, session = dict(point.settings or {}), parsed({"p_z": p_z, "threshold": threshold})
    if session and not bb84:
        raise ValueError(f"{next(iter(session))} applies only with --bb84")
    check_bb84_settings(**session)
    keep = "states" if bb84 else "deliveries" if deliveries or out else None
    written = _trace_files(trace) if trace else []
    if deliveries and deliveries.resolve() in map(Path.resolve, written):
        raise ValueError(f"deliveries and trace would both write {deliveries}")
    written += filter(None, [deliveries, out and out / "histograms.png", out and out / _LINE])
    for path in written:
        check_writable(path)
    if trace and settings["engine"] == "fast":
        raise ValueError("the compiled engine records no trace, so add --engine simpy")
    cores = parsed({"workers": workers})
    prediction = predicted(point, **cores)
    traced = {name: settings[name] for name in ("links", "seed", "engine")}
    events = netsim.trace(prediction.repeater, **traced) if trace else None
    settings |= {"precision": point.precision} if point.precision else {"runs": point.runs}
    result = netsim.simulate(prediction.repeater, keep=keep, **settings, **cores)

    def show(notes: list[str]) -> None:
        key = netsim.bb84(result, **session) if bb84 else None
        _say_all(point, prediction, result, key, notes, json)

    def write() -> None:
        if trace and events is not None:
            _write_trace(prediction, events, trace)
        _write_deliveries(result, deliveries, out)
        _draw_line(prediction, out)

    with carrying_on():
        notes = _recorded(prediction, result.seed, out)
        show_then_write(lambda: show(notes), write)
    for path in [] if json else written:
        display.say(f"Wrote {path}")


def _say_all(
    point: "Point",
    prediction: "Prediction",
    result: "Result",
    key: "BB84 | None",
    notes: list[str],
    json: bool,
) -> None:
    from experiments.cli import display
    from experiments.cli.finite_keys import say_finite_key
    from experiments.running.point import comparison

    content = comparison(prediction, result, point.session)
    content["notes"] += tuple(notes)
    if json:
        public = {name: v for name, v in vars(key).items() if name[0] != "_"} if key else None
        display.say_json(content | ({"bb84": public} if key else {}))
        return
    display.say_repeater(prediction.repeater)
    _say_simulation(result, prediction)
    say_finite_key(content.get("finite_key"))
    if key:
        _say_bb84(key)
    display.say_notes(content["notes"])
    display.say_ideal(prediction.repeater)


def _write_deliveries(result: "Result", table: Path | None, histograms: Path | None) -> None:
    from experiments.writing.failures import attempting
    from experiments.writing.files import write_csv

    if table:
        write_csv(result.deliveries, table)
    if histograms:
        with attempting(histograms / "histograms.png"):
            from experiments.presenting.single import draw_histograms

            draw_histograms(result, histograms / "histograms")


def _trace_files(path: Path) -> list[Path]:
    """The table of events, and its timeline."""
    figures = [path.with_suffix(".png"), path.with_suffix(".pdf")]
    return [path.with_suffix(".csv") if path.suffix.lower() in (".png", ".pdf") else path, *figures]


def _write_trace(prediction: "Prediction", events: "pd.DataFrame", path: Path) -> None:
    from experiments.writing.failures import attempting
    from experiments.writing.files import write_csv
    from experiments.writing.values import parameters

    repeater = prediction.repeater
    table, picture, _ = _trace_files(path)
    write_csv(events, table)
    sizes = sorted(each.m for each in repeater.hardware)
    title = f"{parameters(repeater)['policy']}, m = {sizes[0]}"
    title += f" to {sizes[-1]}" * (sizes[-1] > sizes[0])
    with attempting(picture):
        from experiments.presenting.timeline import draw_timeline

        draw_timeline(events, [2 * each.m for each in repeater.hardware], title, path)


def _say_simulation(result: "Result", prediction: "Prediction") -> None:
    import numpy as np

    from experiments.cli import accounts, display
    from qmux._runtime.showing import counted

    display.say(
        f"engine {result.engine}, estimator {result.estimator}, {counted(result.runs, 'run')}, "
        f"{counted(result.delivered, 'link')} in all, seed {result.seed}"
    )
    columns = {"simulation": result, "exact": prediction.exact, "OSS": prediction.oss}
    display.say_figures(columns)
    display.say_bound(result.repeater, result)
    accounts.say_losses(result)
    accounts.say_tiers(result)
    accounts.say_chip_time(result)
    if result.repeater.normal_form.keys() & {
        "memory_noise",
        "remote_state",
        "local_state",
        "heralding",
        "local_link",
    }:
        state = np.real_if_close(result.state.round(4)) + 0
        display.say("Mean delivered state, left qubit first:")
        display.say(np.array2string(state, display.width(), suppress_small=True) + "\n")


def _say_bb84(key: "BB84") -> None:
    from experiments.cli import display

    display.say(
        f"BB84: {key.rounds:,} rounds; after sifting, {key.test_rounds:,} test rounds and "
        f"{key.key_rounds:,} key rounds."
    )
    bases = (
        ("Z (test)", key.test_errors, key.qber, key.qber_interval),
        ("X (key)", key.key_errors, key.qber_x, key.qber_x_interval),
    )
    rows = [
        [basis, f"{errors:,}", f"{qber:.4f}", f"{interval[0]:.4f} to {interval[1]:.4f}"]
        if interval
        else [basis, f"{errors:,}", "too few rounds", ""]
        for basis, errors, qber, interval in bases
    ]
    display.say_table(["basis", "errors", "QBER estimate", "95% interval"], rows)
    if key.aborted:
        display.say(f"An error rate is above the threshold {key.threshold:g}: the protocol aborts.")
    elif key.key_rate is not None:
        display.say(f"Asymptotic key rate {key.key_rate:.4g} bit/s.")
    display.say_notes(filter(None, [key.note]))
