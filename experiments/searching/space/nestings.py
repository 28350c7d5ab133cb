"""The few nestings that a search simulates, out of all that a rough model has ranked."""

import math
from collections.abc import Collection, Iterator
from itertools import islice

from experiments.searching.goals import Goal
from experiments.searching.space.knobs import turned
from markov.interface import Nestings, Scheme
from qmux import Repeater
from qmux._inputs.flat import changed

# So many enter a race, and so many neighbours of a leader are tried in one step.
_PROPOSED, _NEARBY = 4, 8
# The model can be wrong by half. A scheme with less than this share of its best is not simulated.
_WITHIN_REACH = 0.6


def may_nest(line: Repeater, hold: Collection[str]) -> bool:
    return line.timing == "asynchronous" and line.repeaters > 0 and "nesting" not in hold


def most_levels(line: Repeater) -> int:
    """That can end on one side of a node, however many repeaters the line is given."""
    return line.distill + sum((line.nesting or {}).values())


def proposed(line: Repeater, hold: Collection[str], goal: Goal) -> list[Scheme]:
    """The best first.

    If the model sees no way to the goal, cutoffs may still find one. So the schemes are then ranked
    as if nothing decayed, and only a goal that they too miss is given up.
    """
    losses = Nestings(line, goal.loss, hold).ranked()
    if min(losses.values()) >= 0:
        spared = line if "c_local" in hold else changed(line, n_coh_active=math.inf)
        losses = Nestings(spared, goal.loss, hold, waits=False).ranked()
    enough = _WITHIN_REACH * min(0, *losses.values())
    return [each for each, loss in losses.items() if each.nesting and loss < enough][:_PROPOSED]


def neighbours(
    line: Repeater, hold: Collection[str], goal: Goal, tried: Collection[Scheme]
) -> Iterator[Repeater]:
    """With its other choices, and a scheme that is one step away. The likeliest come first."""
    schemes = Nestings(line, goal.loss, hold).beside(Scheme.of(line))
    lines = (turned(line, each._asdict()) for each in schemes if each not in tried)
    return islice(filter(None, lines), _NEARBY)
