"""The goals of a search. All that differs from one goal to another is in its class."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, ClassVar

from experiments.running.session import Session
from experiments.searching import heights
from experiments.searching.best_link import best_fidelity
from experiments.searching.candidates import Candidate, Family, among_its_like
from experiments.searching.finite_keys import log_cost
from experiments.searching.methods.constants import CLEAR_PEAK, FROM_THE_EDGE, LUCK
from experiments.searching.methods.trials import WORST, Height, Score
from experiments.writing.values import chips_text
from markov.interface import at_best, key_loss
from netsim.interface import Measured, Tally
from qmux import Performance, Repeater, bell
from qmux._inputs import checks
from qmux.finite_key import error_rate, fewest_sifted_bits
from qmux.performance import key_margin
from qmux.states import Floats

# A climb stays three and a half errors from an edge, and misjudges it by up to two more. All of
# that is lost, whereas errors near a smooth peak cost only a fraction of their size.
_WEIGHT_AT_THE_EDGE = 6
# The rate of good links peaks where they start to fail, in a kink that parabolas place less well.
_WEIGHT_AT_A_KINK = 2
# Links that have less than this share of the allowed infidelity gain nothing from having less.
_WELL_WITHIN = 0.9
# So far below the threshold, as the score counts, no other cutoffs would give key either.
_FAR_FROM_KEY = -0.2
# Decay can raise a lower fidelity up to this, as when it dephases Psi+.
_FIDELITY_OF_NOISE = 0.5
_ROUNDING = 1e-12
# A finite key starts abruptly, so a bound needs its slack in the links and not only in the bits.
_MORE_LINKS = 1.1
_SEEKS = {
    "min_fidelity": "the most links at a mean fidelity",
    "min_link_fidelity": "the most links that each reach a fidelity",
    "duration": "the most secret bits in one session",
    "target_key_rate": "the fewest chips for an asymptotic key rate",
}


class Goal(ABC):
    """A figure to make as high as possible, and the `Judge` of a search for it."""

    figure: ClassVar[str]
    """Its name, as in a table."""
    unit: ClassVar[str]
    has_edge: ClassVar[bool] = False
    """Whether the best design lies at an edge, where the fidelity is only just enough."""

    @property
    def settings(self) -> dict[str, float]:
        """The arguments of `design` that ask for it."""
        return {}

    @property
    def legend(self) -> str:
        """A sentence on what the figure counts, if its name does not say so."""
        return ""

    @property
    def link_fidelity(self) -> float | None:
        """The fidelity at which a simulation must tally single links, if means will not do."""
        return None

    def measure(self, candidate: Candidate) -> Measured:
        """The figure and its standard error."""
        return candidate.figure(self.figure)

    def judged(self, candidate: Candidate) -> Candidate:
        """The same design, with this goal's figure as what it has `achieved`."""
        return replace(candidate, sought=self.figure, _achieved=partial(self.measure, candidate))

    def achievement(self, candidate: Candidate) -> str:
        """The figure to three digits, with its unit."""
        figure = self.measure(candidate).value
        return f"{float(f'{figure:.3g}'):g} {self.unit}"  # 4050, and not 4.05e+03.

    def score(self, candidate: Candidate | None, errors: float = LUCK) -> Score:
        """How well a design meets the goal.

        A simulated design can look good by chance, so `errors` standard errors are subtracted from
        its figures. A negative number adds them, which gives the most that one can hope for.
        """
        return WORST if candidate is None else self._score(candidate, errors)

    @abstractmethod
    def _score(self, candidate: Candidate, errors: float) -> Score: ...

    @abstractmethod
    def height(self, typical: Candidate) -> Height:
        """What a search by simulation climbs, among designs with errors like those of this one."""

    def at_best(self, line: Repeater, *, any_c_local: bool = False) -> Performance:
        """Figures that no way of running this line can beat, as far as the goal is concerned."""
        if any_c_local:  # No cutoff beats a memory that needs none.
            line = replace(line, n_coh_active=math.inf, c_local=math.inf)
        return at_best(line)

    @abstractmethod
    def loss(self, links: Performance) -> float:
        """Minus the most that such links give, or else how far they miss the goal, from 0 to 1."""

    def are_too_noisy(self, links: Performance) -> bool:
        """Whether such links miss the goal at any rate."""
        return self.loss(links) >= 0

    def is_too_slow(self, candidate: Candidate, to_beat: float) -> bool:
        return candidate.performance.rate < to_beat

    def figures(self, candidate: Candidate) -> Floats:
        return heights.figures_of(candidate)

    def errors(self, candidate: Candidate) -> Floats:
        """Only the scatter hides a peak, but the whole error must fit beside an edge."""
        return heights.errors_in_favour(candidate if self.has_edge else among_its_like(candidate))

    def doubts(self, errors: Floats) -> Floats:
        return errors

    def at_the_cutoffs_of(self, tuned: Candidate) -> "Goal":
        """What ranks similar lines that have the cutoffs of this one, and not their own best."""
        return self

    def result(self, family: Family) -> Candidate:
        """Its best design, which counts as tuned at a clear peak or if that misses by far."""
        score = self.score(family.trial, errors=0)
        is_clear = family.noise <= CLEAR_PEAK or score < Score(False, _FAR_FROM_KEY)
        return replace(family.found, tuned=family.is_peak and is_clear and not family.is_blocked)

    def why_missed(self, ranking: list[Candidate], is_sure: bool) -> str:
        """The note for a ranking in which no design meets the goal.

        Unless the search `is_sure`, it has stopped early somewhere and may have missed one.
        """
        return f"{_no_key(is_sure)} with {_chips(ranking[0].repeater)}"


