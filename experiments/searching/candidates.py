"""Designs, how they are evaluated, and which of two is better."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import markov
import netsim
from experiments.running.derived import with_optics
from experiments.writing.values import parameters
from markov.interface import why_not_exact
from netsim.interface import Job, Undeliverable
from qmux import Performance, Repeater
from qmux.performance import FIGURES, key_margin

# Remote links to generate for one simulated design, while searching and when confirming.
SEARCH_EFFORT = 2e6
CONFIRM_EFFORT = 6e7
# Enough runs for error bars that can be compared, and few enough that their warm-ups stay cheap.
_RUNS = 24
# A run must be several times longer than its links stay correlated, and is never shorter than this.
_MEMORIES_PER_RUN, _LEAST_LINKS = 4, 5
# A design whose shortest meaningful simulation costs this many times the effort is left out.
_MOST_OVERRUN = 200


@dataclass(frozen=True)
class Candidate:
    """A design with its figures, which are a `netsim.Result` if they were simulated."""

    repeater: Repeater
    performance: Performance

    @property
    def method(self) -> str:
        return "simulated" if isinstance(self.performance, netsim.Result) else "exact"

    @property
    def family(self) -> str:
        words = [parameters(self.repeater)["policy"], self.repeater.matching]
        return ", ".join(words + ["storage cutoff"] * (self.repeater.c_memory < math.inf))

    @property
    def key_rate(self) -> float:
        return self.performance.key_rate

    def error(self, figure: str) -> float:
        """The standard error, which is 0 for an exact figure."""
        return getattr(self.performance, f"{figure}_sem", 0.0)

    def at_least(self, figure: str, errors: float = 2) -> float:
        return float(getattr(self.performance, figure)) - errors * self.error(figure)

    def entry(self) -> dict[str, Any]:
        """What `--json` prints."""
        entry: dict[str, Any] = {"repeater": self.repeater, "method": self.method}
        for name in FIGURES:
            entry |= {name: getattr(self.performance, name), f"{name}_sem": self.error(name)}
        return entry | with_optics(self.repeater, {self.method: entry})


class Score(NamedTuple):
    """Designs that miss the goal are ordered by how close they come, which guides the search."""

    meets_goal: bool
    value: float


def score(candidate: Candidate | None, min_fidelity: float | None, errors: float = 2) -> Score:
    """Simulated figures count `errors` standard errors low, so that luck does not win."""
    if candidate is None:
        return Score(False, -math.inf)
    if min_fidelity is not None:
        fidelity = candidate.at_least("fidelity", errors)
        if fidelity < min_fidelity - 1e-12:
            return Score(False, fidelity)
        return Score(True, candidate.at_least("rate", errors))
    if (key_rate := candidate.at_least("key_rate", errors)) > 0:
        return Score(True, key_rate)
    x, z = (min(0.5, candidate.at_least(name, -errors)) for name in ("qber_x", "qber_z"))
    return Score(False, min(0, key_margin(x, z)))


def is_exact(repeater: Repeater, **changes: Any) -> bool:
    """Whether the exact analysis covers this kind of design."""
    return not why_not_exact(replace(repeater, **changes) if changes else repeater)


def evaluate(repeater: Repeater, effort: float, seed: int, workers: int | None) -> Candidate | None:
    """Exactly if that applies, else by simulation. None if deliveries are too rare to sample."""
    try:
        return Candidate(repeater, markov.exact(repeater))
    except markov.NotApplicable:
        pass
    job = Job(repeater=repeater, links=1)
    try:
        affordable = effort / job.outlook.cost / _RUNS
    except Undeliverable:
        return None
    links = math.ceil(max(affordable, _MEMORIES_PER_RUN * job.outlook.memory, _LEAST_LINKS))
    if (links + job.deliveries_per_run) * job.outlook.cost * _RUNS > _MOST_OVERRUN * effort:
        return None
    result = netsim.simulate(repeater, runs=_RUNS, links=links, seed=seed, workers=workers)
    return Candidate(repeater, result)
