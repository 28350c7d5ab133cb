"""The best line along a route, found by trying every subset of its huts.

It shares nothing with `design` but the simulator. On each subset, and for each policy and matching,
the cross-entropy method draws cutoffs, stations and shares of the chips at random, and then draws
again near the best of them. The winner's chips are then moved one by one.
A subset is skipped only if its chips could not make enough links.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

import markov
import netsim
from qmux import Repeater
from qmux.performance import secret_fraction

# For each stage: how many lines go on to it, their generations, and the links of one simulation.
STAGES = ((None, 3, 1500), (6, 4, 4000), (2, 3, 15_000))
MOST_POLISHES = 6
# A cutoff far below the longest wait for a link would deliver too rarely to simulate.
SHORTEST_CUTOFF = 0.15


def measured(line, links, seed, runs=3):
    if not line.repeaters:
        return markov.exact(line)
    return netsim.simulate(line, runs=runs, links=links // runs, seed=seed, workers=1)


def merit(result):
    """The key rate, or without key how far the links are from giving any."""
    return result.key_rate or float(secret_fraction(result.qber_x, result.qber_z))


@dataclass
class Trial:
    """One subset with one policy and matching. A vector of numbers stands for each of its lines."""

    base: Repeater
    chips: int | None
    merit: float = -math.inf

    def __post_init__(self):
        count, optics = self.base.repeaters, self.base.optics
        self.is_single_click = optics.heralding == "single_click"
        names = ["cutoff"] + ["alpha", *["station"] * (count + 1)] * self.is_single_click
        self.names = np.array(names + ["side"] * (2 * count if self.chips or count == 1 else 0))
        self.centre, self.spread = np.zeros(len(self.names)), np.ones(len(self.names))
        # Shares start halfway between equal ones and those that make all segments equally fast.
        slowness = [math.log(each.period / each.chance) / 2 for each in self.base.segments]
        if "side" in self.names and count:
            self.centre[self.names == "side"] = np.ravel(list(itertools.pairwise(slowness)))
        self.spread[self.names == "side"] = 0.4

    @property
    def most_links(self):
        """Per second. An attempt takes a chip of each repeater at its segment for one period."""
        # Another station could give a segment the shortest period, and balance its two arms.
        # With single click, at most half of each arm's emissions are bright.
        seconds = [
            each.length
            / self.base.optics.fibre_speed
            / (10 ** (-each.loss / 20) if self.is_single_click else each.chance)
            for each in self.base.segments
        ]
        loads = [left + right for left, right in itertools.pairwise(seconds)]
        if not loads:
            return math.inf
        return self.chips / sum(loads) if self.chips else 2 * self.base.m / max(loads)

    def line(self, vector):
        line = self.base
        if self.is_single_click:
            alpha = min(0.5, 0.05 * math.exp(vector[1]))
            stations = self._stations(vector[self.names == "station"])
            line = replace(line, alpha=alpha, stations=stations)
        if not line.repeaters:
            return line
        if "side" in self.names:
            line = self._with_shares(line, np.exp(vector[self.names == "side"]).reshape(-1, 2))
        wait = max(each.period / each.chance for each in line.segments) / line.m
        seconds = max(0.03 * line.coherence_time * math.exp(vector[0]), SHORTEST_CUTOFF * wait)
        return replace(line, c_memory=max(1, round(seconds / line.t_long)))

    def _stations(self, offsets):
        found = []
        for offset, each in zip(
            offsets, self.base.optics.route.stretches(self.base.repeaters), strict=True
        ):
            huts = [km for km in self.base.optics.sites if each.start < km < each.end]
            aim = each.start + each.length * (0.5 + offset / 5)
            found.append(min([each.start, *huts, each.end], key=lambda km: abs(km - aim)))
        return found

    def _with_shares(self, line, weights):
        pairs = self.chips // 2 if self.chips else line.m
        so_far = np.round((pairs - len(weights)) * weights.sum(axis=1).cumsum() / weights.sum())
        nodes = {}
        for number, (m, sides) in enumerate(
            zip(1 + np.diff([0, *so_far]), weights, strict=True), 1
        ):
            right = np.clip(round(2 * m * sides[1] / sides.sum()), 1, 2 * m - 1)
            nodes[number] = {"m": int(m), "m_right": int(right)}
        return replace(line, m=max(own["m"] for own in nodes.values()), nodes=nodes)

    def evolve(self, generations, links, rng):
        population = 6 + 2 * len(self.names)
        for _ in range(generations):
            vectors = self.centre + self.spread * rng.normal(size=(population, len(self.names)))
            merits = [merit(measured(self.line(each), links, seed=11)) for each in vectors]
            elite = vectors[np.argsort(merits)[-max(3, population // 4) :]]
            # The spread is taken about the old centre, so that it stays wide on a slope.
            self.spread = (self.spread + np.sqrt(((elite - self.centre) ** 2).mean(axis=0))) * 0.42
            self.centre = elite.mean(axis=0)
        rivals = self.line(self.centre), self.line(elite[-1])
        merits = [merit(measured(each, 4 * links, seed=12)) for each in rivals]
        self.merit, self.best = max(merits), rivals[np.argmax(merits)]


def best_line(route, chips=None, hold=()):
    """The best line, and how many subsets had to be simulated."""
    rng, trials = np.random.default_rng(1), []
    for trial in sorted(_trials(route, chips, hold), key=lambda each: -each.most_links):
        if trial.most_links > max((each.merit for each in trials), default=0):
            trial.evolve(*STAGES[0][1:], rng)
            trials.append(trial)
    simulated = len({each.base.optics.positions for each in trials})
    for most, generations, links in STAGES[1:]:
        trials = sorted(trials, key=lambda each: -each.merit)[:most]
        for trial in trials:
            trial.evolve(generations, links, rng)
    best = max(trials, key=lambda each: each.merit).best
    return _polished(best) if chips and best.repeaters > 1 else best, simulated


def _polished(line):
    """Moves chips from any side to any other, for as long as that helps."""
    for _ in range(MOST_POLISHES):
        rivals = _with_chips_moved(line)
        for most, links in ((6, 4000), (1, 40_000)):
            merits = {each: merit(measured(each, links, seed=13)) for each in (line, *rivals)}
            rivals = sorted(merits, key=merits.get, reverse=True)[:most]
        if rivals[0] is line:
            break
        [line] = rivals
    return line


def _with_chips_moved(line):
    """A repeater has an even number, so two at a time move from one repeater to another."""
    sides = np.ravel([own.shares for own in line.hardware])
    for giver, taker in itertools.permutations(range(len(sides)), 2):
        moved, count = sides.copy(), 1 if giver // 2 == taker // 2 else 2
        moved[[giver, taker]] += -count, count
        if moved.min() > 0:
            pairs = enumerate(moved.reshape(-1, 2).tolist(), 1)
            yield replace(line, nodes={n: {"m": (a + b) // 2, "m_right": b} for n, (a, b) in pairs})


def _trials(route, chips, hold):
    sites = route.optics.sites
    policies = [route.policy] if "policy" in hold else ["dynmux", "fxdmux"]
    matchings = [route.matching] if "matching" in hold else ["fifo", "lifo"]
    yield Trial(replace(route, repeaters=0, m=chips // 2 if chips else route.m), None)
    for count in range(1, len(sites) + 1):
        for huts, policy, matching in itertools.product(
            itertools.combinations(sites, count), policies, matchings
        ):
            yield Trial(replace(route, positions=huts, policy=policy, matching=matching), chips)
