"""Why a line delivers too little to simulate, judged by what became of its links."""

import math

from netsim.execution.engines import Undeliverable
from netsim.run import EXPIRED, FAILED, GENERATED, STORED, lost_to_distillation
from qmux import Repeater
from qmux.messages import messages_matter
from qmux.states import Floats
from qmux.stretches import all_levels


def fell_short(line: Repeater, budget: float, totals: Floats) -> Undeliverable:
    """Why a run ended with too few links."""
    generated = totals[GENERATED]
    if generated <= budget:
        remedies = ["give a c_memory"] * (line.c_memory == math.inf)
        remedies += ["raise end_memories"] * (line.end_memories < math.inf)
        is_a_stack = bool(line.nesting) and line.matching == "lifo"
        remedies += ["use FIFO matching" if is_a_stack else "change the policy or the matching"]
        return Undeliverable(
            "this line gets stuck: links are stored, but no segment has a node at each end that "
            f"will attempt it. To free it, {_any_of(remedies)}"
        )
    if totals[STORED] > generated / 2:  # The chips hold few, so these wait at the end nodes.
        return Undeliverable(
            f"this line has too many links in flight to simulate: {totals[STORED]:.1g} remote "
            f"links were still waiting for their messages. {_for_links_in_flight(line)}"
        )
    return Undeliverable(
        f"this line delivers too rarely to simulate, if at all ({generated:.1g} remote links were "
        f"not enough): {_for_lost_links(line, totals)}"
    )


def cutoffs_to_raise(line: Repeater) -> str:
    """Those that can lose links, as in "c_local or c_memory". It is empty if there are none."""
    gives_up = any(each.c_local < math.inf and each.local_chance < 1 for each in line.hardware)
    return " or ".join(["c_local"] * gives_up + ["c_memory"] * (line.c_memory < math.inf))


def _for_links_in_flight(line: Repeater) -> str:
    if messages_matter(line):
        return "Limit them with end_memories, or lower t_message"
    return "Messages only delay this line's deliveries, so t_message = 0 gives the same figures"


def _for_lost_links(line: Repeater, totals: Floats) -> str:
    """The remedies for the losses that the run has had, the largest first."""
    for_room = "raise m, as repeaters discard links to make room"
    lost = {
        "raise c_local": totals[FAILED],
        "raise c_memory" if line.c_memory < math.inf else for_room: totals[EXPIRED],
        "lower distill": (on_segments := lost_to_distillation(totals, line.distill)),
        "nest less": lost_to_distillation(totals, all_levels(line)) - on_segments,
    }
    remedies = sorted(filter(lost.get, lost), key=lost.__getitem__, reverse=True)
    return _any_of(remedies or ["check the policy"])


def _any_of(remedies: list[str]) -> str:
    return ", or ".join(remedies)
