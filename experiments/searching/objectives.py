"""The goals of a search. All that differs from one goal to another is in its class."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

from experiments.searching import heights
from experiments.searching.candidates import WORST, Candidate, Score
from experiments.writing.values import chips_text
from markov.interface import at_best, key_loss
from netsim.interface import Measured
from qmux import Performance, Repeater
from qmux.performance import key_margin

# Tuning keeps three standard errors from an edge, so that its winner passes the ranking, which asks
# for two.
ERRORS_FROM_THE_EDGE = 3
# With a larger relative error in the goal's figure, noise can hide a gain of several percent.
_CLEAR_PEAK = 0.05
# So far below the threshold, as the score counts, no other cutoffs would give key either.
_FAR_FROM_KEY = -0.2
# Decay can raise a lower fidelity up to this, as when it dephases Psi+.
_FIDELITY_OF_NOISE = 0.5
_ROUNDING = 1e-12


class Goal(ABC):
    """A figure to make as high as possible. It is 0 for a design that misses the goal."""

    figure: ClassVar[str]
    """Its name, as in a table."""
    unit: ClassVar[str]
    has_edge: ClassVar[bool] = False
    """Whether the best design lies at an edge, where the fidelity is only just enough."""

    def measure(self, candidate: Candidate) -> Measured:
        """The figure and its standard error."""
        return Measured(getattr(candidate.performance, self.figure), candidate.error(self.figure))

    def score(self, candidate: Candidate | None, errors: float = 2) -> Score:
        """How well a design meets the goal.

        A simulated design can look good by chance, so `errors` standard errors are subtracted from
        its figures. A negative number adds them, which gives the most that one can hope for.
        """
        return WORST if candidate is None else self._score(candidate, errors)

    @abstractmethod
    def _score(self, candidate: Candidate, errors: float) -> Score: ...

    @abstractmethod
    def height(self, typical: Candidate) -> heights.Height:
        """What a search by simulation climbs, among designs with errors like those of this one."""

    def at_best(self, line: Repeater, *, any_c_local: bool = False) -> Performance:
        """Figures that no way of running this line can beat, as far as the goal is concerned."""
        if any_c_local:  # No cutoff beats a memory that needs none.
            line = replace(line, n_coh_active=inf, c_local=inf)
        return at_best(line)

    @abstractmethod
    def loss(self, links: Performance) -> float:
        """Minus the most that such links give, or else how far they miss the goal, from 0 to 1."""

    def are_too_noisy(self, links: Performance) -> bool:
        """Whether such links miss the goal at any rate."""
        return self.loss(links) >= 0

    def needs_more_links(self, missing: Candidate, to_beat: float) -> bool:
        """Whether a design must get better links, and already has too few to beat this figure."""
        return missing.performance.rate < to_beat

    def is_clear(self, peak: Candidate, *, is_finest: bool) -> bool:
        """Whether the simulations were long enough to come within a few percent of the peak."""
        value, sem = self.measure(peak)
        if value > 0:
            return bool(sem <= _CLEAR_PEAK * value)
        return self.score(peak, errors=0).value < _FAR_FROM_KEY

    @abstractmethod
    def why_missed(self, ranking: list[Candidate]) -> str:
        """The note for a ranking in which no design meets the goal."""


@dataclass(frozen=True)
class KeyRate(Goal):
    """The highest asymptotic key rate."""

    figure = "key_rate"
    unit = "bit/s"

    def _score(self, candidate: Candidate, errors: float) -> Score:
        if (key_rate := candidate.at_least("key_rate", errors)) > 0:
            return Score(True, key_rate)
        return Score(False, min(0, key_margin(*_error_rates(candidate, errors))))

    def height(self, typical: Candidate) -> heights.Height:
        return heights.of_key

    def loss(self, links: Performance) -> float:
        return key_loss(links)

    def why_missed(self, ranking: list[Candidate]) -> str:
        return f"no design gives key with {_chips(ranking[0].repeater)}"


KEY_RATE = KeyRate()


@dataclass(frozen=True)
class RateAtFidelity(Goal):
    """The highest rate at which the mean fidelity is at least `fidelity`."""

    fidelity: float
    figure = "rate"
    unit = "links/s"
    has_edge = True

    def _score(self, candidate: Candidate, errors: float) -> Score:
        fidelity = candidate.at_least("fidelity", errors)
        if fidelity < self.fidelity - _ROUNDING:
            return Score(False, fidelity)
        return Score(True, candidate.at_least("rate", errors))

    def height(self, typical: Candidate) -> heights.Height:
        """It aims half an error further from the edge than it must, so that most moves pass."""
        spare = (ERRORS_FROM_THE_EDGE + 0.5) * typical.error("fidelity")
        return heights.of_rate_at(self.fidelity + spare)

    def loss(self, links: Performance) -> float:
        lacking = self.fidelity - links.fidelity
        is_missed = lacking > _ROUNDING and self.fidelity > _FIDELITY_OF_NOISE
        return lacking if is_missed else -links.rate

    def is_clear(self, peak: Candidate, *, is_finest: bool) -> bool:
        """Shorter simulations keep well away from the edge."""
        return is_finest and self.score(peak).meets_goal

    def why_missed(self, ranking: list[Candidate]) -> str:
        highest = max(candidate.performance.fidelity for candidate in ranking)
        return (
            f"a fidelity of {self.fidelity:g} cannot be reached. The highest that the search "
            f"found is {highest:.6g}"
        )


def _error_rates(candidate: Candidate, errors: float) -> tuple[float, float]:
    """Near another Bell state a QBER is close to 1, and gives as much key as one close to 0."""

    def of(name: str) -> float:
        qber: float = getattr(candidate.performance, name)
        return min(0.5, min(qber, 1 - qber) + errors * candidate.error(name))

    return of("qber_x"), of("qber_z")


def _chips(line: Repeater) -> str:
    return chips_text([2 * each.m for each in line.hardware or (line,)])
