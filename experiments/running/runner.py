"""Computes what a list of points needs and the store lacks."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from experiments.running.derived import with_optics
from experiments.running.executors import Executor, Task, in_this_task
from experiments.running.point import (
    Point,
    Prediction,
    Search,
    Skipped,
    Untunable,
    as_figures,
    cautions,
    predict,
)
from experiments.running.settings import BEST
from experiments.running.store import Record, Store, fields_of
from experiments.writing.versions import source_digest, versions
from markov.interface import why_not_exact
from netsim import Result
from netsim.interface import (
    TALLY_WIDTH,
    Block,
    Job,
    Order,
    Ordering,
    Sample,
    Stop,
    Tally,
    Undeliverable,
    announce,
    never,
    precise,
    result_of,
    served,
    settled,
)
from qmux import Repeater
from qmux._inputs.declaration import given_values
from qmux._inputs.flat import changed
from qmux._runtime.forecast import Forecast
from qmux._runtime.notes import Note, codes
from qmux._runtime.progress import Progress, silent
from qmux.performance import Figures
from qmux.states import Floats

# Enough tasks to keep a node's cores busy, each long enough in seconds to be worth handing over.
_MOST_PIECES, _SHORTEST_PIECE = 16, 0.02


@dataclass(frozen=True, kw_only=True)
class Outcome:
    point: Point
    repeater: Repeater
    """With the chosen cutoff, if the best one was asked for."""
    exact: Figures | None
    oss: Figures | None
    simulation: Result | None = None
    notes: tuple[str, ...]
    key: str

    def comparison(self) -> dict[str, Any]:
        """What `--json` prints for this point."""
        names = ("repeater", "exact", "oss", "simulation", "notes")
        figures = {"exact": self.exact, "simulation": as_figures(self.simulation)}
        derived = with_optics(self.repeater, figures)
        if session := self.point.session:
            derived["finite_key"] = session.entry(self.exact, self.simulation)
        return {name: getattr(self, name) for name in names} | derived | {"label": self.point.label}


@dataclass(frozen=True)
class Runner:
    store: Store
    execute: Executor
    progress: Progress = silent
    tag: str = ""
    """Joins every key, so that work done under another tag is not reused."""
    questions_model: bool = True
    """Whether to note the model's assumptions. A check of the model takes them as given."""
    search: Search | None = None
    """What finds the best values where the exact analysis cannot."""

    _refused: dict[str, str] = field(default_factory=dict)
    """By key, why a best value or a run cannot be had. It is not stored, as a later release may."""

    def study(self, entries: Sequence[Point | Skipped]) -> list[Outcome | Skipped]:
        """As `run`, but a point whose best values cannot be found does not stop the others."""
        self._predict_all([each for each in entries if isinstance(each, Point)])
        entries = [self._tunable(each) if isinstance(each, Point) else each for each in entries]
        if not (points := [each for each in entries if isinstance(each, Point)]):
            raise ValueError(next(iter(self._refused.values())))
        outcomes = iter(self.run(points))
        return [next(outcomes) if isinstance(each, Point) else each for each in entries]

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast.of(self.progress)

    def run(self, points: Sequence[Point]) -> list[Outcome]:
        keys = self._predict_all(points)
        for key in self._refused.keys() & keys:
            raise ValueError(self._refused[key])
        outcomes = self._simulate(list(map(self._predicted, keys, points)))
        return list(map(_cautioned, outcomes)) if self.questions_model else outcomes

    def _tunable(self, point: Point) -> Point | Skipped:
        if reason := self._refused and self._refused.get(self._prediction_key(point)):
            values = given_values(point.repeater) | dict.fromkeys(point.tuned, BEST)
            values |= point.session.settings if point.session else {}
            return Skipped(values | {"label": point.label}, reason)
        return point

    def _prediction_key(self, point: Point) -> str:
        asked = {"cutoff_method": point.cutoff_method, "best_alpha": point.best_alpha}
        later = {"best_storage": point.best_storage, "best_local_alpha": point.best_local_alpha}
        return self._key(point.repeater, asked | later)

    def _predict_all(self, points: Sequence[Point]) -> list[str]:
        keys = list(map(self._prediction_key, points))
        missing = {
            key: point
            for key, point in zip(keys, points, strict=True)
            if key not in self._refused
            and _needs_predicting(point, self.store.predictions.get(key))
        }
        self._compute("predicting", [partial(_predict, *each) for each in missing.items()])
        if self.search:
            left = {key: point for key, point in missing.items() if self._refused.pop(key, "")}
            tasks: list[Task] = [partial(_searched, self.search, *each) for each in left.items()]
            self._compute("choosing the best values", tasks)
        return keys

    def sample(self, job: Job, runs: int) -> Result:
        """One simulation alone, for a search that decides from it what to simulate next."""
        return Result.of(job, self._sampled(job, runs))

    def settled(self, job: Job, runs: int) -> Sample:
        """The same, with the test for drift."""

        def make(order: Order) -> Block:
            self._make([order])
            return self._stored(self._key_of(order.job), order.runs)

        return served(settled(job, runs), make)

    def tally(self, job: Job, runs: int, fidelity: float) -> tuple[Result, Tally]:
        """The same simulation, which also counts the links that reach this fidelity."""
        totals, rows = np.hsplit(self._sampled(job, runs, fidelity), [-TALLY_WIDTH])
        return Result.of(job, totals), Tally.of(fidelity, rows, totals, job.estimator)

    def _sampled(self, job: Job, runs: int, fidelity: float | None = None) -> Floats:
        """A row of totals for each run. With a fidelity, the run's tally follows them."""
        counted = {} if fidelity is None else {"tally_above": repr(fidelity)}
        key, seconds = self._key(job.repeater, job.settings | counted), runs * job.seconds_per_run
        pieces = min(_MOST_PIECES, math.ceil(seconds / _SHORTEST_PIECE))
        gaps = self.store.missing(key, runs)
        work = _simulate if fidelity is None else partial(_tally, fidelity)
        tasks = (
            partial(work, key, job, piece) for gap in gaps for piece in job.blocks(gap, pieces)
        )
        # Handing over so little work, even to a thread, would take a good part of its time.
        runner = replace(self, execute=in_this_task(never())) if pieces == 1 else self
        runner._compute("simulating", list(tasks))
        return self._stored(key, runs).corrected(job.parts).totals

    def _stored(self, key: str, runs: int) -> Block:
        if self.store.missing(key, runs):
            raise Undeliverable(self._refused[key])
        return self.store.block(key, runs)

    def _key(self, repeater: Repeater, settings: dict[str, Any]) -> str:
        given = {name: value for name, value in (settings | {"tag": self.tag}).items() if value}
        text = json.dumps(given, sort_keys=True, separators=(",", ":"))
        return f"{repeater.fingerprint}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    def _compute(self, stage: str, tasks: list[Task]) -> None:
        if tasks:
            self._forecast(stage, 0, len(tasks))
            for done, record in enumerate(self.execute(tasks), 1):
                if record["kind"] == "refused":
                    self._refused[record["key"]] = record["reason"]
                else:
                    self.store.add(record)
                self._forecast(stage, done, len(tasks))

    def _predicted(self, key: str, point: Point) -> Outcome:
        record, repeater = self.store.predictions[key], point.repeater
        if point.tuned:
            repeater = changed(repeater, **{name: float(record[name]) for name in point.tuned})
        exact, oss, stored = record["exact"], record["oss"], _notes_in(record)
        if not exact and (reason := why_not_exact(repeater)):  # An earlier release had others.
            stored = [Note("no-exact", reason), *(n for n in stored if n.code != "no-exact")]
        notes = (*point.notes, *stored)
        return Outcome(point=point, repeater=repeater, exact=exact, oss=oss, notes=notes, key=key)

    def _simulate(self, outcomes: list[Outcome]) -> list[Outcome]:
        """Rounds of runs. What a point orders next depends only on its own earlier runs."""
        works = {i: self._simulated(each) for i, each in enumerate(outcomes) if each.point.settings}
        orders: dict[int, Order | None] = dict.fromkeys(works)
        while orders:
            self._make([order for order in orders.values() if order])
            for i, order in list(orders.items()):
                try:
                    orders[i] = self._answer(works[i], order) if order else next(works[i])
                except StopIteration as end:
                    outcomes[i] = end.value
                    del orders[i]
        return outcomes

    def _simulated(self, outcome: Outcome) -> Ordering[Outcome]:
        point = outcome.point
        job = Job(repeater=outcome.repeater, **point.settings or {})
        try:
            sample = yield from precise(job, point.runs, point.precision)
        except Undeliverable as error:
            return replace(
                outcome, notes=(*outcome.notes, Note("not-simulated", f"not simulated: {error}"))
            )
        result = result_of(sample)
        notes = (*outcome.notes, *result.notes)
        return replace(outcome, simulation=result, notes=notes, key=self._key_of(sample.job))

    def _make(self, orders: list[Order]) -> None:
        """Compute the runs that the store lacks. Several points may order the same ones."""
        longest = {self._key_of(each.job): each for each in sorted(orders, key=lambda o: o.runs)}
        gaps = [
            (key, job, gap)
            for key, (job, runs) in longest.items()
            for gap in self.store.missing(key, runs)
        ]
        if gaps:
            announce(self._forecast, [(job, len(gap)) for _, job, gap in gaps], workers=None)
            pieces = math.ceil(_MOST_PIECES / len(longest))
            tasks: list[Task] = [
                partial(_simulate, key, job, piece)
                for key, job, gap in gaps
                for piece in job.blocks(gap, at_least=pieces)
            ]
            self._compute(orders[0].activity, tasks)

    def _answer(self, work: Ordering[Outcome], order: Order) -> Order:
        try:
            block = self._stored(self._key_of(order.job), order.runs)
        except Undeliverable as error:
            return work.throw(error)
        return work.send(block)

    def _key_of(self, job: Job) -> str:
        return self._key(job.repeater, job.settings)


