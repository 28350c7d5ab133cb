"""What the verbs work on, and the one evaluator that they share.

A *design* is anything that a `Bench` can measure, and a *trial* is a design with its figures. A
`Judge` says what those are worth.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from experiments.searching.methods import constants as c
from experiments.searching.methods.budget import Budget
from qmux.states import Floats

Design = Any
Height = Callable[[Floats], Floats]
"""About the logarithm of the goal's figure, with a slope where the goal is missed. It is a function
of a judge's `figures`, which lie along the last axis."""


class Trial(Protocol):
    @property
    def design(self) -> Design: ...


T = TypeVar("T", bound=Trial)
T_measured = TypeVar("T_measured", covariant=True)
T_judged = TypeVar("T_judged", contravariant=True)


class Score(NamedTuple):
    """Designs that miss the goal are ordered by how close they come, which guides a search."""

    meets_goal: bool
    value: float

    @property
    def achieved(self) -> float:
        return self.value if self.meets_goal else 0.0


WORST = Score(False, -math.inf)


class Effort(NamedTuple):
    rung: int
    is_final: bool = False
    """Whether the figures are for a result, and so must be exact if at all possible."""
    insists: bool = False
    """Whether they are needed even if their samples are too dear for the budget."""

    @property
    def samples(self) -> float:
        return c.FEWEST_SAMPLES * 2.0**self.rung

    @property
    def seconds(self) -> float:
        return c.FEWEST_SECONDS * 2.0**self.rung

    @property
    def runs(self) -> int:
        return c.FEWEST_RUNS + self.rung


class Knob(NamedTuple):
    """One number of a design, as a position from `low` to `high` on which its peak is round."""

    setting: float
    low: float
    high: float
    position: Callable[[float], float]
    value: Callable[[float], float]
    grain: Callable[[float], float]
    """At a position, the step that changes a whole number by one."""
    levels_off: bool = False
    """Whether each figure only rises or only falls with it, and levels off towards the ends."""

    def clipped(self, position: float) -> float:
        return min(max(position, self.low), self.high)


class Bench(Protocol[T_measured]):
    def measure(
        self, design: Design, effort: Effort, seed: int, budget: Budget
    ) -> T_measured | None:
        """None if it cannot be measured, or not within the budget."""

    def price(self, design: Design, effort: Effort) -> float:
        """The seconds that measuring would take."""

    def is_exact(self, design: Design, free: Collection[str]) -> bool:
        """Whether its figures are quick and free of noise, at any values of these numbers."""

    def knobs(self, design: Design) -> dict[str, Knob]: ...

    def changed(self, design: Design, values: Mapping[str, float]) -> Design | None:
        """None if there is no such design."""

    def first_guess(self, design: Design, free: Collection[str]) -> Design:
        """With values of these numbers at which the ground is not level."""

    def easier(self, design: Design, free: Collection[str]) -> Design | None:
        """One that is cheaper to measure, if these numbers allow that."""

    def like(self, design: Design, free: Collection[str], good: Sequence[Design]) -> Design | None:
        """With the numbers of the most similar of these designs, of which the best comes first."""


class Judge(Protocol[T_judged]):
    @property
    def has_edge(self) -> bool:
        """Whether the best design lies where a condition is only just met."""

    def score(self, trial: T_judged | None, errors: float = ...) -> Score:
        """With so many standard errors counted against it, or if negative in its favour."""

    def figures(self, trial: T_judged) -> Floats:
        """What the score is made of, in a form that changes slowly. The first is a log of speed."""

    def errors(self, trial: T_judged) -> Floats:
        """Those of `figures`, each with the sign that makes the design better."""

    def doubts(self, errors: Floats) -> Floats:
        """The same, each weighted by how much it misleads a climb."""

    def height(self, typical: T_judged) -> Height:
        """For designs with errors like those of this one."""

    def is_too_slow(self, trial: T_judged, to_beat: float) -> bool:
        """Whether no design can beat this figure that is as slow as this one, or slower."""


@dataclass(frozen=True)
class Entrant(Generic[T]):
    """A family of designs that differ only in some numbers, at the best that is known of it."""

    design: Design
    free: tuple[str, ...] = ()
    """The names of those numbers."""
    bound: float = math.inf
    """No design of the family achieves more. At 0 it is ruled out, and is not tuned by sampling."""
    is_shown: bool = False
    """Whether it needs figures even if it cannot win."""
    trial: T | None = None
    rung: int = -1
    is_peak: bool = False
    is_blocked: bool = False
    """Whether designs that could not be measured stood in the way."""
    noise: float = math.inf
    """The share by which its peak could be higher if the figures were one error better."""

    @property
    def found(self) -> T:
        assert self.trial is not None, "this entrant has not been measured"
        return self.trial

    @property
    def shortfall(self) -> float:
        """The share by which its design typically misses the peak."""
        return math.hypot(c.SHORTFALL * self.noise, c.PRECISE) if 0 < self.noise < math.inf else 0.0


@dataclass(frozen=True)
class Trials(Generic[T]):
    """The evaluator. Its copies share what is known, and the budget."""

    bench: Bench[T]
    judge: Judge[T]
    seed: int
    budget: Budget
    on_trial: Callable[[T], None] = lambda trial: None
    """It is told every trial that could be shown."""
    _known: dict[tuple[Design, Effort, int], T] = field(default_factory=dict)

    def __call__(self, design: Design, rung: int, *, insist: bool = False) -> T | None:
        return self._once(design, Effort(rung, insists=insist), self.seed)

    def afresh(self, entrant: Entrant[T], rung: int, *, again: bool = False) -> Entrant[T]:
        """Measured on a seed that has not chosen it. `again` takes yet another one."""
        effort = Effort(rung, is_final=True, insists=True)
        trial = self._once(entrant.design, effort, self.seed + 1 + again)
        return replace(entrant, trial=trial, rung=rung) if trial else entrant

    def rung_for(self, design: Design, share: float, least: int, most: int) -> int:
        """The highest on which one trial takes at most this share of what is left."""
        seconds = share * self.budget.left
        rungs = range(most, least, -1)
        return next((r for r in rungs if self.bench.price(design, Effort(r)) <= seconds), least)

    def rung_with(self, error: float, typical: Entrant[T], most: int) -> int:
        """The lowest on which a design like this has so small a relative error, or else `most`."""
        doublings = 2 * math.log2(max(self.error(typical), c.ROUNDING) / error)
        return math.ceil(min(typical.rung + doublings, most))

    def surely(self, entrant: Entrant[T]) -> float:
        """What it achieves, with its error bars counted against it."""
        return self.judge.score(entrant.trial, c.LUCK).achieved

    def error(self, entrant: Entrant[T]) -> float:
        """The relative standard error of what it achieves. It is infinite if that may be 0."""
        low, high = (self.judge.score(entrant.trial, each).achieved for each in (0, -1))
        return high / low - 1 if low else math.inf

    def _once(self, design: Design, effort: Effort, seed: int) -> T | None:
        key = design, effort._replace(insists=False), seed
        if key not in self._known:
            if (trial := self.bench.measure(design, effort, seed, self.budget)) is None:
                return None
            self._known[key] = trial
        if effort.rung > c.GLANCE:
            self.on_trial(self._known[key])
        return self._known[key]
