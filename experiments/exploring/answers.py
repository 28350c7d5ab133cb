"""The figures of the line that a page is set to: exact at once, or ever more precise."""

import time
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import netsim
from experiments.exploring import snippets
from experiments.exploring.settings import Settings
from experiments.running.executors import on_threads
from experiments.running.point import Point, Prediction, Untunable, comparison, predict
from experiments.searching.best import by_simulation
from experiments.writing.values import as_text
from markov.interface import at_most
from qmux import Performance, Repeater
from qmux._inputs.declaration import flat_values
from qmux._runtime.progress import Progress

# An exact analysis cannot be interrupted, so a line is simulated if that would take longer.
_SECONDS_TO_SOLVE = 0.5
# No step of a simulation is started that would take longer, and none is needed beyond this error.
SECONDS_TO_SIMULATE, PRECISION = 10.0, 1e-3
# The first step has so many runs and links. Each one after it has four times the work.
_FIRST_RUNS, _FIRST_LINKS, _MOST_RUNS = 4, 250, 32


class Answer(NamedTuple):
    line: Repeater
    """With the best values, where those were asked for."""
    figures: Performance
    notes: tuple[str, ...]
    how: str
    command: str
    python: str


def answers(settings: Settings, tell: Progress) -> Iterator[Answer]:
    prediction = _predicted(settings.point, tell)
    line, values = prediction.repeater, flat_values(prediction.repeater)
    chosen = {name: as_text(name, values[name]) for name in prediction.tuned}
    best = "".join(f" The best {name} is {text}." for name, text in chosen.items())
    settings = Settings(settings.preset, {**settings.typed, **chosen})
    if prediction.exact:
        code = snippets.command("predict", settings), snippets.python("markov.exact", settings)
        yield Answer(line, prediction.exact, _notes(prediction, None), f"Exact.{best}", *code)
        return
    for result, work in _simulations(line, tell):
        how = f"Simulated: {result.runs} runs of {result.links:,} links.{best}"
        command = snippets.command("simulate", settings, **work)
        python = snippets.python("netsim.simulate", settings, **work)
        yield Answer(line, result, _notes(prediction, result), how, command, python)


def _predicted(point: Point, tell: Progress) -> Prediction:
    with at_most(_SECONDS_TO_SOLVE):
        try:
            return predict(point)
        except Untunable:
            pass
    choice = by_simulation(point, on_threads(1), tell)
    with at_most(_SECONDS_TO_SOLVE):
        return predict(point, choice)


def _simulations(
    line: Repeater, tell: Progress
) -> Iterator[tuple[netsim.Result, dict[str, object]]]:
    """Each is a whole simulation of its own, so that a command can repeat it."""
    for step in count():
        runs, start = min(_FIRST_RUNS << step, _MOST_RUNS), time.monotonic()
        links = _FIRST_RUNS * _FIRST_LINKS * 4**step // runs
        result = netsim.simulate(
            line, runs=runs, links=links, estimator="controlled", workers=1, progress=tell
        )
        took = time.monotonic() - start
        yield result, {"runs": runs, "links": links, "estimator": "controlled"}
        error = max(result.rate_sem / result.rate, result.key_rate_sem / (result.key_rate or 1))
        is_precise = runs == _MOST_RUNS and max(error, result.werner_sem) < PRECISION
        if is_precise or 4 * took > SECONDS_TO_SIMULATE:
            return


def _notes(prediction: Prediction, result: netsim.Result | None) -> tuple[str, ...]:
    """The page says how it got its figures, and shows none of the paper's closed forms here."""
    notes = comparison(prediction._replace(oss=None), result)["notes"]
    return tuple(note for note in notes if note.code not in ("no-exact", "no-oss"))
