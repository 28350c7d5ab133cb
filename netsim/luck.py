"""The luck of a run: sums that have a mean of exactly 0, and that every engine counts alike.

The *luck* of some attempts is their successes minus their chance times their number. Its mean is 0
for any attempts that are chosen before their outcomes are known, and with any weights that are. It
explains most of a run's scatter, which statistics/controls.py removes.

A segment *awaited* by a repeater is the one on which it lacks a link to swap with. A repeater's
weights are those from when the length of its queue last changed.
"""

import numpy as np

from netsim.run import STATE, Plan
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
LOCAL, LATE = 6, 7
"""That of its local attempts, plainly and times how late in their operation they come."""
ROUNDS = 8
"""That of the outcomes of distillation on its right, times the remote links in each link."""
PER_NODE = 9

# A *mark* is a row of all sums so far. It starts as a run's totals do, and the nodes follow.
FIRST = STATE.stop


def empty_marks(plan: Plan, repeaters: int) -> Floats:
    """One for the start of each batch, and one for the end of the run."""
    return np.zeros((plan.batches + bool(plan.batches), FIRST + PER_NODE * (repeaters + 1)))


def of_local_link(chance: float, attempts: float, linked: bool) -> tuple[float, float]:
    """LOCAL and LATE of one operation."""
    expected = chance * attempts
    return linked - expected, expected * (linked - (expected + chance) / 2)


def of_round(epl: bool, first: int, second: int, chances: tuple[float, float]) -> float:
    """From the two nodes' bits, and the chance that each had of being 1 when it was measured.

    DEJMPS needs the second bit to equal the first. EPL needs each of them to be 1.
    """
    if epl:
        return first - chances[0] + first * (second - chances[1])
    return (2 * first - 1) * (second - chances[1])
