"""A repeater with the settings of its simulation. Any of its runs can be made anywhere."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.execution import conformance, engines, isolation, sampling_notes, streams
from netsim.execution.engines import BulkEngine, Undeliverable
from netsim.execution.line_planning import line_outlook
from netsim.execution.outlook import Outlook
from netsim.execution.planning import outlook
from netsim.execution.shortfalls import cutoffs_to_raise, fell_short
from netsim.luck import empty_marks
from netsim.run import (
    GENERATED,
    LINKS,
    LOG_WIDTH,
    STATES_AT_ONCE,
    USED,
    Plan,
    Run,
    Stop,
    Words,
    empty_totals,
)
from netsim.statistics import controls, drift
from netsim.statistics.estimators import ESTIMATORS, estimate
from netsim.statistics.rare_events import reach
from qmux import Repeater
from qmux._inputs import checks
from qmux.nodes import all_chips, largest_m
from qmux.repeater import is_single
from qmux.states import Floats

MAX_RUNS = 10**6
MAX_KEPT_BYTES = 4e9
# A kept link's row of the log, and its copies in the result's table and matrices.
_BYTES_PER_LINK = {None: 0, "deliveries": 80, "states": 640}
# A run that is not empty again after this many warm-ups never will be, and starts over with one.
_PATIENCE = 100
# Generated links for each one that is used, from which on the losses are the thing to change.
_WASTEFUL = 50
# A line that has generated this many times what its pilot foresaw will not deliver any more.
_OVERRUN = 1000
# Every round, operation and message of an asynchronous line is an event of its own.
_SLOWER_WITHOUT_SLOTS = 3
# The beginning of a run is half of it, but no more links than fit into a log of a megabyte or two.
_LONGEST_BEGINNING = 2**16
# The luck of a run is counted in up to so many batches. More would fill a store for little gain.
_BATCHES = 16
# A batch has at least so many links, since luck takes a few deliveries to have its effect.
_SHORTEST_BATCH = 12
_SECONDS_TO_START_A_RUN = 2e-5
_SECONDS_TO_START_A_PROCESS = 0.5
# A task is short enough to lose or to wait for, and long enough to be worth a record in the store.
_SECONDS_PER_TASK = {"fast": 0.25, "simpy": 10.0, "netsquid": 10.0}
# NetSquid is reported never to free a processor, so a process builds only so many pairs of chips.
_M_PER_NETSQUID_PROCESS = 2048


class Block(NamedTuple):
    """Consecutive runs: a row of totals for each, and their logs if they are kept."""

    totals: Floats
    logs: list[Floats]
    beginnings: Floats
    """For each run that has warmed up, the `drift.beginning` of its counted links. Else zeros."""
    batches: Floats
    """For the controlled estimator, each run's `controls.batches_of`. Else each has none."""

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        totals, logs, *rest = zip(*blocks, strict=True)
        return cls(np.concatenate(totals), list(chain(*logs)), *map(np.concatenate, rest))

    def first(self, runs: int) -> "Block":
        return Block(
            self.totals[:runs], self.logs[:runs], self.beginnings[:runs], self.batches[:runs]
        )

    def corrected(self, parts: int = 1) -> "Block":
        """Less what the runs' luck explains, if they have counted it. Each part gets a row."""
        if not self.batches.size:
            return self
        totals, batches = controls.corrected(self.totals, self.batches, parts)
        beginnings = drift.summed(batches[:, : batches.shape[1] // 2].sum(axis=1))
        return self._replace(totals=totals, beginnings=beginnings)


@dataclass(frozen=True, kw_only=True)
class Job:
    repeater: Repeater
    links: int = 2000
    seed: int = 1
    engine: str = "fast"
    estimator: str = "steady"
    discard: int = 0
    keep: str | None = None
    most_warm_up: float = math.inf
    """The remote links that a run may spend on a LIFO stack's warm-up. Only searches limit them."""
    is_hasty: bool = False
    """Whether a short warm-up and pilot run will do, as they do for the trials of a search."""
    parts: int = 1
    """A controlled run of a line can stand for so many, which then share its one warm-up."""
    stream: str = ""
    """What seeds its runs in place of the line's fingerprint, so that lines share their luck."""
    warm_up: int | None = None
    """The deliveries of the warm-up, if the planned one has turned out too short."""

    def __post_init__(self) -> None:
        if not isinstance(self.repeater, Repeater):
            raise checks.refuse("repeater", self.repeater, "a qmux.Repeater")
        object.__setattr__(self, "links", checks.whole("links", self.links, 1, 10**12))
        object.__setattr__(self, "seed", checks.whole("seed", self.seed, 0, 2**128))
        object.__setattr__(
            self, "discard", checks.whole("discard", self.discard, 0, self.links - 1)
        )
        checks.choice("estimator", self.estimator, (*ESTIMATORS, "controlled"))
        checks.choice("engine", self.engine, engines.ENGINES)
        if self.keep is not None:
            checks.choice("keep", self.keep, ("deliveries", "states"))
        if self.discard and self.estimator != "paper":
            allowed = (
                f"0 with the {self.estimator} estimator, which has no start-up bias to remove. To "
                "discard links, choose estimator paper"
            )
            raise checks.refuse("discard", self.discard, allowed)

    @property
    def settings(self) -> dict[str, Any]:
        """What decides a run's totals, besides the repeater and the run's number."""
        names = ("engine", "estimator", "links", "discard", "seed")
        limited = ("most_warm_up",) * (self.most_warm_up < math.inf)
        limited += ("is_hasty",) * self.is_hasty + ("parts",) * (self.parts > 1)
        limited += ("stream",) * bool(self.stream)
        lengthened = ("warm_up",) * bool(self.warm_up)
        return {name: getattr(self, name) for name in names + limited + lengthened}

    @cached_property
    def outlook(self) -> Outlook:
        if not self.repeater.repeaters:
            raise Undeliverable(
                "a direct link (repeaters = 0) has no queue and no swap to simulate. Its figures "
                "are exact, and qmux predict or markov.exact gives them"
            )
        line = self.repeater
        if is_single(line):
            planned = outlook(line, line.fingerprint)
        else:
            planned = line_outlook(line, line.fingerprint, is_hasty=self.is_hasty)
        if self.warm_up:
            return planned._replace(warm_up=self.warm_up)
        planned = planned.within(self.most_warm_up)
        return planned.hastened() if self.is_hasty else planned

    @property
    def warms_up(self) -> bool:
        return self.estimator != "paper" and not self.outlook.empties

    @property
    def deliveries_per_run(self) -> float:
        """Roughly, with the warm-up or the wait for an empty repeater."""
        ahead = self.outlook
        begun = self._counted * (1.5 if self.warm_up else 1) + ahead.under_way
        if self.estimator == "paper":
            return begun
        return begun + (ahead.to_empty if ahead.empties else 1.5 * ahead.warm_up)

    @cached_property
    def generated_per_run(self) -> float:
        """Roughly. A run makes whole steps, however few of their links it needs."""
        one_step = largest_m(self.repeater) * sum(
            segment.chance for segment in self.repeater.segments
        )
        return max(self.deliveries_per_run * self.outlook.cost, one_step)

    @property
    def seconds_per_run(self) -> float:
        """A guess for one core. `forecasting.seconds_per_run` measures it."""
        limits, size = engines.ENGINES[self.engine], all_chips(self.repeater) // 2
        to_start = _SECONDS_TO_START_A_RUN + size * limits.seconds_per_m
        return to_start + self.generated_per_run / speed(self.repeater, self.engine)

    def check(self, runs: int) -> int:
        """Refuse a job that is too large or lacks its engine. Returns `runs` as an int."""
        runs = checks.whole("runs", runs, 1, MAX_RUNS)
        engines.check_installed(self.engine)
        limits = engines.ENGINES[self.engine]
        if (m := largest_m(self.repeater)) > (most := limits.m // max(self.repeater.repeaters, 1)):
            line = f" with {self.repeater.repeaters} repeaters" * (self.repeater.repeaters > 1)
            raise checks.refuse("m", m, f"at most {most:,} on {self.engine}{line}")
        generated = runs * self.deliveries_per_run * self.outlook.cost
        if generated > limits.generated:
            advice = "lower runs or links"
            is_wasteful = self.outlook.cost > _WASTEFUL * (self.repeater.repeaters + 1)
            if is_wasteful and (cutoffs := cutoffs_to_raise(self.repeater)):
                advice += f", or raise {cutoffs} so that fewer links are lost"
            raise ValueError(
                f"runs = {runs} of links = {self.links} would generate about {generated:.1g} "
                f"remote links, and the limit of engine {self.engine} is {limits.generated:.0g}: "
                + advice
            )
        kept = runs * self.links * _BYTES_PER_LINK[self.keep]
        if kept > MAX_KEPT_BYTES:
            raise ValueError(
                f"keeping the {self.keep} of {runs * self.links:.1g} links needs "
                f"{kept / 1e9:.0f} GB, and the limit is {MAX_KEPT_BYTES / 1e9:.0f} GB: "
                "lower runs or links"
            )
        if self.engine == "netsquid":
            from netsim.network.nanoseconds import check_clock

            check_clock(self.repeater, 2 * self.deliveries_per_run * self.outlook.seconds)
        return runs

    def blocks(self, runs: range, at_least: int = 1) -> list[range]:
        """Split runs into pieces that are each worth a task."""
        seconds = _SECONDS_PER_TASK[self.engine]
        size = min(math.ceil(seconds / self.seconds_per_run), math.ceil(len(runs) / at_least))
        if self.engine == "netsquid":
            size = min(size, max(1, _M_PER_NETSQUID_PROCESS // (all_chips(self.repeater) // 2)))
        return [runs[i : i + size] for i in range(0, len(runs), max(size, 1))]

    def run(self, runs: range, stop: Stop, *, parallel: bool = False) -> Block:
        """Make these runs. With `parallel`, an engine that holds the GIL gets its own process."""
        worth_a_process = (
            parallel and len(runs) * self.seconds_per_run > _SECONDS_TO_START_A_PROCESS
        )
        if self.engine == "netsquid" or (self.engine == "simpy" and worth_a_process):
            return isolation.call(self.run_here, runs, stop=stop)
        return self.run_here(runs, stop)

    def run_here(
        self,
        runs: range,
        stop: Stop,
        start: Callable[[str, Repeater, int], engines.Engine] = engines.start,
    ) -> Block:
        if self.engine == "netsquid":
            conformance.require(self.engine)
        # Runs that count their luck have their beginnings in their batches.
        logs_beginnings = self.warms_up and not self._batching
        logged = self.keep or ("deliveries" if logs_beginnings else None)
        engine = start(self.engine, self.repeater, LOG_WIDTH[logged])
        rng, starts = (
            streams.generator(),
            streams.starts(self.seed, self.stream or self.repeater.fingerprint, runs),
        )
        totals, marks, pending = self._in_bulk(engine, rng, starts, stop)
        logs, beginnings = [], np.zeros((len(runs), 3))
        for row in np.flatnonzero(pending):
            if stop[0]:
                break
            streams.rewind(rng, starts[row])
            run = self._run_one(engine, rng, stop)
            totals[row] = run.totals
            if totals[row, LINKS] < self._counted - self.discard and not stop[0]:
                raise fell_short(self.repeater, self._budget, totals[row])
            if self._batching:
                marks[row] = run.marks
            if logs_beginnings:
                beginnings[row] = drift.beginning(run.log[: self._beginning])
            if self.keep:
                logs.append(run.log)
        return Block(totals, logs, beginnings, controls.batches_of(marks, self.repeater))

    def _in_bulk(
        self, engine: engines.Engine, rng: Generator, starts: Words, stop: Stop
    ) -> tuple[Floats, Floats, Any]:
        """The totals and marks of the runs that one call can make, and which are still to make."""
        if (plan := self._plan_from_empty) and isinstance(engine, BulkEngine) and not self.keep:
            totals, marks = engine.all_at_once(plan, rng, starts, stop)
            return totals, marks, _never_emptied(plan, totals[:, LINKS])
        marks = empty_marks(Plan(0, 0, 0, 0, **self._batching), self.repeater.repeaters)
        totals, runs = empty_totals(self.repeater), len(starts)
        return np.zeros((runs, len(totals))), np.zeros((runs, *marks.shape)), np.ones(runs, bool)

    @cached_property
    def _batching(self) -> dict[str, int]:
        """The fields of a `Plan` that ask for its luck."""
        if self.estimator != "controlled":
            return {}
        unit = STATES_AT_ONCE if is_single(self.repeater) else 1
        batches = min(max(self.links // max(_SHORTEST_BATCH, unit), 1), _BATCHES)
        batch = unit * max(round(self.links / batches / unit), 1)
        batches = min(batches, math.ceil(self.links / batch))
        return {"batches": self.parts * batches, "batch": batch}

    @property
    def _counted(self) -> int:
        """The links of one run. Each of several parts has whole batches."""
        return self.links if self.parts == 1 else math.prod(self._batching.values())

    @property
    def _beginning(self) -> int:
        return min(self.links // 2, _LONGEST_BEGINNING)

    @property
    def _budget(self) -> float:
        if is_single(self.repeater):
            return math.inf
        filling = all_chips(self.repeater)
        return float(_OVERRUN * (self.deliveries_per_run * self.outlook.cost + filling))

    @property
    def _plan_from_empty(self) -> Plan | None:
        """The plan of a run that needs no warm-up, if there can be one."""
        if self.estimator == "paper":
            return Plan(0, self.discard, self.links - self.discard, 0, self._budget)
        if self.outlook.empties:
            return Plan(0, 0, self.links, _PATIENCE * self.outlook.warm_up, **self._batching)
        return None

    def _run_one(self, engine: engines.Engine, rng: Generator, stop: Stop) -> Run:
        wasted = empty_totals(self.repeater)
        if plan := self._plan_from_empty:
            run = engine.run(plan, rng, stop)
            if not _never_emptied(plan, run.totals[LINKS]):
                return run
            wasted = run.totals
        # A random length, so that the window has no fixed phase against a periodic queue.
        warm_up = int(rng.integers(self.outlook.warm_up, 2 * self.outlook.warm_up))
        # Where bursts have misled once, a fixed count could be close to a multiple of their size.
        links = int(rng.integers(self.links, 2 * self.links)) if self.warm_up else self._counted
        logged = links if self.keep else self._beginning
        plan = Plan(warm_up, 0, links, 0, self._budget, logged, **self._batching)
        run = engine.run(plan, rng, stop)
        run.totals[GENERATED] += wasted[GENERATED]
        run.totals[USED:] += wasted[USED:]
        return run

    def figures(self, totals: Floats) -> dict[str, Any]:
        """The fields of an `Estimate` from these runs, with the notes on their sampling."""
        hidden = self._hidden_share(len(totals))
        figures = estimate(totals, self.estimator, reach(self.repeater), hidden)
        counted, is_deep = len(totals) * (self.links - self.discard), hidden > figures["werner_sem"]
        notes = [
            *sampling_notes.on_the_runs(len(totals), self.estimator),
            *sampling_notes.on_the_outlook(self.outlook, counted, is_single(self.repeater)),
            *[sampling_notes.deep_stack(hidden)] * bool(is_deep),
        ]
        return figures | {"notes": (*notes, *figures["notes"])}

    def _hidden_share(self, runs: int) -> float:
        """The share of deliveries that may come from the unsampled bottom of a LIFO stack."""
        if self.repeater.matching != "lifo" or self.outlook.empties:
            return 0.0
        if self.is_hasty and not self.outlook.slow_stack:  # It turns over many times in the runs.
            return 0.0
        settled = self.outlook.warm_up + (self.parts - 1) * self.links / 2
        # What n links never show is due less than 3 / n of the time (95%).
        return 3 / (runs * self.links) + self.outlook.slow_stack / settled


def speed(line: Repeater, engine: str = "fast") -> float:
    """A guess at the remote links that one core generates in a second."""
    limits = engines.ENGINES[engine]
    if is_single(line):
        return limits.speed
    slotted = limits.line_speed / (1 + all_chips(line) // 2 / limits.halving)
    return slotted if line.timing == "slotted" else slotted / _SLOWER_WITHOUT_SLOTS


def _never_emptied(plan: Plan, links: Any) -> Any:
    """Whether a run that counted so many links gave up waiting for an empty repeater."""
    return (plan.patience > 0) & (links >= plan.links + plan.patience)
