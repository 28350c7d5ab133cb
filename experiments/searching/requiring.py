"""The search for the cheapest plan, and for the floor of each parameter.

Each way to run the hardware has its own cheapest improvement. So each gets a `descend`, unless a
bound shows that it cannot win. Then a `race` of all designs looks for a better way to run the
winner's hardware, and `reach` takes the last step.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from experiments.searching.bench import Bench, confirmed
from experiments.searching.best import simplest
from experiments.searching.candidates import BRIGHTNESSES, Candidate, Family
from experiments.searching.leaders import leaders
from experiments.searching.methods import constants as c
from experiments.searching.methods.reach import reach
from experiments.searching.methods.trials import Effort, Entrant, Trials
from experiments.searching.plans import Measure, Plan, Planner
from experiments.searching.request import Request
from experiments.searching.space.factors import MEMORY, PERFECT, Factors, Scope
from experiments.searching.space.knobs import CUTOFFS, turned
from experiments.searching.targets import Meeting
from markov.interface import at_best, has_bound
from qmux import Repeater
from qmux.stretches import distils

# The ways to run a line are listed for hardware that is so much better, as today's may rule out
# long chains by the errors of their swaps.
_HOPED_FOR = 4.0
# The share of its cost to which a plan is worked out: exactly, closely, and to compare it.
_EXACTLY, _CLOSELY, _ROUGHLY = 1e-4, 0.002, 0.01
# So many plans get a closer look, if they cost at most so many times as much as the cheapest.
_FINALISTS, _WITHIN = 3, 1.04
# What a figure from the exact analysis or from a bound takes, in seconds.
_TO_SOLVE = 0.002
# A descent typically takes so many moves from a rough start, and so many from a close one.
_FROM_AFAR, _FROM_NEARBY = 6, 2
# The last step raises the factors in steps of so much in the logarithm, with noise and without.
_NOISY_STEP, _EXACT_STEP = 0.004, 2e-5
# It tries so many of those steps. They are counted from this many below the plan's own factors.
_AMOUNTS, _BELOW = (0, 6, 8, 10, 16, 40, 136, 520, 2056, 8200, 32776), 8


@dataclass(frozen=True)
class Requiring:
    trials: Trials[Candidate]
    planner: Planner
    request_for: Callable[[Repeater], Request]
    """What `design` may choose for given hardware."""
    left_out: list[Plan] = field(default_factory=list)
    """Ways to run the line that might have won, but were too slow to try or too rare."""
    dearest: float = math.inf
    """The seconds that one trial may take. A floor can lead to lines that settle very slowly."""

    @property
    def scope(self) -> Scope:
        return self.planner.scope

    def cheapest(self) -> Plan | None:
        """None if no plan was found that reaches the target."""
        budget, cost = self.trials.budget, self.planner.cost
        with budget.stage(0.45, "trying each way to run it"):
            plans = sorted((each for each in self._each_way() if each.may_do), key=cost)
        if not (plans := [e for e in plans[:_FINALISTS] if cost(e) <= _WITHIN * cost(plans[0])]):
            return None
        with budget.stage(0.3, "comparing"):
            best = min((self._closer(each, 1 / len(plans)) for each in plans), key=cost)
        with budget.stage(0.5, "designing anew"):
            return self._redesigned(best if best.may_do else plans[0])

    def designs_for(self, factors: Factors) -> list[Family]:
        """The best first, for today's hardware with these factors."""
        request = self.request_for(self.scope.improved(self.scope.today, factors))
        return [each for each in leaders(self.trials, request) if each.trial]

    def from_design(self, found: Family, factors: Factors) -> Plan:
        """The cheapest plan that a design for this hardware leads to."""
        plan = self._plan_of(found, factors)
        return self._closer(self._descended(plan, 0.5, _FROM_AFAR), 1)

    def completed(self, plan: Plan) -> tuple[Plan, Family] | None:
        """With just enough to reach the target surely, and figures from a seed of their own."""
        meeting = replace(self.trials, judge=Meeting(self.planner.target))
        plan = self._simplest(meeting, plan)
        step = _EXACT_STEP if self._is_exact(plan) else _NOISY_STEP
        open_ = {n: k for n, k in plan.factors.items() if n != "m" and k < plan.ranges[n][1]}
        moved = {name: factor for name, factor in open_.items() if factor > 1} or open_

        def at(amount: float) -> Plan:
            """If nothing else can improve further, each step is one more chip."""
            if moved or "m" not in plan.factors:
                return plan.raised(step * (amount - _BELOW), moved)
            more = plan.factors["m"] + max(amount - _BELOW, 0) / self.scope.today.m
            return replace(plan, factors={**plan.factors, "m": min(more, self.scope.most("m"))})

        def attempt(amount: float) -> Family | None:
            line = self.planner.line(at(amount))
            trial = meeting(line, c.CLOSE, insist=True) if line else None
            return Entrant(line, trial=trial, rung=c.CLOSE) if trial else None

        with self.trials.budget.stage(0.6):
            amount, _, enough, _ = reach(meeting, attempt, 1.0, _AMOUNTS, whole=True)
        more = 1
        while enough and amount <= _AMOUNTS[-1]:
            found = confirmed(self.trials, enough, c.PRECISE, c.CLOSE, c.TOP)
            if self.planner.target.is_met(found.trial, c.LUCK):
                return at(amount), found
            amount, more = amount + more, 2 * more
            enough = attempt(amount)
        return None

    def floor(self, plan: Plan, name: str) -> Plan:
        """The least factor of this parameter, if all the others that may improve are perfect."""
        factors = {n: k if n in (name, "m") else PERFECT for n, k in plan.factors.items()}
        ranges = {name: (min(self.scope.least(name), factors[name]), factors[name])}
        lasts = {
            "c_local": ["n_coh_active", *MEMORY, "t_coh_end"],
            "c_memory": [*MEMORY, "t_coh_end"],
        }
        alone = replace(plan, factors=factors, ranges=ranges, lacking=0.0)
        if line := self.planner.line(alone):
            needless = [n for n in CUTOFFS if n in plan.free and _never_decays(line, lasts[n])]
            design = turned(plan.design, dict.fromkeys(needless, math.inf)) or plan.design
            alone = replace(
                alone, design=design, free=tuple(n for n in plan.free if n not in needless)
            )
        usual = self.trials.bench.price(self.planner.line(plan) or plan.design, Effort(c.CLOSE))
        thrifty = replace(self, dearest=max(usual, self.trials.budget.left / _FROM_AFAR))
        found = thrifty._descended(alone, 1, _FROM_AFAR, exactly=_CLOSELY)
        return found if found.may_do else replace(alone, is_blocked=True)

    # Each way to run the line.

    def _each_way(self) -> Iterator[Plan]:
        """Exact ones come first, as they are quick and make the bounds of the others count."""
        budget, cost = self.trials.budget, self.planner.cost
        ways, best, lead = list(self._ways()), math.inf, dict[str, float]()
        for way in filter(self._is_exact, ways):
            if start := self.planner.started(way, self._measure(c.TOP)):
                yield (found := self._descended(start, 1, _FROM_AFAR, best))
                best = min(best, cost(found))
        with budget.stage(0.3):
            hopes = list(self._hopes([each for each in ways if not self._is_exact(each)], best))
        for hope, bound in sorted(hopes, key=lambda each: cost(each[0])):
            if bound >= best or best <= sum(self.scope.weights.values()):
                continue
            if not budget.left and (best < math.inf or distils(hope.design)):
                self.left_out.append(hope)
                continue
            guess = {n: min(k * lead.get(n, 1), hope.ranges[n][1]) for n, k in hope.factors.items()}
            with budget.stage(0.4):
                start = self.planner.started(replace(hope, factors=guess), self._measure(c.ROUGH))
                if not start:
                    self.left_out.append(hope)
                if not (start and start.is_hopeful):
                    continue
                found = self._descended(start, 1, _FROM_AFAR, best)
            yield found
            if cost(found) < best:  # What its bound left out, the next one probably needs too.
                best = cost(found)
                lead = {n: max(k / hope.factors[n], 1) for n, k in found.factors.items()}

    def _ways(self) -> Iterator[Plan]:
        scope = self.scope
        hoped = {n: 1.0 if n == "m" else min(_HOPED_FOR, scope.most(n)) for n in scope.open}
        request = self.request_for(scope.improved(scope.today, hoped))
        links = request.direct_links(request.hardware) if 0 in request.ground.counts else ()
        for family in (*request.scouts, *links):
            plan = self._plan_of(family, hoped)
            for ranges in self._router_sizes(plan):
                least = {name: low for name, (low, _) in ranges.items()}
                yield replace(plan, factors=least, ranges=ranges)

    def _router_sizes(self, plan: Plan) -> Iterator[dict[str, tuple[float, float]]]:
        """Each power of two in m adds lossy switches, and no slope leads across such a step."""
        if "m" not in plan.ranges or all(e.eta_switch == 1 for e in plan.design.hardware):
            yield dict(plan.ranges)
            return
        today = first = self.scope.today.m
        while first <= (most := round(plan.ranges["m"][1] * today)):
            last = min(1 << (first - 1).bit_length(), most)
            yield {**plan.ranges, "m": (first / today, last / today)}
            first = last + 1

    def _plan_of(self, family: Family, factors: Factors) -> Plan:
        ranges = {name: (1.0, self.scope.most(name)) for name in self.scope.open}
        free = tuple(name for name in family.free if name != "m_right" or "m" not in ranges)
        return Plan(self.scope.as_today(family.design, factors), free, factors, ranges)

    def _hopes(self, ways: list[Plan], to_beat: float) -> Iterator[tuple[Plan, float]]:
        """Each as it would be if no link had to wait, and a cost that it cannot get below.

        Once a level of distillation has made that dearer, the next is not tried.
        """
        last, dearest = None, dict[object, float]()
        for way in sorted(ways, key=lambda each: each.design.distill):
            line, level = way.design, way.design.distill
            kind = line.policy, line.repeaters, way.ranges.get("m"), line.nesting
            below = [
                dearest.get((kind, n and line.distillation, n), 0) for n in (level - 2, level - 1)
            ]
            floor = self.scope.cost(way.factors)
            if floor >= to_beat or (level > 1 and below[0] < below[1]):
                dearest[kind, line.distillation, level] = math.inf
                continue
            if level and not self.trials.budget.left:
                self.left_out.append(way)
                continue
            hope = self._without_waits(way, last)
            dearest[kind, level and line.distillation, level] = cost = self.planner.cost(hope)
            last = hope if hope.may_do else last
            is_sure = has_bound(line) and not hope.is_blocked
            yield hope, (1 - _ROUGHLY) * cost if is_sure else floor

    def _without_waits(self, way: Plan, like: Plan | None) -> Plan:
        """Repeaters that differ count as the line's usual one, which is a guess and no bound."""

        def measure(line: Repeater) -> Candidate | None:
            self.trials.budget.spend(_TO_SOLVE)
            alike = turned(line, {"nodes": None}) if line.nodes else line
            return Candidate(alike, at_best(alike)) if alike and has_bound(alike) else None

        free = tuple(name for name in way.free if name in ("c_local", *BRIGHTNESSES))
        start = replace(way, free=free, factors=like.factors if like else way.factors).raised(0)
        if not (started := self.planner.started(start, measure)):
            return replace(way, is_blocked=True)
        if not started.is_hopeful:
            return replace(started, free=way.free)
        return replace(self.planner.cheapest(started, measure, _ROUGHLY), free=way.free)

    # One plan.

    def _redesigned(self, plan: Plan) -> Plan:
        """A design that has something to spare on this hardware can do with less."""
        target, cost = self.planner.target, self.planner.cost
        with self.trials.budget.stage(0.6):
            found = self.designs_for(plan.factors)
        if not found or self.trials.surely(found[0]) < (1 + _ROUGHLY) * target.value:
            return plan
        return min(self.from_design(found[0], plan.factors), plan, key=cost)

    def _closer(self, plan: Plan, share: float) -> Plan:
        if self._is_exact(plan) or not plan.may_do:
            return plan
        return self._descended(plan, share, _FROM_NEARBY, most=c.FINE)

    def _descended(
        self,
        plan: Plan,
        share: float,
        moves: int,
        to_beat: float = math.inf,
        *,
        most: int = c.ROUGH + 1,
        exactly: float = _EXACTLY,
    ) -> Plan:
        """On the highest rung at which so many moves take this share of the budget."""
        if self._is_exact(plan):
            return self.planner.cheapest(plan, self._measure(c.TOP), exactly, to_beat)
        count = moves * 2 * (len(plan.ranges) + len(plan.free))
        line = self.planner.line(plan) or plan.design
        rung = self.trials.rung_for(line, share / count, c.GLANCE + 1, most)
        tolerance = _CLOSELY if rung >= c.CLOSE else _ROUGHLY
        return self.planner.cheapest(plan, self._measure(rung), tolerance, to_beat)

    def _simplest(self, meeting: Trials[Candidate], plan: Plan) -> Plan:
        line = self.planner.line(plan)
        if not (line and (trial := meeting(line, c.CLOSE, insist=True))):
            return plan
        line = simplest(meeting, Entrant(line, trial=trial, rung=c.CLOSE), plan.free).design
        cutoffs = {name: getattr(line, name) for name in CUTOFFS}
        return replace(plan, design=turned(plan.design, cutoffs) or plan.design)

    def _is_exact(self, plan: Plan) -> bool:
        return self.trials.bench.is_exact(plan.design, plan.free)

    def _measure(self, rung: int) -> Measure:
        def measure(line: Repeater) -> Candidate | None:
            self.trials.budget.spend(_TO_SOLVE)
            if self.dearest < math.inf and self._alike.price(line, Effort(rung)) > self.dearest:
                return None
            return self._alike.measure(line, Effort(rung), self.trials.seed, self.trials.budget)

        return measure

    @cached_property
    def _alike(self) -> Bench:
        """All its trials have the same luck, so that a slope needs few links."""
        assert isinstance(self.trials.bench, Bench)
        return replace(self.trials.bench, stream="require")


def _never_decays(line: Repeater, names: list[str]) -> bool:
    lasts = {name: getattr(line, "coherence_time" if name in MEMORY else name) for name in names}
    return not line.nodes and min(lasts.values()) > math.sqrt(PERFECT)
