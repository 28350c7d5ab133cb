"""All the configurations that an empty chain reaches, and the steps between them.

Steps with one new link are all kept. Those with several are kept while they, together with the
other such steps that were needed to get there, are not too rare.
"""

import heapq
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from markov import scope
from markov.chain.configurations import Configuration, Holding, Step, attempts
from markov.solvers import binomial
from qmux import Repeater

# The limit of size, about ten seconds of work.
MAX_STEPS = 250_000
MAX_CONFIGURATIONS = 20_000
# The new links of all those steps together, of which each takes up to a microsecond.
MAX_LINKS = 4e7
# With the solving that follows, on an ordinary machine.
_STEPS_PER_SECOND = 1e4


class Graph(NamedTuple):
    configurations: list[Configuration]
    steps: list[tuple[int, int, float, Step]]
    """From one configuration to another, with this chance."""
    left_out: list[float]
    """For each configuration, the chance of a step that is too rare. It counts as an empty one."""


class _Outcome(NamedTuple):
    rarity: float
    """Its chance against that of the likeliest step with any new link; 1 for a single link."""
    chance: float
    new: tuple[int, ...]


def too_large(what: str) -> scope.NotApplicable:
    return scope.only_simulation(f"this chain is too large, with more than {what}")


def explore(repeater: Repeater, p_swap: float, least: float) -> Graph:
    """Likeliest first, so that each configuration is met at its least rarity."""
    chances = tuple(segment.chance for segment in repeater.segments)
    new_links = min(repeater.m, repeater.end_memories) * sum(chances)
    most_steps = min(MAX_STEPS, int(MAX_LINKS / max(new_links, 1)))
    most_steps = scope.within_time(most_steps, _STEPS_PER_SECOND)
    if _foreseen_steps(repeater, least) > most_steps:
        raise too_large(f"{most_steps:,} steps between its configurations")
    empty: Configuration = ((),) * repeater.repeaters
    numbers, steps, left_out = {empty: 0}, [], {}
    best, pending = {0: 1.0}, [(-1.0, 0, empty)]
    while pending:
        _, source, held = heapq.heappop(pending)
        if source in left_out:
            continue
        holding = Holding(held, repeater.matching == "lifo")
        outcomes, left_out[source] = _outcomes(attempts(repeater, held), chances, least)
        for rarity, chance, new in outcomes:
            rarity *= best[source]
            if rarity < least:
                left_out[source] += chance
                continue
            for share, step in holding.steps(new, p_swap):
                target = numbers.setdefault(step.after, len(numbers))
                steps.append((source, target, chance * share, step))
                if rarity > best.get(target, 0):
                    best[target] = rarity
                    heapq.heappush(pending, (-rarity, target, step.after))
                # Every configuration that is still to come has a step for most segments.
                if len(steps) + (len(numbers) - len(left_out)) * len(chances) > most_steps:
                    raise too_large(f"{most_steps:,} steps between its configurations")
            if len(numbers) > MAX_CONFIGURATIONS:
                raise too_large(f"{MAX_CONFIGURATIONS:,} configurations")
    return Graph(list(numbers), steps, [left_out[number] for number in range(len(numbers))])


@lru_cache(maxsize=4096)
def _successes(count: int, chance: float) -> np.ndarray:
    return np.asarray(
        binom.pmf(np.arange(binomial.likely_range(count, chance).stop), count, chance)
    )


@lru_cache(maxsize=256)
def _outcomes(
    counts: tuple[int, ...], chances: tuple[float, ...], least: float
) -> tuple[list[_Outcome], float]:
    """The new links of a step that has any, and the chance of those that are too rare."""
    laws = list(map(_successes, counts, chances))
    modal = [float(law.max()) for law in laws]
    likeliest = max(
        (law[1:].max() / law.max() for law in laws if len(law) > 1), default=0.0
    ) * math.prod(modal)
    partial: list[tuple[float, tuple[int, ...]]] = [(1.0, ())]
    left_out = 0.0
    for segment, law in enumerate(laws):
        at_best, grown = math.prod(modal[segment + 1 :]), []
        for so_far, new in partial:
            for count, chance in enumerate((so_far * law).tolist()):
                if chance and (chance * at_best >= least * likeliest or sum(new) + count < 2):
                    grown.append((chance, (*new, count)))
                else:
                    left_out += chance
        partial = grown
        if len(partial) > MAX_STEPS:
            raise too_large(f"{MAX_STEPS:,} ways for one step to go")
    return [
        _Outcome(1.0 if sum(new) == 1 else min(1.0, chance / likeliest), chance, new)
        for chance, new in partial
        if any(new)
    ], left_out


def _foreseen_steps(repeater: Repeater, least: float) -> float:
    """A rough count, so that a chain that is far too large is refused at once.

    It counts by rarity in decades: the polynomial sum of n_k x^k stands for n_k cases of 10^-k.
    """
    if repeater.repeaters * math.log(3) > math.log(MAX_CONFIGURATIONS):
        return math.inf
    decades = round(-math.log10(least))

    def by_rarity(chances: np.ndarray) -> np.ndarray:
        orders = np.rint(-np.log10(np.maximum(chances / chances.max(), 1e-300))).astype(int)
        return np.bincount(orders, minlength=decades + 1)[: 2 * decades].astype(float)

    table, laws = repeater.attempts, [_successes(repeater.m, s.chance) for s in repeater.segments]
    longest = int(min(max(-table.lowest, table.highest), repeater.end_memories * len(laws)))
    # DynMux queues only the links of one step, and any other policy can reach every length.
    queues = 2 * by_rarity(laws[0][1:]) if table.never_adds else np.array([2.0 * longest])
    queues[0] += 1
    counts = np.ones(1)
    for _ in range(repeater.repeaters):
        counts = np.convolve(counts, queues)[: decades + 1]
    ways = np.ones(1)
    for law in laws:
        ways = np.convolve(ways, by_rarity(law))[: 2 * decades + 1]
    first = round(-math.log10(max(law[1:].max() / law.max() for law in laws)))
    ways = ways[first:] if first < decades else np.array([float(len(laws))])
    # In a step, about half of the segments lack an offer under DynMux.
    return float(np.convolve(counts, ways)[: decades + 1].sum()) / (2 + 6 * table.never_adds)
