"""Lines as the verbs see them: solved where that is quick, and otherwise simulated."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import markov
from experiments.running.executors import Executor, open_executor
from experiments.running.runner import Runner
from experiments.running.store import Store, open_store
from experiments.searching.candidates import Candidate, is_exact, is_quickly_exact, stays_exact
from experiments.searching.goals import Goal
from experiments.searching.methods.budget import Budget
from experiments.searching.methods.constants import CLOSE, GLANCE, LUCK, SETTING_UP
from experiments.searching.methods.trials import Effort, Entrant, Knob, Trials
from experiments.searching.space import knobs
from experiments.searching.space.rarity import least_cost
from netsim.interface import (
    HASTY_PILOT_DELIVERIES,
    PILOT_BUDGET,
    Job,
    Outlook,
    Tally,
    Undeliverable,
    announce,
    speed,
)
from qmux import Repeater
from qmux._runtime.forecast import Forecast
from qmux._runtime.progress import Progress, as_asked, silent
from qmux.repeater import is_single
from qmux.stretches import all_levels

# Fewer deliveries than this cannot tell two designs apart.
_LEAST_DELIVERIES = 200
# A count of good links gains nothing from the controlled estimator, so it gets so many times the
# samples.
_WITHOUT_CONTROLS = 2
# A run must be several times longer than its links stay correlated.
_MEMORIES_PER_RUN = 4
# The bottom of a LIFO stack can need a hundred times a run's length to settle. It gets so many.
_MOST_WARM_UP = 4
# A trial's runs follow each other on one line if a warm-up for each would add this share or more.
_WORTH_SHARING = 0.1
# Each of them then lasts for at least this share of the queues' whole warm-up, in which the line
# forgets its past once. Beyond a glance it is twice that, so that they are nearly independent.
_SHORTEST_PART = 0.1
# Deliveries are rare if so many links are lost for each one that is used.
_WASTEFUL = 30
# The fewest rare deliveries may take this share of what is left, or as long as so many usual
# trials, so that a climb can go on. If nothing else will do, they may take so many seconds.
_SHARE_FOR_RARE, _TRIALS_FOR_RARE, _MOST_FOR_RARE = 0.04, 4, 3.0
# Errors fall by 1.4 from rung to rung. The first one within this factor of a given error has about
# that error.
_NEAR_ENOUGH = 1.3
# However small its budget, a search takes about as long as so many simulations for a result.
_FEWEST_RESULTS = 10


@dataclass
class Bench:
    runner: Runner
    goal: Goal
    doubts: tuple[str, ...] = ()
    """Notes on a line that `settle` could not show to have settled."""
    stream: str = ""
    """If set, all trials draw the same random numbers, so noise alone changes them smoothly."""
    _lengthened: Job | None = None
    """It has the warm-up and the links that each run has turned out to need."""
    _costs: dict[Repeater, float] = field(default_factory=dict)
    _solved: dict[Repeater, Candidate | None] = field(default_factory=dict)
    _sampled: set[Repeater] = field(default_factory=set)

    def measure(
        self, line: Repeater, effort: Effort, seed: int, budget: Budget
    ) -> Candidate | None:
        """A chain is sampled first as that is quicker, but its analysis sees rare links too."""
        if (effort.is_final or is_quickly_exact(line)) and (exact := self._solution(line)):
            return exact
        if not self._is_affordable(line, effort, budget):
            return self._solution(line)
        (job, runs), fidelity = self._work(line, effort, seed), self.goal.link_fidelity
        budget.spend(_seconds(job, runs))
        if not self._sampled:
            self._announce(line)
        self._sampled.add(line)
        try:
            if fidelity is None:
                return self.goal.judged(Candidate(line, self.runner.sample(job, runs)))
            result, tally = self.runner.tally(job, runs, fidelity)
            return self.goal.judged(Candidate(line, result, tally=tally))
        except Undeliverable:
            return None

    def price(self, line: Repeater, effort: Effort) -> float:
        """Planning a simulation of a line that is solved would compile an engine for nothing."""
        is_solved = is_quickly_exact(line) and self._solution(line) is not None
        if is_solved or self._cost(line) == math.inf:
            return 0.0
        return _seconds(*self._work(line, effort, 0))

    def settle(self, line: Repeater, effort: Effort, seed: int) -> None:
        """Test this line for drift. If it needs a longer warm-up, all later results get that."""
        if self._solution(line) is None and self._cost(line) < math.inf:
            sample = self.runner.settled(*self._work(line, effort, seed))
            self.doubts = sample.doubts
            self._lengthened = sample.job if sample.job.warm_up else None

    def is_exact(self, line: Repeater, free: Collection[str]) -> bool:
        return self._means_will_do(line) and stays_exact(line, free)

    def knobs(self, line: Repeater) -> dict[str, Knob]:
        return knobs.knobs(line)

    def changed(self, line: Repeater, values: Mapping[str, float]) -> Repeater | None:
        return knobs.turned(line, values)

    def first_guess(self, line: Repeater, free: Collection[str]) -> Repeater:
        return knobs.first_guess(line, free)

    def easier(self, line: Repeater, free: Collection[str]) -> Repeater | None:
        return knobs.loosened(line, free)

    def like(
        self, line: Repeater, free: Collection[str], good: Sequence[Repeater]
    ) -> Repeater | None:
        return knobs.like_its_nearest(line, free, good)

    def _announce(self, line: Repeater) -> None:
        """A line can be so long that the few simulations which a result needs exceed any budget."""
        work = [self._work(line, Effort(CLOSE, is_final=True), 0)]
        announce(Forecast.under_way() or Forecast(), work, workers=None, times=_FEWEST_RESULTS)

    def _means_will_do(self, line: Repeater) -> bool:
        """The analysis gives only means, but the links of a direct link are all alike."""
        return self.goal.link_fidelity is None or not line.repeaters

    def _solution(self, line: Repeater) -> Candidate | None:
        if line not in self._solved:
            found = exactly(line) if self._means_will_do(line) and is_exact(line) else None
            if found and (fidelity := self.goal.link_fidelity) is not None:
                found = replace(found, tally=Tally.of_equal_links(fidelity, found.performance))
            self._solved[line] = found and self.goal.judged(found)
        return self._solved[line]

    def _is_affordable(self, line: Repeater, effort: Effort, budget: Budget) -> bool:
        """A bound on the cost comes first, as even the pilot run of rare deliveries is long."""
        is_needed = effort.insists or line in self._sampled
        spare = max(_SHARE_FOR_RARE * budget.left, _TRIALS_FOR_RARE * effort.seconds)
        seconds = _MOST_FOR_RARE if is_needed else spare
        usual = _WASTEFUL * (line.repeaters + 1) * 2 ** all_levels(line)
        most = max(usual, min(seconds, _MOST_FOR_RARE) * speed(line) / _LEAST_DELIVERIES)
        if least_cost(line) > most:
            return False
        if line not in self._costs:
            pilot = min(HASTY_PILOT_DELIVERIES * self._cost(line), PILOT_BUDGET)
            budget.spend(pilot / speed(line))
        return self._cost(line) <= most

    def _cost(self, line: Repeater) -> float:
        """The remote links that it generates for each delivery."""
        if line not in self._costs:
            try:
                self._costs[line] = _outlook(line).cost
            except Undeliverable:
                self._costs[line] = math.inf
        return self._costs[line]

    def _work(self, line: Repeater, effort: Effort, seed: int) -> tuple[Job, int]:
        """The job and its number of runs."""
        outlook, runs = _outlook(line), effort.runs
        more = 1 if self.goal.link_fidelity is None else _WITHOUT_CONTROLS
        generated = more * effort.seconds * speed(line)
        deliveries = max(_LEAST_DELIVERIES, min(more * effort.samples, generated / outlook.cost))
        links = math.ceil(max(deliveries / runs, _MEMORIES_PER_RUN * outlook.memory))
        job = Job(repeater=line, links=links, seed=seed, estimator="controlled")
        if line.matching == "lifo":
            most = _MOST_WARM_UP * links * outlook.cost
            most = min(most, generated / runs) if effort.is_final else most
            job = replace(job, most_warm_up=math.ceil(most))
        if not effort.is_final:
            return self._in_haste(job, effort)
        if (longer := self._lengthened) and not outlook.empties:
            job = replace(job, warm_up=longer.warm_up, links=max(links, longer.links))
        return job, runs

    def _in_haste(self, job: Job, effort: Effort) -> tuple[Job, int]:
        job = replace(job, stream=self.stream, is_hasty=True)
        can_share = not is_single(job.repeater) and self.goal.link_fidelity is None
        if not (can_share and job.outlook.warm_up > _WORTH_SHARING * job.links):
            return job, effort.runs
        shortest = _SHORTEST_PART * job.outlook.queue_warm_up * (1 + (effort.rung > GLANCE))
        return replace(job, links=max(job.links, math.ceil(shortest)), parts=effort.runs), 1


def _seconds(job: Job, runs: int) -> float:
    return SETTING_UP + runs * job.seconds_per_run


def _outlook(line: Repeater) -> Outlook:
    return Job(repeater=line, links=1, is_hasty=True).outlook


def exactly(line: Repeater) -> Candidate | None:
    """None also for a chain of a kind that the analysis covers, but too large for it."""
    try:
        return Candidate(line, markov.exact(line))
    except markov.NotApplicable:
        return None


def trials_for(
    goal: Goal, seed: int, seconds: float, runner: Runner | Executor, progress: Progress = silent
) -> Trials[Candidate]:
    """With only an executor, the simulations are kept nowhere."""
    runner = runner if isinstance(runner, Runner) else Runner(Store(), runner)
    return Trials(Bench(runner, goal), goal, seed, Budget(seconds, progress))


@contextmanager
def open_trials(
    goal: Goal,
    seed: int,
    seconds: float,
    *,
    workers: int | None,
    client: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool | Progress = False,
) -> Iterator[Trials[Candidate]]:
    """The keywords are those of `design`."""
    with (
        as_asked(progress) as tell,
        open_executor(workers=workers, scheduler=client) as execute,
        open_store(None if out is None else Path(out)) as store,
    ):
        yield trials_for(goal, seed, seconds, Runner(store, execute), tell)


def confirmed(
    trials: Trials[Candidate], entrant: Entrant[Candidate], error: float, least: int, most: int
) -> Entrant[Candidate]:
    """With the figures of a result: on a seed that nothing else uses, and tested for drift.

    It aims at this relative `error`, on the rungs from `least` to `most` that the budget allows.
    A short trial can understate its noise, and a longer one then follows.
    """
    assert isinstance(trials.bench, Bench)
    rung, aim = -1, _NEAR_ENOUGH * error
    while True:
        is_hopeful = trials.judge.score(entrant.trial, -LUCK).meets_goal
        wanted = trials.rung_with(aim, entrant, most) if is_hopeful else least
        if (higher := trials.rung_for(entrant.design, 1, least, wanted)) <= rung:
            return entrant
        rung = higher
        trials.bench.settle(entrant.design, Effort(rung, is_final=True), trials.seed + 2)
        entrant = trials.afresh(entrant, rung, again=True)


def doubts_of(trials: Trials[Candidate]) -> tuple[str, ...]:
    """The notes from the last line that was `confirmed`."""
    assert isinstance(trials.bench, Bench)
    return trials.bench.doubts
