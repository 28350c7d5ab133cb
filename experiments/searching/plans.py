"""A *plan* is a way to run today's hardware, with the factors by which that must improve."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from experiments.searching import heights
from experiments.searching.candidates import Candidate
from experiments.searching.methods import constants as c
from experiments.searching.methods.descent import Reading, descend
from experiments.searching.methods.trials import Knob
from experiments.searching.space.factors import MEMORY, Factors, Scope
from experiments.searching.space.knobs import CUTOFFS, first_guess, knobs, turned
from experiments.searching.targets import Target
from qmux import Repeater
from qmux.states import Floats

Measure = Callable[[Repeater], Candidate | None]
Ranges = Mapping[str, tuple[float, float]]

# To find a first design that can be measured, all factors are raised by so much in the logarithm.
_LADDER = (0, 0.25, 0.6, 1.2, 2.4, 4.8, 9.6)
# A descent can start where a condition is missed by up to this margin.
_NEAR = 0.7
# If the best hardware that is allowed misses it by this margin, a factor of 7, no cutoff will help.
_HOPELESS = 2.0
# No wait is longer than this many steps or attempts, so a longer cutoff is none.
_LONGEST_CUTOFF = 1e15
# A plan that lacks less than this is completed by the last step of a search.
_AS_GOOD_AS_MET = 0.01


@dataclass(frozen=True)
class Plan:
    design: Repeater
    """With today's hardware, but with the cutoffs that suit the improved one."""
    free: tuple[str, ...]
    factors: Factors
    ranges: Ranges
    """The least and the largest factor of each parameter that the search may change."""
    lacking: float = math.inf
    """By how much it misses the target, as a margin. It is infinite until it has been measured."""
    is_blocked: bool = False

    @property
    def may_do(self) -> bool:
        return self.lacking < _AS_GOOD_AS_MET

    @property
    def is_hopeful(self) -> bool:
        """For a plan that was `started`: whether tuning could make up for what it lacks."""
        return self.lacking < _HOPELESS

    def raised(self, amount: float, names: Mapping[str, object] | None = None) -> "Plan":
        """With these factors, or all, higher by so much in the logarithm."""
        higher = {
            name: min(max(self.factors[name] * math.exp(amount), low), high)
            for name, (low, high) in self.ranges.items()
            if names is None or name in names
        }
        return replace(self, factors={**self.factors, **higher})


@dataclass(frozen=True)
class Planner:
    scope: Scope
    target: Target

    def cost(self, plan: Plan) -> float:
        """A plan that misses the target is dearer than any that does not."""
        return self.scope.cost(plan.factors) if plan.may_do else math.inf

    def line(self, plan: Plan) -> Repeater | None:
        return turned(plan.design, self.scope.changes(plan.design, plan.factors))

    def started(self, plan: Plan, measure: Measure) -> Plan | None:
        """With first guesses at its cutoffs, and hardware that is good enough to start from."""
        best, highest = None, -math.inf
        for raised in map(plan.raised, _LADDER):
            if not (line := self.line(raised)):
                continue
            line = first_guess(line, plan.free)
            if found := measure(line):
                cutoffs = {name: getattr(line, name) for name in CUTOFFS}
                margin = self.target.margins(heights.figures_of(found)).min()
                if margin > highest and (design := turned(plan.design, cutoffs)):
                    best, highest = (
                        replace(raised, design=design, lacking=max(-margin, _AS_GOOD_AS_MET)),
                        margin,
                    )
                if margin > -_NEAR:
                    break
        return best

    def cheapest(
        self, plan: Plan, measure: Measure, tolerance: float, to_beat: float = math.inf
    ) -> Plan:
        """From this plan down to the cheapest one that is run in the same way."""
        terrain = _Terrain(self, plan, measure)
        if not (self.line(plan) and (start := terrain.read(terrain.start))):
            return replace(plan, is_blocked=True)
        point, lacking, is_blocked = descend(terrain, start, tolerance, to_beat)
        values, factors = terrain.values(point)
        design = turned(plan.design, values) or plan.design
        return replace(plan, design=design, factors=factors, lacking=lacking, is_blocked=is_blocked)


