"""A search that shares nothing with `design`: no bounds, no surfaces, and none of its guesses.

It starts from designs drawn at random. It then mutates good ones, and keeps the best few of each
kind, so that no kind dies out by bad luck. Each of its eras simulates longer than the one before.
"""

import math
import time
from collections import defaultdict
from contextlib import suppress
from itertools import count, pairwise

import numpy as np

from benchmarks.trust.figures import NOTHING, figure
from qmux._inputs.flat import changed

# For each era: its share of the time, the share of that for one simulation, and a mutation's size.
ERAS = ((0.4, 1 / 2000, 1.0), (0.2, 1 / 300, 0.5), (0.2, 1 / 80, 0.25), (0.2, 1 / 25, 0.12))
# The first era begins with random designs, and then treats all kinds alike, up to these shares.
_RANDOM_STARTS, _EXPLORING, _LEAST_TRIED = 0.15, 0.6, 30
_KEPT_OF_A_KIND, _KEPT_IN_ALL = 3, 8
_CHANCE_OF_ANOTHER_KIND = 0.35
_SHORTEST_SIMULATION = 0.004
# A cutoff of so many mean waits is taken as none.
_ENDLESS = 200


class Space:
    """The designs as genes. A choice is one of a list, and a number is a logarithm."""

    def __init__(self, line, choices, numbers, chips=None):
        self.line, self.choices, self.numbers, self.chips = line, choices, numbers, chips

    @classmethod
    def of_a_row(cls, line, is_the_papers):
        """Without a storage cutoff, one repeater is a family of its own."""
        numbers = ["c_local"] * (line.repeaters > 0) + _brightness(line)
        if line.repeaters and not is_the_papers:
            numbers += ["c_memory"] * (line.repeaters > 1 or line.c_memory < math.inf)
            is_off_centre = line.repeaters == 1 and line.chances.left != line.chances.right
            numbers += ["m_right"] * (is_off_centre and not line.nodes)
        return cls(line, {}, numbers)

    @classmethod
    def of_a_problem(cls, line, options):
        choices = {
            "policy": ["dynmux", "fxdmux"],
            "matching": ["fifo", "lifo"],
            "distill": [0, 0, 0, 0, 0, 1, 1, 2, 3],
            "distillation": ["dejmps", "epl"],
        }
        numbers = ["c_local", "c_memory", *_brightness(line)]
        if sites := line.optics and line.optics.sites:
            choices |= {f"hut {n}": [False, True, True, True] for n in range(len(sites))}
            numbers += [f"station {n}" for n in range(len(sites) + 1)]
            if "chips" in options:
                numbers += [f"{side} {n}" for n in range(len(sites)) for side in ("left", "right")]
        if "max_repeaters" in options:
            choices["repeaters"] = list(range(options["max_repeaters"] + 1))
        if line.timing == "asynchronous" and "chips" not in options:
            choices["turned"] = [False, True]
            most = options.get("max_repeaters", line.repeaters)
            numbers += [f"turn {n}" for n in range(1, most + 1)]
        elif sites or line.p_right:
            numbers.append("m_right")
        return cls(line, choices, numbers, options.get("chips"))

    def drawn(self, rng):
        genes = {name: values[rng.integers(len(values))] for name, values in self.choices.items()}
        wide = ("c_local", "c_memory", "alpha")
        return genes | {
            name: rng.normal(*(0.5, 1.2) if name in wide else (0, 0.3)) for name in self.numbers
        }

    def mutated(self, genes, size, rng):
        genes = dict(genes)
        if self.choices and rng.random() < _CHANCE_OF_ANOTHER_KIND:
            for name in rng.choice(list(self.choices), size=rng.choice([1, 1, 2])).tolist():
                genes[name] = self.drawn(rng)[name]
        for name in self.numbers:
            if rng.random() < max(0.3, 2 / len(self.numbers)):
                genes[name] += size * rng.standard_t(3) * rng.choice([0.3, 1])
        return genes

    def kind(self, genes):
        return tuple(
            genes[name] for name in self.choices if name != "distillation" or genes["distill"]
        )

    def design(self, genes):
        """Raises ValueError if the hardware does not allow it."""
        values = {n: genes[n] for n in self.choices if not n.startswith(("hut", "turned"))}
        if "hut 0" in genes:
            values |= self._route(genes)
        if "alpha" in genes:
            values["alpha"] = 0.5 / (1 + 15 * math.exp(-genes["alpha"]))
        if not values.get("repeaters", self.line.repeaters):
            kept = {n: values[n] for n in ("positions", "stations", "alpha") if n in values}
            m = min(each.m for each in self.line.hardware or [self.line])
            return changed(self.line, repeaters=0, m=m, nodes=None, **kept)
        line = changed(self.line, **values)
        if genes.get("turned"):
            line = _turned(line, genes)
        if "m_right" in genes and line.repeaters == 1 and not self.chips:
            line = changed(line, m_right=round(2 * line.m / (1 + math.exp(-genes["m_right"]))))
        wait = 2**line.distill / (line.m * min(segment.chance for segment in line.segments))
        scales = {"c_local": 1 / min(each.local_chance for each in line.hardware), "c_memory": wait}
        cutoffs = {n: _cutoff(genes[n], scale) for n, scale in scales.items() if n in genes}
        return changed(line, **cutoffs)

    def _route(self, genes):
        sites = self.line.optics.sites
        huts = [n for n in range(len(sites)) if genes[f"hut {n}"]]
        places, stations = [0.0, *sites, self.line.optics.distance], []
        for start, end in pairwise([0, *(n + 1 for n in huts), len(sites) + 1]):
            share = 1 / (1 + math.exp(-2 * genes[f"station {start}"]))
            wanted = places[start] + share * (places[end] - places[start])
            stations.append(min(places[start : end + 1], key=lambda km: abs(km - wanted)))
        values = {"positions": [sites[n] for n in huts] or None, "stations": stations}
        values["repeaters"] = len(huts)
        if own := self.line.nodes:
            values["nodes"] = {number: own[n + 1] for number, n in enumerate(huts, 1)} or None
        if self.chips and huts:
            values["nodes"] = self._shared(genes, huts, changed(self.line, **values))
        return values

    def _shared(self, genes, huts, line):
        """A slower segment starts with more chips, and the genes take it from there."""
        shifts = np.exp([[genes[f"left {n}"], genes[f"right {n}"]] for n in huts])
        weights = _slowness(line) * shifts
        ends = np.round(np.cumsum(weights.sum(axis=1)) / weights.sum() * (self.chips // 2))
        sizes = np.diff(ends, prepend=0).astype(int).tolist()
        rights = np.round(2 * np.array(sizes) * weights[:, 1] / weights.sum(axis=1)).astype(int)
        return {
            number: {"m": m, "m_right": min(max(right, 1), 2 * m - 1)}
            for number, (m, right) in enumerate(zip(sizes, rights.tolist(), strict=True), 1)
        }


def _slowness(line):
    """Of the segments on both sides of each repeater."""
    return np.sqrt(list(pairwise(each.period / each.chance for each in line.segments)))


def _turned(line, genes):
    """Each repeater keeps its chips. The slower side starts with more of them."""
    nodes = {}
    for n, (own, (left, right)) in enumerate(zip(line.hardware, _slowness(line), strict=True), 1):
        chips = round(2 * own.m / (1 + left / right * math.exp(-genes[f"turn {n}"])))
        nodes[n] = {"m": own.m, "m_right": min(max(chips, 1), 2 * own.m - 1)}
    return changed(line, nodes=nodes)


def _brightness(line):
    return ["alpha"] * bool(line.optics and line.optics.heralding == "single_click")


def _cutoff(gene, scale):
    return math.inf if gene > math.log(_ENDLESS) else math.floor(scale * math.exp(gene) + 0.5)


def search(space, options, seconds, seed):
    """The best design that so many CPU seconds find, or None."""
    rng, survivors = np.random.default_rng(seed), []
    for share, length, size in ERAS:
        allowed = share * seconds
        era = _Era(space, options, max(_SHORTEST_SIMULATION, length * allowed), rng)
        for _, genes in survivors[:_KEPT_IN_ALL]:
            era.enter(genes)
        if not survivors:
            era.explore(allowed)
        while era.spent < allowed:
            era.enter(space.mutated(era.parent(era.ranked), size, rng))
        survivors = era.ranked
    found, genes = survivors[0]
    return None if found == NOTHING else space.design(genes)


class _Era:
    def __init__(self, space, options, simulation, rng):
        self.space, self.options, self.simulation, self.rng = space, options, simulation, rng
        self.kinds, self.seconds_of = defaultdict(list), defaultdict(float)

    @property
    def spent(self):
        return sum(self.seconds_of.values())

    @property
    def ranked(self):
        return _best_first(each for kind in self.kinds.values() for each in kind)

    def enter(self, genes):
        found, before, kind = NOTHING, time.process_time(), self.space.kind(genes)
        with suppress(ValueError, OverflowError):
            seed = int(self.rng.integers(2**62))
            found = figure(self.space.design(genes), self.options, self.simulation, seed, spare=2)
        self.kinds[kind] = _best_first([*self.kinds[kind], (found, genes)])[:_KEPT_OF_A_KIND]
        self.seconds_of[kind] += time.process_time() - before

    def parent(self, ranked):
        return ranked[math.floor(len(ranked) * self.rng.random() ** 4)][1]

    def explore(self, allowed):
        """A kind can start without key and still be the best, so each gets its share of time.

        A design that hardly delivers can use up all of that time, so there is also a least number.
        """
        for tried in count():
            if tried >= _LEAST_TRIED and self.spent > _EXPLORING * allowed:
                return
            if tried < _LEAST_TRIED / 3 or self.spent < _RANDOM_STARTS * allowed:
                self.enter(self.space.drawn(self.rng))
            else:
                neglected = self.kinds[min(self.kinds, key=self.seconds_of.__getitem__)]
                self.enter(self.space.mutated(self.parent(neglected), 1.0, self.rng))


def _best_first(entries):
    return sorted(entries, key=lambda each: (each[0].value - each[0].sem, each[0].nearness))[::-1]
