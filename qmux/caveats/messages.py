"""Notes on classical messages: they may be instant, too fast, or without effect."""

from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._inputs.magnitudes import LIGHT
from qmux._runtime.notes import Note
from qmux.messages import messages_matter
from qmux.repeater import Repeater, is_single

# A message's delay is taken not to matter if links wait this many times as long.
_MUCH_LONGER = 10
_MESSAGE_STEPS_COVERS = Coverage(*BASIC_LINE, "t_coh_comm", "t_coh_end", "end_gates")
# Slow operations make steps longer, and so do stations off centre. So links wait no less, but a
# message needs fewer steps.
_LONG_WAIT_COVERS = Coverage(
    *_MESSAGE_STEPS_COVERS.names, *ROUTE, "t_store", "t_gate", "t_readout", "dead_chips"
)


def instant_messages(repeater: Repeater) -> tuple[Note, ...]:
    """One repeater decides everything by itself, but chains and distillation need messages."""
    if is_single(repeater) or repeater.timing == "asynchronous":
        return ()
    warning = (
        "in slotted timing classical messages take no time, and real delays could lower the rate "
        "and the fidelity"
    )
    remedy = "To model those delays, set timing to asynchronous"
    crossing = repeater.repeaters + 1
    slowest = min(segment.chance for segment in repeater.segments)
    wait = min(max(1.0, 1 / (repeater.m * slowest)), repeater.c_memory)
    if wait >= _MUCH_LONGER * crossing and _LONG_WAIT_COVERS.covers(repeater):
        return ()
    if not _MESSAGE_STEPS_COVERS.covers(repeater):
        return (Note("instant-messages", f"{warning}. {remedy}"),)
    return (
        Note(
            "instant-messages",
            f"{warning}. A message needs about {crossing} time steps to cross this line, while a "
            f"link waits only about {wait:.2g} steps for a partner. {remedy}",
        ),
    )


def faster_than_light(repeater: Repeater) -> tuple[Note, ...]:
    """It is no error, because such a value shows what the messages cost.

    A radio signal outruns the light in a fibre, so the limit is the speed of light in a vacuum.
    """
    if (given := repeater.t_message) is None:
        return ()
    longest = max(segment.length or 0.0 for segment in repeater.segments)
    if given > 0 and given >= longest / LIGHT:
        return ()
    light = f", which needs {longest / LIGHT:.3g} s for {longest:g} km in a vacuum" * bool(longest)
    return (
        Note(
            "faster-than-light",
            f"with t_message = {given:g} s, messages travel faster than light{light}. Leave "
            "t_message out to let them travel as the heralds do",
        ),
    )


def without_effect(repeater: Repeater) -> tuple[Note, ...]:
    """A `t_message` of 0 is spared this note, since the exact analysis asks for it."""
    if not repeater.t_message or messages_matter(repeater):
        return ()
    return (
        Note(
            "no-effect",
            "t_message only delays each delivery here, and changes no figure. One repeater that "
            "does not distil waits for no message, and the end nodes' memories neither decay "
            "(t_coh_end) nor run out (end_memories)",
        ),
    )