def _notes_in(record: Record) -> list[Note]:
    """Release 0.3.0 and earlier stored no codes, so only their wording tells their notes apart."""
    if "note_codes" in record:
        return list(map(Note, record["note_codes"], record["notes"]))
    # Release 0.2.0 stored this advice, which can be wrong. Such notes are now made anew.
    kept = (text for text in record["notes"] if "try a lower distill" not in text)
    return [Note("no-exact" if text.startswith("no exact") else "", text) for text in kept]


def _needs_predicting(point: Point, record: Record | None) -> bool:
    """Also if other code found no exact figures, and this code may."""
    if record is None:
        return True
    if record.get("chosen_by") == "simulation":  # Another choice would orphan the point's runs.
        return False
    untried = not record["exact"] and record.get("source") != source_digest()
    return untried and not why_not_exact(point.repeater)


def _cautioned(outcome: Outcome) -> Outcome:
    figures = outcome.exact, outcome.oss, as_figures(outcome.simulation)
    added = cautions(outcome.repeater, outcome.point.tuned, *figures)
    return replace(outcome, notes=tuple(dict.fromkeys((*outcome.notes, *added))))


def _record(kind: str, key: str, repeater: Repeater, engine: str | None = None) -> Record:
    return {
        "kind": kind,
        "key": key,
        "parameters": repeater.normal_form,
        "versions": versions(engine),
    }


