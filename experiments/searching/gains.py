"""The hardware as it is, and what an improved line gains over it."""

import math
from dataclasses import dataclass

from experiments.searching.budget import Budget
from experiments.searching.candidates import Candidate
from experiments.searching.retuning import Retuner, Tuned
from netsim.interface import Measured
from qmux import Repeater, bell


def ranked(candidate: Candidate | None, figure: str) -> Measured:
    """A figure and its error. The fidelity is with the Bell state that the links are nearest."""
    if candidate is None:
        return Measured(math.nan, math.nan)
    if figure == "key_rate":
        return Measured(candidate.key_rate, candidate.error("key_rate"))
    return Measured(*bell.nearest_to_result(vars(candidate.performance))[1:])


def peak(best: Tuned) -> Measured:
    """The key rate at the very best cutoffs. Its error allows for the search having missed them."""
    key, sem = ranked(best.candidate, "key_rate")
    is_exact = best.candidate is not None and best.candidate.method == "exact"
    return Measured(key, 0.0 if is_exact else math.hypot(sem, best.shortfall))


@dataclass(frozen=True)
class Comparison:
    retuner: Retuner
    budget: Budget
    baseline: Candidate
    """The hardware as it is, at its best cutoffs."""
    start: Tuned
    """The same, with how its search went."""

    @property
    def figure(self) -> str:
        return "key_rate" if self.baseline.key_rate > 0 else "fidelity"

    def level(self, candidate: Candidate | None) -> Measured:
        return ranked(candidate, self.figure)

    def gain(self, after: Measured, *, is_retuned: bool = False) -> dict[str, float]:
        """The columns of a table. A line at cutoffs of its own is compared with the peak."""
        before = peak(self.start) if is_retuned else self.level(self.baseline)
        return {"gain": after.value - before.value, "gain_sem": math.hypot(after.sem, before.sem)}

    def tuned(self, line: Repeater, *, nearby: bool, times: float = 1) -> Tuned:
        return self.retuner.optimized(line, self.budget.tuning(line, times), nearby=nearby)

    def briefly(self, line: Repeater) -> Candidate | None:
        return self.retuner.measured(line, self.budget.brief(line))

    def at_length(self, line: Repeater) -> Candidate | None:
        return self.retuner.measured(line, self.budget.long(line), again=True)
