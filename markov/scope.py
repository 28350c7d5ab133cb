"""Which repeaters each analysis describes, and how large they may be."""

import math

from qmux import Repeater

MAX_OPERATIONS = 2e10
MAX_CELLS = 5e7

_BEYOND_THE_PAPER = (
    "matching",
    "c_memory",
    "p_right",
    "memory_noise",
    "remote_state",
    "local_state",
    "gate_error",
    "readout_error",
)


class NotApplicable(ValueError):
    """The analysis does not describe this repeater, or it would take too long."""


def shares_one_age(repeater: Repeater) -> bool:
    """Whether all queued links were made in the same step, because no chip adds to a queue."""
    table = repeater.attempts
    empty = -table.lowest
    return not (table.left[:empty].any() or table.right[empty + 1 :].any())


def check_exact(repeater: Repeater) -> None:
    if 0 < repeater.c_memory < math.inf and not shares_one_age(repeater):
        raise NotApplicable(
            "no exact analysis, only simulation applies: c_memory is set and this policy queues "
            "links of different ages"
        )


def check_oss(repeater: Repeater) -> None:
    changed = [name for name in _BEYOND_THE_PAPER if name in repeater.normal_form]
    if repeater.has_own_policy:
        changed.insert(0, "policy")
    if changed:
        raise NotApplicable(
            f"no OSS approximation: the paper's closed forms do not cover this {', '.join(changed)}"
        )
    if (load := 2 * repeater.m * repeater.chances.left) >= 1:
        raise NotApplicable(f"no OSS approximation: it needs 2mp < 1, and here 2mp = {load:.4g}")


def check_size(*, operations: float, cells: float) -> None:
    if operations > MAX_OPERATIONS or cells > MAX_CELLS:
        raise NotApplicable(
            f"no exact analysis: it would take {operations:.1g} operations on {cells:.1g} numbers "
            f"(the limits are {MAX_OPERATIONS:.0g} and {MAX_CELLS:.0g}); lower m or p, or simulate"
        )
