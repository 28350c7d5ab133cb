"""Notes on results with distillation."""

import math
from itertools import pairwise
from statistics import fmean

from qmux import bell
from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._runtime.notes import Note
from qmux.nodes import Node, nodes_of
from qmux.performance import Figures
from qmux.repeater import Repeater
from qmux.segments import Segment
from qmux.states import Complexes, Factors, shrunk
from qmux.stretches import distils, tiers_of

# Fidelities that differ by less than this are the same in the six digits that a result shows.
_SAME_FIDELITY = 1e-6
_DURATIONS = ("t_store", "t_gate", "t_readout")
# Naming the level takes the fresh links to enter the first level as `_as_stored` says.
_LEVEL_COVERS = Coverage(
    *BASIC_LINE, *ROUTE, *_DURATIONS, "t_coh_comm", "t_coh_end", "end_gates", "timing", "t_message"
)


def lower_fidelity(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """If finished links have a lower mean fidelity than they had at some earlier level.

    That is no reason to lower `distill`. A Y error counts in both QBERs, so a level that turns it
    into twice as many Z errors lowers the fidelity and raises the key.
    """
    if not repeater.distill:
        return ()
    fresh = [bell.nearest_to_state(state) for state in _as_stored(repeater)]
    if any(each.name != bell.IDEAL for each in fresh):
        return ()  # The levels' fidelities are against Psi-, and say nothing of such links.
    levels = [fmean(each.fidelity for each in fresh), *result.get("distilled_fidelity", ())]
    if not levels[-1] < max(levels) - _SAME_FIDELITY:
        return ()
    harmful = levels.index(max(levels)) + 1
    level = f"level {harmful}" if _LEVEL_COVERS.covers(repeater) else "a level"
    hope = "It can raise the key all the same. " if result["key_rate"] > 0 else ""
    return (
        Note(
            "distillation-harms",
            f"{level} of distillation lowers the fidelity of the links. The cause can be its "
            "errors, the wait for a second link, or a protocol that does not suit these links. "
            f"{hope}Use qmux design to compare the numbers of levels and the protocols",
        ),
    )


def _as_stored(repeater: Repeater) -> list[Complexes]:
    """Each segment's link after its herald and `t_store`, whose decay is no level's fault.

    Amplitude damping counts only by what it takes from the correlations.
    """

    def kept(node: Node, segment: Segment) -> Factors:
        t_store = node.durations.t_store if node.chips else repeater.t_store
        seconds = t_store + segment.flight * node.awaits_herald_in_memory
        exposure = seconds / node.memory.coherence_time
        x, y, z = (math.exp(-speed * exposure) for speed in node.memory.noise.decay_rates)
        return x, y, z

    # The fidelity is the same whichever qubit comes first.
    ends = zip(repeater.segments, pairwise(nodes_of(repeater)), strict=True)
    return [shrunk(each.state, kept(left, each), kept(right, each)) for each, (left, right) in ends]


def perfect_end_nodes(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """A round needs a CNOT and a measurement at both of its nodes, and so at end nodes too."""
    beside = repeater.hardware[0], repeater.hardware[-1]
    errors = "gate_error", "readout_error"
    spared = [name for name in errors if any(getattr(each, name) for each in beside)]
    if not (distils(repeater) and spared and repeater.end_gates == "ideal"):
        return ()
    of_key = ", and part or all of the key could be lost" if result["key_rate"] > 0 else ""
    return (
        Note(
            "ideal-end-gates",
            "this result assumes that the end nodes distil with perfect gates and readout. If they "
            f"had the repeaters' {' and '.join(spared)} too, the fidelity would be lower{of_key}. "
            "To model that, set end_gates to repeater",
        ),
    )


def unused_end_gates(repeater: Repeater) -> tuple[Note, ...]:
    """It is no error, since a study or a search may vary `distill` beside it."""
    if distils(repeater) or repeater.end_gates == "ideal":
        return ()
    return (
        Note(
            "no-effect",
            "end_gates has no effect here, because an end node uses its gates only to distil",
        ),
    )


def unused_lengths(repeater: Repeater) -> tuple[Note, ...]:
    """It is no error, since a study or a search may vary `repeaters` beside `nesting`."""
    used = tiers_of(repeater)
    if not (unused := [str(length) for length in repeater.nesting or () if length not in used]):
        return ()
    return (
        Note(
            "no-effect",
            f"in nesting, the length {' and the length '.join(unused)} has no effect, because the "
            f"length {max(used)} already covers all {repeater.repeaters + 1} segments",
        ),
    )
