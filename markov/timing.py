"""The analyses describe time slots. They answer for another timing only where the two agree."""

import math
from dataclasses import replace

from qmux import Repeater
from qmux.messages import crossing_time, periods_differ

_LOCAL_TIMES = ("t_local", "t_store", "t_gate", "t_readout")


def in_time_slots(line: Repeater) -> Repeater:
    """The same hardware in slotted timing. Its repeaters must be alike."""
    if line.timing == "slotted":
        return line
    nodes = line.nodes if "nodes" in line.normal_form else None
    return replace(line, timing="slotted", t_message=None, nodes=nodes)


def why_timing_matters(line: Repeater) -> str:
    """Empty if the line has the same figures as `in_time_slots` of it."""
    if line.timing == "slotted" or not line.repeaters:
        return ""
    if "nodes" in line.normal_form:
        return "the analysis does not cover repeaters with values of their own (nodes)"
    if line.decay_exponent != 1:
        return "the analysis covers only exponential decay (decay_exponent = 1)"
    if line.nesting:
        return "the analysis does not cover distillation after swaps (nesting)"
    only = "asynchronous timing can be solved only where it equals slotted timing. That requires"
    slow = ["t_message"] * (crossing_time(line) > 0)
    slow += [name for name in _LOCAL_TIMES if getattr(line, name)]
    needed = [f"{' = '.join(slow)} = 0"] * bool(slow)
    if periods_differ(line):
        needed.append("segments with equal periods")
    if line.repeaters > 1 and line.c_memory < math.inf:
        needed.append("a chain with no storage cutoff (c_memory = inf)")
    if _may_discard_for_room(in_time_slots(line)):
        needed.append("a policy under which no repeater has to discard links to make room")
    return f"{only} {' and '.join(needed)}" if needed else ""


def _may_discard_for_room(line: Repeater) -> bool:
    """With instant messages, the paper's policies always leave chips for the side without a link.

    A user's policy may not. One side holds at most its queue, and an unfinished link of each level.
    """
    if not line.has_own_policy:
        return False
    longest = max(line.attempts.highest, -line.attempts.lowest)
    return longest + line.distill > sum(line.working) - line.distill - 1
