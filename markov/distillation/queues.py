"""The Markov process over the signed queue length and the unfinished links of both sides.

Between two steps a side holds at most one link of each unfinished level: a bit for each level.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from markov import scope
from markov.solvers.binomial import TAIL, likely_range
from markov.solvers.stationary import stationary, stuck
from qmux import Repeater
from qmux.policy import Counts
from qmux.states import Floats

# The limit of size, about ten seconds of work.
MAX_STATES, MAX_STEPS = 50_000, 5_000_000
# With the solving that follows, on an ordinary machine.
_STEPS_PER_SECOND = 2e5


class Flow(NamedTuple):
    """Means for one step of the steady state."""

    swaps: float
    generated: float
    rounds: Floats
    """Entry [side, level]."""
    queues: dict[int, float]
    stores: float
    """The share of steps that make any link."""
    round_counts: Callable[[int], Floats]
    """For a level, entry [a, b] is the chance of a rounds on the left and b on the right."""


class _Outcomes(NamedTuple):
    """What one step can do to one side."""

    unfinished: Counts
    finished: Counts
    chance: Floats
    rounds: Floats
    """The mean for each level."""
    round_counts: list[Floats]
    """For each level, the chance of each number of rounds."""
    any_new: float
    """The chance of at least one new link."""


def solve(repeater: Repeater, successes: Sequence[Sequence[float]]) -> Flow:
    """`successes` has the chance of a round, for each side and level."""
    outcomes = cache(
        lambda side, held, count: _outcomes(held, count, repeater.chances[side], successes[side])
    )
    states, numbers = [(0, 0, 0)], {(0, 0, 0): 0}
    sources: list[int] = []
    targets, chances, means, sides = [], [], [], []
    most_steps = scope.within_time(MAX_STEPS, _STEPS_PER_SECOND)
    for source, (queue, *unfinished) in enumerate(states):  # It grows as we go.
        counts = _attempts(repeater, queue, *(held.bit_count() for held in unfinished))
        left, right = map(outcomes, (0, 1), unfinished, counts)
        if len(sources) + len(left.chance) * len(right.chance) > most_steps or source > MAX_STATES:
            raise _too_large()
        joint = np.outer(left.chance, right.chance)
        on_left, on_right = max(-queue, 0) + left.finished[:, None], max(queue, 0) + right.finished
        generated = np.dot(counts, repeater.chances[:2])
        swaps = (joint * np.minimum(on_left, on_right)).sum()
        stores = left.any_new + (1 - left.any_new) * right.any_new
        means.append([swaps, generated, stores, *left.rounds, *right.rounds])
        sides.append((left, right))
        after = np.broadcast_arrays(on_right - on_left, left.unfinished[:, None], right.unfinished)
        kept = joint > TAIL * min(1, generated)
        for *state, chance in zip(*(each[kept].tolist() for each in (*after, joint)), strict=True):
            target = numbers.setdefault((state[0], state[1], state[2]), len(states))
            if target == len(states):
                states.append((state[0], state[1], state[2]))
            if target != source:
                sources.append(source)
                targets.append(target)
                chances.append(chance)
    weights, _ = stationary(len(states), sources, targets, chances)
    swaps, generated, stores, *rounds = weights @ np.array(means)
    if swaps == 0:
        raise stuck()
    queues: dict[int, float] = {}
    for (queue, _, _), weight in zip(states, weights.tolist(), strict=True):
        queues[queue] = queues.get(queue, 0) + weight
    round_counts = partial(_round_counts, weights, sides)
    return Flow(swaps, generated, np.reshape(rounds, (2, -1)), queues, stores, round_counts)


def _round_counts(weights: Floats, sides: list[tuple[_Outcomes, _Outcomes]], level: int) -> Floats:
    """The two sides are independent once the state at the start of the step is given."""
    laws = [(left.round_counts[level], right.round_counts[level]) for left, right in sides]
    joint = np.zeros((max(len(law) for pair in laws for law in pair),) * 2)
    for weight, (left, right) in zip(weights, laws, strict=True):
        joint[: len(left), : len(right)] += weight * np.outer(left, right)
    return joint


def _too_large() -> scope.NotApplicable:
    return scope.only_simulation("this repeater has too many states; lower m, p or distill")


def _attempts(repeater: Repeater, queue: int, on_left: int, on_right: int) -> list[int]:
    """The policy's offers less the unfinished links, within the free chips and end memories."""
    unfinished = on_left, on_right
    offers = [
        max(0, n - u) for n, u in zip(repeater.attempts(repeater.m, queue), unfinished, strict=True)
    ]
    excess = sum(offers) - (sum(repeater.working) - abs(queue) - sum(unfinished))
    offers[offers[1] > offers[0]] -= max(0, excess)
    held = max(-queue, 0) + on_left, max(queue, 0) + on_right
    return [
        int(max(0, min(n, repeater.end_memories - h))) for n, h in zip(offers, held, strict=True)
    ]


def _outcomes(held: int, attempts: int, p: float, successes: Sequence[float]) -> _Outcomes:
    """Entry [bits, n] of `law` is the chance of these unfinished links and n at the next level."""
    new = binom.pmf(np.arange(likely_range(attempts, p).stop), attempts, p)
    law, rounds = new[None, : np.flatnonzero(new > TAIL * min(1, attempts * p))[-1] + 1], []
    round_counts = []
    for level, success in enumerate(successes):
        present = np.arange(law.shape[1]) + (held >> level & 1)
        pairs = present // 2
        rounds.append(law.sum(axis=0) @ pairs)
        round_counts.append(np.bincount(pairs, law.sum(axis=0)).astype(float))
        # With many attempts, most of the small numbers of links never occur.
        likely = law.any(axis=0)
        law, present, pairs = law[:, likely], present[likely], pairs[likely]
        if len(pairs) * pairs[-1] > MAX_STEPS:
            raise _too_large()
        rising = binom.pmf(np.arange(pairs[-1] + 1), pairs[:, None], success)
        law = np.concatenate([(law * (present % 2 == odd)) @ rising for odd in (0, 1)])
    bits, finished = np.nonzero(law > TAIL * min(1, attempts * p))
    any_new = float(new[1:].sum())
    return _Outcomes(bits, finished, law[bits, finished], np.array(rounds), round_counts, any_new)