@dataclass(frozen=True)
class KeyRate(Goal):
    """The highest asymptotic key rate."""

    figure = "key_rate"
    unit = "bit/s"

    def _score(self, candidate: Candidate, errors: float) -> Score:
        if (key_rate := candidate.at_least("key_rate", errors)) > 0:
            return Score(True, key_rate)
        return Score(False, min(0, key_margin(*_error_rates(candidate, errors))))

    def height(self, typical: Candidate) -> Height:
        margin = key_margin(*_error_rates(typical, 0))
        return partial(heights.of_key, tolerance=heights.tolerance_at(margin))

    def loss(self, links: Performance) -> float:
        return key_loss(links)


KEY_RATE = KeyRate()


@dataclass(frozen=True)
class RateAtFidelity(Goal):
    """The highest rate at which the mean fidelity is at least `fidelity`."""

    fidelity: float
    figure = "rate"
    unit = "links/s"
    has_edge = True

    @property
    def settings(self) -> dict[str, float]:
        return {"min_fidelity": self.fidelity}

    def _score(self, candidate: Candidate, errors: float) -> Score:
        fidelity = candidate.at_least("fidelity", errors)
        if fidelity < self.fidelity - _ROUNDING:
            return Score(False, fidelity)
        return Score(True, candidate.at_least("rate", errors))

    def height(self, typical: Candidate) -> Height:
        """It aims half an error further from the edge than it must, so that most moves pass."""
        spare = (FROM_THE_EDGE + 0.5) * typical.error("fidelity")
        return heights.of_rate_at(self.fidelity + spare, typical.performance.fidelity)

    def loss(self, links: Performance) -> float:
        lacking = self.fidelity - links.fidelity
        is_missed = lacking > _ROUNDING and self.fidelity > _FIDELITY_OF_NOISE
        return lacking if is_missed else -links.rate

    def doubts(self, errors: Floats) -> Floats:
        weighted = errors.copy()
        weighted[3] *= _WEIGHT_AT_THE_EDGE
        return weighted

    def at_the_cutoffs_of(self, tuned: Candidate) -> Goal:
        return _BackAtTheEdge(self.fidelity) if self.score(tuned, -LUCK).meets_goal else self

    def why_missed(self, ranking: list[Candidate], is_sure: bool) -> str:
        highest = max(candidate.performance.fidelity for candidate in ranking)
        verb = "cannot be" if is_sure else "was not"
        return (
            f"a fidelity of {self.fidelity:g} {verb} reached. The highest that the search "
            f"found is {highest:.6g}"
        )