def _refusal(key: str, error: ValueError) -> Record:
    return {"kind": "refused", "key": key, "reason": str(error)}


def _predict(key: str, point: Point, stop: Stop) -> Record:
    try:
        return _prediction_record(key, point, predict(point))
    except Untunable as error:
        return _refusal(key, error)


def _searched(search: Search, key: str, point: Point, stop: Stop) -> Record:
    """Each point is one task, which runs its own simulations. Only what it chooses is stored."""
    try:
        choice = search(point, in_this_task(stop))
    except Untunable as error:
        return _refusal(key, error)
    return _prediction_record(key, point, predict(point, choice)) | {"chosen_by": "simulation"}


def _prediction_record(key: str, point: Point, prediction: Prediction) -> Record:
    optics, chosen = prediction.repeater.optics, prediction.repeater.normal_form
    return _record("prediction", key, point.repeater) | {
        **({"alpha": optics.alpha} if optics and point.best_alpha else {}),
        **({"local_alpha": optics.local_alpha} if optics and point.best_local_alpha else {}),
        **({"c_memory": chosen.get("c_memory", "inf")} if point.best_storage else {}),
        "cutoff_method": point.cutoff_method,
        "c_local": chosen.get("c_local", "inf"),
        "exact": as_figures(prediction.exact),
        "oss": as_figures(prediction.oss),
        "notes": prediction.gaps,
        "note_codes": codes(prediction.gaps),
        "source": source_digest(),
    }


def _simulate(key: str, job: Job, runs: range, stop: Stop) -> Record:
    try:
        return _record_of_runs(key, job, runs, job.run(runs, stop, parallel=True))
    except Undeliverable as error:
        return _refusal(key, error)


def _tally(fidelity: float, key: str, job: Job, runs: range, stop: Stop) -> Record:
    """The single links are kept only until they are tallied, which is for one short task."""
    block = replace(job, keep="deliveries").run(runs, stop, parallel=True)
    # Runs that were stopped may have no links, and their record is not stored.
    rows = [] if stop[0] else Tally.rows(fidelity, block.logs, block.totals).tolist()
    return _record_of_runs(key, job, runs, block) | {"tally_above": fidelity, "tally": rows}


def _record_of_runs(key: str, job: Job, runs: range, block: Block) -> Record:
    return _record("runs", key, job.repeater, job.engine) | {
        "settings": job.settings,
        "first_run": runs.start,
        **fields_of(block),
    }
