"""How well one set of numbers stands for chips that differ from each other.

The reference follows each chip of one repeater with its own efficiency and coherence time. Links
are rare there, so it needs no time steps, and it shares no code with qmux.
"""

import math
from collections import deque
from itertools import accumulate, product
from random import Random
from statistics import fmean, harmonic_mean

import markov
from benchmarks.measuring import Row
from qmux import Repeater, secret_fraction

M, P, LINKS, DRAWS = 8, 1e-4, 100_000, 4
# Efficiencies lie within this share of the usual one, and coherence times within this factor.
EFFICIENCY_SPREAD, MEMORY_SPREAD = 0.5, 2


def drawn_chips(rng, coherence_time):
    """Each chip's links per step and its coherence time, dealt so that the sides are alike."""
    chances = sorted(P * (1 + EFFICIENCY_SPREAD * rng.uniform(-1, 1)) for _ in range(2 * M))
    chances = chances[::4] + chances[3::4] + chances[1::4] + chances[2::4]
    return chances, [coherence_time * MEMORY_SPREAD ** rng.uniform(-1, 1) for _ in chances]


def key_per_step(rng, policy, chances, times):
    now, werners, waiting, rates = 0.0, 0.0, deque(), list(chances)
    for _ in range(2 * LINKS):
        sums = list(accumulate(rates))
        now += rng.expovariate(sums[-1])
        [chip] = rng.choices(range(2 * M), cum_weights=sums)
        if waiting and (policy == "dynmux" or (chip < M) != (waiting[0][0] < M)):
            other, born = waiting.popleft()
            werners += math.exp((born - now) / times[other])
            rates[other] = chances[other]
        else:
            waiting.append((chip, now))
            rates[chip] = 0
    error = (1 - werners / LINKS) / 2
    return LINKS / now * secret_fraction(error, error)


def measure():
    rng = Random(1)
    for policy, (kind, werner) in product(("dynmux", "fxdmux"), (("good", 0.95), ("poor", 0.85))):
        wait = 1 / ((2 * M - 1) * P) if policy == "dynmux" else 0.25 / P
        deviations = []
        for _ in range(DRAWS):
            chances, times = drawn_chips(rng, wait * werner / (1 - werner))
            means = {"p": fmean(chances), "t_coh_idle": harmonic_mean(times)}
            line = Repeater(policy=policy, m=M, t_long=1, t_local=0, **means)
            real = key_per_step(rng, policy, chances, times)
            deviations.append(markov.exact(line).key_rate / real - 1)
        detail = " ".join(f"{each:+.1%}" for each in deviations)
        # The manual says that the means do not flatter. The reference is good to about 0.5%.
        name = f"most that the means flatter uneven chips: {policy}, {kind} memories"
        yield Row(name, max(deviations), detail, most=0.02)