class _BackAtTheEdge(RateAtFidelity):
    """Other cutoffs will bring a line back to the edge, trading rate for infidelity one to one."""

    def _score(self, candidate: Candidate, errors: float) -> Score:
        allowed = max(1 - self.fidelity, _ROUNDING)
        infidelity = max(1 - candidate.at_least("fidelity", errors), _WELL_WITHIN * allowed)
        return Score(True, candidate.at_least("rate", errors) * allowed / infidelity)


@dataclass(frozen=True)
class FidelityAtRate(Goal):
    """The best links at this `rate` or more, by their overlap with the nearest Bell state.

    What it scores is one over their infidelity.
    """

    rate: float
    figure = "fidelity"
    unit = ""
    has_edge = True

    def _score(self, candidate: Candidate, errors: float) -> Score:
        """It promises nobody the rate, so that may be short by its errors."""
        if (rate := candidate.at_least("rate", -LUCK)) < self.rate:
            return Score(False, rate / self.rate)
        _, fidelity, sem = bell.nearest_to_result(vars(candidate.performance))
        return Score(True, 1 / max(1 - fidelity + errors * sem, _ROUNDING))

    def figures(self, candidate: Candidate) -> Floats:
        figures = super().figures(candidate)
        figures[3] = 1 - bell.nearest_to_result(vars(candidate.performance)).fidelity
        return figures

    def doubts(self, errors: Floats) -> Floats:
        weighted = errors.copy()
        weighted[0] *= _WEIGHT_AT_THE_EDGE
        return weighted

    def height(self, typical: Candidate) -> Height:
        return heights.of_fidelity_at(self.rate)

    def loss(self, links: Performance) -> float:
        if links.rate < self.rate:
            return 1 - links.rate / self.rate
        fidelity = max(bell.nearest_to_result(vars(links)).fidelity, _FIDELITY_OF_NOISE)
        return -1 / max(1 - fidelity, _ROUNDING)

    def is_too_slow(self, candidate: Candidate, to_beat: float) -> bool:
        return False


@dataclass(frozen=True)
class SecretBits(Goal):
    """The longest key of one session."""

    session: Session
    figure = "secret_bits"
    unit = "secret bits"

    @property
    def settings(self) -> dict[str, float]:
        return self.session.settings

    @property
    def legend(self) -> str:
        duration, security = self.session
        return (
            f"The secret bits are those of one session of {duration:g} s, with "
            f"epsilon = {security.epsilon:g} and f = {security.f:g}."
        )

    def measure(self, candidate: Candidate) -> Measured:
        duration, security = self.session
        bits = candidate.performance.secret_bits(duration, **asdict(security))
        return bits if isinstance(bits, Measured) else Measured(bits, 0.0)

    def _score(self, candidate: Candidate, errors: float) -> Score:
        rate = max(0.0, candidate.at_least("rate", errors))
        return self._score_of(rate, error_rate(*_error_rates(candidate, errors)))

    def _score_of(self, rate: float, qber: float) -> Score:
        """The bits are not rounded, as the steps of a short key would hide its slope."""
        sifted = rate * self.session.duration / 2
        if (cost := log_cost(sifted, qber, self.session.security)) > 0:
            return Score(False, math.expm1(-cost))
        return Score(True, 1 - math.floor(sifted) * math.expm1(cost))

    def height(self, typical: Candidate) -> Height:
        sifted = typical.performance.rate * self.session.duration / 2
        cost = log_cost(sifted, error_rate(*_error_rates(typical, 0)), self.session.security)
        return heights.of_secret_bits(self.session, heights.tolerance_at(cost))

    def loss(self, links: Performance) -> float:
        return -self._score_of(_MORE_LINKS * links.rate, error_rate(links.qber_x, links.qber_z))[1]

    def are_too_noisy(self, links: Performance) -> bool:
        qber = error_rate(links.qber_x, links.qber_z)
        return fewest_sifted_bits(qber, self.session.security) == math.inf

    def is_too_slow(self, candidate: Candidate, to_beat: float) -> bool:
        """A design may also miss this goal for lack of links, and then longer cutoffs help."""
        sifted = candidate.performance.rate * self.session.duration / 2
        return sifted < to_beat and self.are_too_noisy(candidate.performance)

    def why_missed(self, ranking: list[Candidate], is_sure: bool) -> str:
        chips, duration = _chips(ranking[0].repeater), self.session.duration
        note = f"{_no_key(is_sure)} in a session of {duration:g} s with {chips}"
        if all(self.are_too_noisy(each.performance) for each in ranking):
            return note
        return f"{note}. A long enough session would give some"


