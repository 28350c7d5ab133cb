"""A design's figures: exact where that is quick, and else simulated with a chosen effort."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

import markov
from experiments.running.runner import Runner
from experiments.searching.candidates import Candidate, is_exact, is_quickly_exact
from experiments.searching.objectives import KEY_RATE, Goal
from experiments.searching.rarity import least_cost
from netsim.interface import PILOT_DELIVERIES, Job, Tally, Undeliverable
from qmux import Repeater


class Effort(NamedTuple):
    deliveries: float
    """The relative error of a key rate is about twice the inverse of their square root."""
    generated: float
    """Remote links. Where deliveries are rare, this ends the simulation first."""
    runs: int
    is_steady: bool = True
    """If not, most of the warm-up is left out. Such figures are biased, and are never shown."""

    def shortened(self, deliveries: float) -> "Effort":
        """With no more deliveries than these, rounded up so that similar efforts are equal."""
        enough = ROUGH.deliveries * 2.0 ** np.ceil(np.log2(max(deliveries / ROUGH.deliveries, 1)))
        return self._replace(deliveries=min(self.deliveries, float(enough)))


GLANCE = Effort(500, 2e4, 4, is_steady=False)
ROUGH = Effort(2e3, 6e4, 6)
CLOSE = Effort(2e4, 6e5, 8)
FINE = Effort(1e5, 3e6, 12)
FINAL = Effort(1e6, 3e7, 24)

# A run must be several times longer than its links stay correlated.
_MEMORIES_PER_RUN = 4
# The bottom of a LIFO stack can need a hundred times a run's length to settle. It gets so many.
_MOST_WARM_UP = 4
# A glance leaves out this share of a warm-up and then counts at least as much. By the middle of
# what it counts, a twelfth of the empty start is left.
_WARM_UP_OF_A_GLANCE = 1 / 6
# Fewer deliveries than this cannot tell two designs apart.
_LEAST_DELIVERIES = 200
# A design whose shortest meaningful simulation generates more links than this is left out.
_MOST_GENERATED = 2e7
# A climb goes on to ever rarer deliveries only while the search has generated fewer links than
# this, which take about ten seconds. Its next move takes about so many deliveries, with its pilots.
_PATIENCE, _DELIVERIES_OF_A_MOVE = 3e7, 10_000
# After that, it stops where so many links are lost for each one that is used.
_WASTEFUL = 30
# A link takes about so many times as long in asynchronous timing, and counts for as many.
_WITHOUT_SLOTS = 2
# After twice its patience, a search makes its longer simulations so many times shorter.
_HURRY = 3


@dataclass
class Evaluator:
    runner: Runner
    on_result: Callable[[Candidate], None] = lambda candidate: None
    goal: Goal = KEY_RATE
    too_rare: list[Repeater] = field(default_factory=list)
    _generated: float = 0.0
    _known: dict[tuple[str, Effort | None, int], Candidate | None] = field(default_factory=dict)

    def __call__(self, repeater: Repeater, effort: Effort, seed: int) -> Candidate | None:
        """None if deliveries are too rare to sample."""
        if (effort == FINAL or is_quickly_exact(repeater)) and (exact := self.solved(repeater)):
            return exact
        key = repeater.fingerprint, effort, seed
        return self._once(key, lambda: self._simulated(repeater, effort, seed), effort.is_steady)

    def is_too_dear(self, candidate: Candidate) -> bool:
        """Whether the search cannot afford designs that deliver more rarely than this one."""
        line = candidate.repeater
        if candidate.method == "exact":
            return False
        patient = (_PATIENCE - self._generated) / _DELIVERIES_OF_A_MOVE
        if cost(line) <= max(patient, _WASTEFUL * (line.repeaters + 1) * 2**line.distill):
            return False
        self.too_rare.append(line)
        return True

    @property
    def is_exhausted(self) -> bool:
        """Whether the search has gone on for so long that it should only finish what it must."""
        return self._generated > 2 * _PATIENCE

    def renew_patience(self) -> None:
        """For a search that follows other work, which may use up only half of its patience."""
        self._generated = min(self._generated, _PATIENCE / 2)

    def solved(self, repeater: Repeater) -> Candidate | None:
        """The exact figures, however long they take, or None if there are none."""
        needs_single_links = self.goal.link_fidelity is not None and repeater.repeaters > 0
        if needs_single_links or not is_exact(repeater):  # The analysis gives only means.
            return None
        return self._once((repeater.fingerprint, None, 0), lambda: self._solved(repeater))

    def _solved(self, repeater: Repeater) -> Candidate | None:
        found, fidelity = exactly(repeater), self.goal.link_fidelity
        if found and fidelity is not None:  # The links of a direct link are all alike.
            return replace(found, tally=Tally.of_equal_links(fidelity, found.performance))
        return found

    def _once(
        self,
        key: tuple[str, Effort | None, int],
        work: Callable[[], Candidate | None],
        is_reported: bool = True,
    ) -> Candidate | None:
        if key not in self._known:
            found = work()
            found = self._known[key] = found and self.goal.judged(found)
            if found and is_reported:
                self.on_result(found)
        return self._known[key]

    def _simulated(self, repeater: Repeater, effort: Effort, seed: int) -> Candidate | None:
        if self.is_exhausted and effort.generated > ROUGH.generated:
            effort = effort._replace(generated=effort.generated / _HURRY)
        try:
            if links := _links_per_run(repeater, effort):
                job = _job(repeater, links, effort, seed)
                self._generated += _work(job, effort.runs)
                if (fidelity := self.goal.link_fidelity) is None:
                    return Candidate(repeater, self.runner.sample(job, effort.runs))
                result, tally = self.runner.tally(job, effort.runs, fidelity)
                return Candidate(repeater, result, tally=tally)
        except Undeliverable:
            pass
        self.too_rare.append(repeater)
        return None


def exactly(repeater: Repeater) -> Candidate | None:
    """None also for a chain of a kind that the analysis covers, but too large for it."""
    try:
        return Candidate(repeater, markov.exact(repeater))
    except markov.NotApplicable:
        return None


def cost(line: Repeater) -> float:
    """The remote links that it generates for each delivery."""
    return Job(repeater=line, links=1).outlook.cost


def _work(job: Job, runs: int) -> float:
    """In remote links of slotted timing, with those of the pilot run that plans the job."""
    generated = runs * job.generated_per_run + PILOT_DELIVERIES * job.outlook.cost
    return generated * (1 if job.repeater.timing == "slotted" else _WITHOUT_SLOTS)


def _job(repeater: Repeater, links: int, effort: Effort, seed: int) -> Job:
    job = Job(repeater=repeater, links=links, seed=seed)
    if repeater.matching == "lifo":
        most = min(effort.generated / effort.runs, _MOST_WARM_UP * links * job.outlook.cost)
        job = replace(job, most_warm_up=math.ceil(most))
    if effort.is_steady or job.outlook.empties:  # A run that ends empty needs no warm-up.
        return job
    discard = math.ceil(_WARM_UP_OF_A_GLANCE * job.outlook.warm_up)
    return replace(job, estimator="paper", discard=discard, links=discard + max(discard, job.links))


def _links_per_run(repeater: Repeater, effort: Effort) -> int:
    """0 if no meaningful simulation is affordable."""
    if _LEAST_DELIVERIES * least_cost(repeater) > _MOST_GENERATED:
        return 0
    outlook = Job(repeater=repeater, links=1).outlook
    if _LEAST_DELIVERIES * outlook.cost > _MOST_GENERATED:
        return 0
    deliveries = max(_LEAST_DELIVERIES, min(effort.deliveries, effort.generated / outlook.cost))
    return math.ceil(max(deliveries / effort.runs, _MEMORIES_PER_RUN * outlook.memory))
