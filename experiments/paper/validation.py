"""The paper's validation appendix."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import markov
from experiments.paper import points
from experiments.paper.verdict import judge
from experiments.presenting.report import Picture, Report
from experiments.presenting.validation import draw_bias, draw_validation
from experiments.running.executors import open_executor
from experiments.running.point import Point
from experiments.running.runner import Outcome, Runner
from experiments.running.store import open_store
from experiments.running.summary import describe_points, summarize, write_summary
from experiments.writing.files import write_csv
from experiments.writing.versions import source_digest
from netsim.interface import compile_ahead
from qmux import Repeater
from qmux._inputs import checks
from qmux._runtime.progress import Progress

_FIGURE_COLUMNS = ["policy", "m", "t_coh_idle", "engine", "estimator", "runs", "links", "discard"]


class Validation(NamedTuple):
    outcomes: list[Outcome]
    report: Report


@contextmanager
def paper_runner(
    folder: Path, workers: int | None, scheduler: Any, progress: Progress
) -> Iterator[Runner]:
    """A runner that resumes only work done by the very same code, since that is what is checked."""
    with (
        open_executor(workers=workers, scheduler=scheduler) as execute,
        open_store(folder) as store,
    ):
        yield Runner(store, execute, progress, tag=source_digest(), questions_model=False)


def appendix_points(
    *,
    runs: int = 50,
    links: int = 2000,
    seed: int = 1,
    engine: str = "fast",
    workers: int | None = 1,
) -> list[Point]:
    """The bias study's 5000 links and 500 discarded ones scale with `links`.

    Planning them takes every compiled loop, and so many `workers` compile those that are missing.
    One of them goes on to the code of the exact analysis.
    """
    runs, links = checks.whole("runs", runs, 5), checks.whole("links", links, 20)

    def group(label: str, repeaters: list[Repeater], **settings: Any) -> list[Point]:
        settings = {"runs": runs, "links": links, "seed": seed, "engine": engine} | settings
        return [Point.sampled(repeater, settings, label=label) for repeater in repeaters]

    grid, further = points.ideal_local(), points.further_checks()
    if engine == "fast":
        lines = list(chain(*further.values()))
        compile_ahead(lines, workers, meanwhile=lambda: list(map(markov.exact, grid + lines)))
    fixed = [repeater for repeater in grid if repeater.policy == "fxdmux"]
    return [
        *group("appendix", grid),
        *group("paper estimator", grid, estimator="paper"),
        *group("paper estimator", fixed, estimator="paper", links=5 * links // 2),
        *group("paper estimator", fixed, estimator="paper", discard=links // 4),
        *(p for label, extra in further.items() for p in group(label, extra)),
    ]


def validate(runner: Runner, appendix: list[Point], folder: Path) -> Validation:
    """Simulate, judge, and write the tables and figures. The caller writes the report."""
    outcomes = runner.run(appendix)
    verdict = judge(runner, outcomes)
    outcomes += verdict.repeats
    table = summarize(outcomes)
    describe_points(outcomes)
    notes = [*runner.store.notes, *write_summary(table, folder)]

    main = table[table["label"] == "appendix"]
    bias = table[(table["label"] == "paper estimator") & (table["policy"] == "fxdmux")]
    columns = _FIGURE_COLUMNS + list(table.loc[:, "rate_sim":"z_werner"])
    for name, rows, draw in (("validation", main, draw_validation), ("bias", bias, draw_bias)):
        write_csv(rows[columns], folder / f"{name}.csv")
        draw(rows, folder / name)
    runs, links = main["runs"].iloc[0], main["links"].iloc[0]
    pictures = [
        Picture(
            folder / "validation.png",
            f"Exact analysis, OSS and simulation, with the steady estimator on {runs} runs of at "
            f"least {links} links. The insets show simulation minus exact analysis against log2 m. "
            "Error bars are one standard error.",
        ),
        Picture(
            folder / "bias.png",
            f"The start-up bias of the paper's estimator under FxdMux, over {runs} runs. Error "
            "bars are one standard error. The verdict does not rest on this estimator.",
        ),
    ]
    report = Report(
        title="Validation of the Markov analysis",
        verdict=verdict.text,
        passed=verdict.passed,
        summary=table,
        notes=notes,
        pictures=pictures,
    )
    return Validation(outcomes, report)