@dataclass(frozen=True)
class RateAbove(Goal):
    """The highest rate of links that each have at least this `fidelity`."""

    fidelity: float
    figure = "rate_above"
    unit = "good links/s"
    has_edge = True

    @property
    def settings(self) -> dict[str, float]:
        return {"min_link_fidelity": self.fidelity}

    @property
    def legend(self) -> str:
        return f"A link is good if its own fidelity is at least {self.fidelity:g}."

    @property
    def link_fidelity(self) -> float:
        return self.fidelity

    def measure(self, candidate: Candidate) -> Measured:
        return _tally(candidate).rate_above

    def _score(self, candidate: Candidate, errors: float) -> Score:
        rate, sem = self.measure(candidate)
        if rate > max(0.0, errors * sem):
            return Score(True, rate - errors * sem)
        return Score(False, _tally(candidate).quantiles[-1])

    def doubts(self, errors: Floats) -> Floats:
        return _WEIGHT_AT_A_KINK * errors

    def height(self, typical: Candidate) -> Height:
        return heights.of_rate_above(self.fidelity)

    def at_best(self, line: Repeater, *, any_c_local: bool = False) -> Performance:
        """With the fidelity of the luckiest link, since the mean does not rule that one out."""
        links = super().at_best(line, any_c_local=any_c_local)
        return replace(links, fidelity=best_fidelity(line))

    def loss(self, links: Performance) -> float:
        return RateAtFidelity(self.fidelity).loss(links)

    def why_missed(self, ranking: list[Candidate], is_sure: bool) -> str:
        highest = max(_tally(each).quantiles[-1] for each in ranking)
        return (
            f"the search found no link with a fidelity of {self.fidelity:g}. The best link of "
            f"these designs has {highest:.6g}"
        )


def _tally(candidate: Candidate) -> Tally:
    assert candidate.tally is not None, "this goal's candidates must come from an Evaluator"
    return candidate.tally


def chosen_goal(**given: Any) -> Goal:
    """From the arguments of `design`, of which those that were left out are None.

    A `target_key_rate` is met by seeking the highest key rate at each number of chips.
    """
    given = {name: value for name, value in given.items() if value is not None}
    asked = [name for name in _SEEKS if name in given]
    if len(asked) > 1:
        one, other = asked[:2]
        raise ValueError(
            f"{one} and {other} are different goals, so give only one. The first seeks "
            f"{_SEEKS[one]}, and the second {_SEEKS[other]}"
        )
    if session := Session.of(given):
        return SecretBits(session)
    for name, kind in (("min_fidelity", RateAtFidelity), ("min_link_fidelity", RateAbove)):
        if name in given:
            return kind(checks.fraction(name, given[name]))
    return KEY_RATE


def _error_rates(candidate: Candidate, errors: float) -> tuple[float, float]:
    """Near another Bell state a QBER is close to 1, and gives as much key as one close to 0."""

    def of(name: str) -> float:
        qber: float = getattr(candidate.performance, name)
        return min(0.5, min(qber, 1 - qber) + errors * candidate.error(name))

    return of("qber_x"), of("qber_z")


def _no_key(is_sure: bool) -> str:
    return "no design gives key" if is_sure else "the search found no design that gives key"


def _chips(line: Repeater) -> str:
    chips = chips_text([2 * each.m for each in line.hardware or (line,)])
    return chips + " in each repeater" * (line.repeaters > 1)
