"""The commands that check qmux against the paper and against itself."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from experiments.cli.flags import DISAGREED, Json, Out, Scheduler, Workers, parsed, takes, text

if TYPE_CHECKING:
    from experiments.paper.validation import Validation
    from experiments.running.runner import Runner


@takes("runs", "links", "seed", "engine")
def validate(
    out: Out = Path("results/validation"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    **flags: str | None,
) -> int:
    """Run the paper's validation appendix. Exits 1 if simulation and analysis disagree."""
    from experiments.paper import validation

    cores = parsed({"workers": workers}).get("workers")
    appendix = validation.appendix_points(**parsed(flags), workers=cores)
    return _check(
        lambda runner: validation.validate(runner, appendix, out), out, cores, scheduler, json
    )


@takes("seed")
def reproduce(
    out: Out = Path("results/paper"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
    **flags: str | None,
) -> int:
    """Compute every numerical figure and claim of the paper."""
    from experiments.paper import reproduction, validation

    seed = parsed(flags).get("seed", 1)
    cores = parsed({"workers": workers}).get("workers")
    appendix = validation.appendix_points(seed=seed, workers=cores)
    return _check(
        lambda runner: reproduction.reproduce(runner, appendix, out, seed=seed, workers=cores),
        out,
        cores,
        scheduler,
        json,
    )


def _check(
    work: Callable[["Runner"], "Validation"],
    out: Path,
    cores: int | None,
    scheduler: str | None,
    json: bool,
) -> int:
    from experiments.cli import display
    from experiments.paper.validation import paper_runner
    from experiments.presenting.saving import save_report
    from experiments.writing.failures import all_written, carrying_on

    with carrying_on():
        with (
            display.progress() as progress,
            paper_runner(out, cores, scheduler, progress) as runner,
        ):
            result = work(runner)
            save_report(result.report, out)
        return _conclude(result, out if all_written() else None, json)


def _conclude(result: "Validation", written_to: Path | None, json: bool) -> int:
    from experiments.cli import display

    report = result.report
    if json:
        claims = [row for table in report.tables.values() for row in table.to_dict("records")]
        content = {"passed": report.passed, "verdict": report.verdict, "notes": report.notes}
        points = [outcome.comparison() for outcome in result.outcomes]
        display.say_json(content | ({"claims": claims} if claims else {}) | {"points": points})
    else:
        for table in report.tables.values():
            display.say_table(list(table), table.itertuples(index=False))
        display.say_notes(report.notes)
        if written_to:
            display.say_written(written_to, "report.html, summary.csv and the figures")
        display.say(report.verdict)
    return 0 if report.passed else DISAGREED


def doctor(
    engine: Annotated[str | None, text("Check only this engine.", "NAME")] = None,
    json: Json = False,
) -> int:
    """List the engines, and run the conformance suite on each. Exits 1 if a check fails."""
    from experiments.cli import display
    from experiments.workflows.doctor import examine
    from netsim import EngineUnavailable
    from netsim.interface import ENGINES

    findings, passed = {}, True
    for name in [parsed({"engine": engine})["engine"]] if engine else ENGINES:
        try:
            checks, reason = examine(name), ""
        except EngineUnavailable as error:
            if engine:
                raise
            checks, reason = [], str(error)
        passed &= all(check.passed for check in checks)
        findings[name] = {"available": not reason, "checks": [check._asdict() for check in checks]}
        if not json:
            display.say(f"{name}: skipped, as {reason}" if reason else f"{name}: available")
            for check in checks:
                display.say(
                    f"  {'ok' if check.passed else 'FAILED':6} {check.name} ({check.detail})"
                )
    if json:
        display.say_json({"passed": passed, "engines": findings})
    return 0 if passed else DISAGREED
