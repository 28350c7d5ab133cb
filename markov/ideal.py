"""What no way of running given hardware can beat: no wait in memory, and never an idle chip."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from markov.delivery import Factors, Swap
from markov.distillation.levels import levels
from markov.swap import kept_outside_queues, swap_success
from qmux import Performance, Repeater
from qmux.performance import performance_fields
from qmux.states import to_pauli


def at_best(repeater: Repeater) -> Performance:
    """A bound on the figures of any policy, matching, storage cutoff and shares on this router.

    Memories then decay only while they are active, at the repeater's own `c_local`.
    """
    # Damping can strengthen <ZZ>, so it counts only by what it does to <XX> and <YY>.
    noise = replace(repeater.noise, z=repeater.noise.z + repeater.noise.damping / 4, damping=0)
    ideal = replace(repeater, memory_noise=noise, t_coh_idle=math.inf)
    links, yields, known = [], [], {}
    for index, segment in enumerate(ideal.segments):
        if not ideal.distill:
            links.append(to_pauli(segment.state))
            yields.append(segment.chance)
            continue
        # An end node's CNOT has no errors, so an end segment's links are as good as any can be.
        if segment.chance not in known:
            known[segment.chance] = levels(ideal, index)
        successes, states = known[segment.chance]
        links.append(states[-1])
        yields.append(segment.chance * math.prod(successes) / 2**ideal.distill)
    if min(yields) == 0:
        return Performance(**performance_fields(0.0, np.diag([1.0, 0, 0, 0])))
    # Each repeater shares 2m attempts a step between its two segments.
    steps = max(1 / left + 1 / right for left, right in pairwise(yields)) / (2 * ideal.m)
    p_swap = swap_success(p_local=ideal.chances.local, c_local=ideal.c_local)
    seconds = steps * ideal.t_long + ideal.t_local * p_swap / ideal.chances.local
    # The other swaps of a chain lose links too, but a segment may make up for some of those.
    rate = p_swap / seconds
    kept = [
        kept_outside_queues(ideal, ideal.c_local, v, 2) if v else 1 for v in (0, *noise.decay_rates)
    ]
    state = Swap(ideal, links).state(Factors(np.array(kept) ** ideal.repeaters, 1, 1))
    return Performance(**performance_fields(rate, state))
