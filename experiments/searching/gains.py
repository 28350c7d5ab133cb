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


@dataclass(frozen=True)
class Comparison:
    retuner: Retuner
    budget: Budget
    baseline: Candidate
    """The hardware as it is, at its best cutoffs."""
    cut_short: bool
    """As in `Tuned`, for the baseline."""

    @property
    def figure(self) -> str:
        return "key_rate" if self.baseline.key_rate > 0 else "fidelity"

    def level(self, candidate: Candidate | None) -> Measured:
        return ranked(candidate, self.figure)

    def gain(self, after: Measured) -> dict[str, float]:
        """The columns of a table."""
        before = self.level(self.baseline)
        return {"gain": after.value - before.value, "gain_sem": math.hypot(after.sem, before.sem)}

    def tuned(self, line: Repeater, *, nearby: bool) -> Tuned:
        return self.retuner.optimized(line, self.budget.tuning(line), nearby=nearby)

    def briefly(self, line: Repeater) -> Candidate | None:
        return self.retuner.measured(line, self.budget.brief(line))

    def at_length(self, line: Repeater) -> Candidate | None:
        return self.retuner.measured(line, self.budget.long(line), again=True)
