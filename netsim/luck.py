"""The luck of a run: sums that have a mean of exactly 0, and that every engine counts alike.

The *luck* of some attempts is their successes minus their chance times their number. Its mean is 0
for any attempts that are chosen before their outcomes are known, and with any weights that are. It
explains most of a run's scatter, which statistics/controls.py removes.

A segment *awaited* by a repeater is the one on which it lacks a link to swap with. A repeater's
weights are those from when the length of its queue last changed.

On a line that loses most links, what matters is whether the few long ones survive, and how good
those are. So each link has a *span*, which is its length in segments, and a *wear*, which is how
far its swapped halves have decayed. Both look ahead to the end of the swaps that were drawn
earlier, and the span of a link that those will lose is 0.
"""

import math

import numpy as np

from netsim.run import STATE, Plan
from qmux import Repeater
from qmux.nodes import Node, largest_m, nodes_of
from qmux.states import Floats

# Each node but the right end node has these sums.
SEGMENT = 0
"""The luck of the segment on its right."""
LEFT, RIGHT = 1, 2
"""That of the segment on this side, while it is awaited."""
QUEUE = 3
"""That of its left segment minus that of its right one, times its signed queue."""
PARTS, AGE = 4, 5
"""That of the awaited segment, times the parts or the age of the link that is next to be swapped.
The paper's single repeater goes without these two, which would cost its loop a tenth."""
LOCAL = 6
"""That of its local attempts."""
LINKED, WEAR = 7, 8
"""That of making a local link within `c_local`, and that of the wear which a swap passes on. Both
are times the link's PROMISE. The paper's single repeater goes without the second."""
ROUNDS = 9
"""That of the outcomes of distillation on its right, times the remote links in each link."""
PER_NODE = 10

# A line's *odds* have a row for each node, with these columns.
LINKING = 0
"""The chance that an operation makes its local link."""
PER_STEP, PER_ATTEMPT, OF_ATTEMPTS = 1, 2, 3
"""The wear of a step that a half waits, and of a local attempt. The last is the mean wear of a
swap's attempts, where a failure counts as 0. A typical swap has a wear of about 1."""
PROMISE = 4
"""In row n, about the chance that a link with a span of n becomes part of a delivered one."""
ODDS = 5

# A *mark* is a row of all sums so far. It starts as a run's totals do, and the nodes follow.
FIRST = STATE.stop


def empty_marks(plan: Plan, repeaters: int) -> Floats:
    """One for the start of each batch, and one for the end of the run."""
    return np.zeros((plan.batches + bool(plan.batches), FIRST + PER_NODE * (repeaters + 1)))


def odds_of(line: Repeater) -> Floats:
    """They only weight the sums, except for LINKING and OF_ATTEMPTS, which must be exact."""
    wait = min(max(line.c_memory, 1), steps_for_a_link(line))
    linking, attempts, idle, active = np.transpose(
        [_of_a_node(node, wait * line.t_long) for node in nodes_of(line)]
    )
    typical = (idle + active * attempts / linking)[1:-1].max(initial=0.0) or 1.0
    # Each swap to come counts twice, since the wait for a partner loses about as many links.
    promise = np.mean(linking[1:-1] if line.repeaters else 1.0) ** (2.0 * np.arange(len(linking)))
    promise[-1] = 0.0
    wear = np.array([idle / wait, active, active * attempts]) / typical
    return np.column_stack([linking, *wear, promise[::-1]])


def steps_for_a_link(line: Repeater) -> float:
    """Roughly, on its slowest segment."""
    return 1 / (largest_m(line) * min(segment.chance for segment in line.segments))


def _of_a_node(node: Node, wait: float) -> tuple[float, float, float, float]:
    """LINKING, the mean attempts if a failure has none, and the decay of a wait and an attempt."""
    idle, active = min(wait / node.memory.coherence_time, 1), min(2 / node.memory.n_coh_active, 1)
    if not node.local_link or (chance := node.local_link.chance) == 1:
        return 1.0, 1.0, idle, active
    cutoff = node.local_link.c_local
    linking = -math.expm1(cutoff * math.log1p(-chance))
    of_failures = cutoff * (1 - linking) if linking < 1 else 0.0
    return linking, linking / chance - of_failures, idle, active


def of_wear(odds: Floats, before: float, attempts: float, linked: bool) -> tuple[float, float]:
    """The wear that a swap passes on if it succeeds, and the luck in that."""
    after = before + odds[PER_ATTEMPT] * attempts
    return after, linked * after - odds[LINKING] * before - odds[OF_ATTEMPTS]


def of_round(epl: bool, first: int, second: int, chances: tuple[float, float]) -> float:
    """From the two nodes' bits, and the chance that each had of being 1 when it was measured.

    DEJMPS needs the second bit to equal the first. EPL needs each of them to be 1.
    """
    if epl:
        return first - chances[0] + first * (second - chances[1])
    return (2 * first - 1) * (second - chances[1])