@dataclass(frozen=True)
class _Terrain:
    """A plan as a point: the logarithms of its factors, and then the positions of its knobs."""

    planner: Planner
    plan: Plan
    measure: Measure
    _known: dict[bytes, Reading | None] = field(default_factory=dict)

    @cached_property
    def _knobs(self) -> dict[str, Knob]:
        """The range of a cutoff changes with the hardware, so here it has no end."""
        line, m = self.planner.line(self.plan), self.planner.scope.today.m
        assert line is not None
        found = {}
        for name, (low, high) in self.plan.ranges.items():
            knob = Knob(
                self.plan.factors[name], math.log(low), math.log(high), math.log, math.exp, _smooth
            )
            if name == "m":
                knob = knob._replace(
                    value=lambda x: round(m * math.exp(x)) / m, grain=lambda x: math.exp(-x) / m
                )
            found[name] = knob
        for name, knob in knobs(line).items():
            if name in self.plan.free and name in CUTOFFS:
                setting = min(knob.setting, round(math.expm1(knob.high)))
                knob = knob._replace(setting=setting, high=math.log(_LONGEST_CUTOFF))
                knob = knob._replace(value=lambda x: round(math.expm1(x)))
            if name in self.plan.free:
                found[name] = knob
        return found

    @property
    def start(self) -> Floats:
        return self.snapped(np.array([k.position(k.setting) for k in self._knobs.values()]))

    @cached_property
    def weights(self) -> Floats:
        priced = self.planner.scope.weights
        return np.array([priced[name] if name in self.plan.ranges else 0 for name in self._knobs])

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        low, high = np.array([(knob.low, knob.high) for knob in self._knobs.values()]).T
        return low, high

    @cached_property
    def ties(self) -> Floats:
        """The best cutoff grows with the time for which a memory lasts."""
        follows = {("c_local", "n_coh_active"): 1.0}
        follows |= {("c_memory", name): 1 / self.plan.design.decay_exponent for name in MEMORY}
        return np.array([[follows.get((i, j), 0.0) for j in self._knobs] for i in self._knobs])

    def snapped(self, point: Floats) -> Floats:
        pairs = zip(self._knobs.values(), np.clip(point, *self.bounds), strict=True)
        return np.array([knob.position(knob.value(x)) if knob.grain(x) else x for knob, x in pairs])

    def grains(self, point: Floats) -> Floats:
        return np.array([k.grain(x) for k, x in zip(self._knobs.values(), point, strict=True)])

    def margins(self, figures: Floats) -> Floats:
        return self.planner.target.margins(figures)

    def values(self, point: Floats) -> tuple[dict[str, float], Factors]:
        """Those of the design, and the factors. One that is at an end of its range is that end."""
        values = {n: k.value(x) for (n, k), x in zip(self._knobs.items(), point, strict=True)}
        factors = dict(self.plan.factors)
        for name, ends in self.plan.ranges.items():
            factor = values.pop(name)
            near = (end for end in ends if math.isclose(end, factor, rel_tol=c.LAST_STEP**2))
            factors[name] = next(near, factor)
        return values, factors

    def read(self, point: Floats) -> Reading | None:
        point = self.snapped(point)
        if (key := point.tobytes()) not in self._known:
            (values, factors), design = self.values(point), self.plan.design
            line = turned(design, self.planner.scope.changes(design, factors) | values)
            found = self.measure(line) if line else None
            self._known[key] = (
                Reading(point, heights.figures_of(found), heights.errors_in_favour(found))
                if found
                else None
            )
        return self._known[key]


def _smooth(position: float) -> float:
    return 0.0
