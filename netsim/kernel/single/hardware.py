"""One repeater's numbers in one flat tuple, so that its loop has no node to look up."""

from typing import NamedTuple

from netsim.kernel import gates
from netsim.kernel.algebra import Memory, Row, State
from netsim.kernel.hardware import as_state, heralding, local_state, numbers, shared_durations
from netsim.run import exponential_scale
from qmux import Repeater
from qmux.nodes import Durations, nodes_of
from qmux.policy import Counts
from qmux.states import to_pauli


class FlatHardware(NamedTuple):
    """The two end nodes are alike, and their noise is of the same kind as the repeater's."""

    empty: int
    """The row of an empty repeater in the two policy tables."""
    left_attempts: Counts
    right_attempts: Counts
    left_chance: float
    right_chance: float
    local_chance: float
    left_scale: float
    """With the next two, the scale of a Bernoulli sequence: see draws.py."""
    right_scale: float
    local_scale: float
    t_long: float
    t_local: float
    durations: Durations | None
    c_local: float
    c_memory: float
    newest_first: bool
    idle_rate: float
    """Coherence times per second."""
    active_rate: float
    """Coherence times per local attempt."""
    memory: Memory
    heralding: float
    """Coherence times that a new link waits for its herald."""
    end_rate: float
    """With the next, an end node's `idle_rate` and `heralding`."""
    end_heralding: float
    left: State
    """A fresh link: end node first, chip second."""
    right: State
    local: State
    contrast: Row
    lambda_static: float


def describe(repeater: Repeater) -> FlatHardware:
    (left, right), (end, node, _) = repeater.segments, nodes_of(repeater)
    table, own = repeater.attempts, numbers(node)
    return FlatHardware(
        empty=-table.lowest,
        left_attempts=table.left,
        right_attempts=table.right,
        left_chance=left.chance,
        right_chance=right.chance,
        local_chance=own.local_chance,
        left_scale=exponential_scale(left.chance),
        right_scale=exponential_scale(right.chance),
        local_scale=own.local_scale,
        t_long=float(repeater.t_long),
        t_local=float(repeater.t_local),
        durations=shared_durations((end, node)),
        c_local=own.c_local,
        c_memory=float(repeater.c_memory),
        newest_first=repeater.matching == "lifo",
        idle_rate=own.idle_rate,
        active_rate=own.active_rate,
        memory=Memory(own.decay_x, own.decay_y, own.decay_z, own.pole),
        heralding=heralding(node, repeater.t_herald),
        end_rate=numbers(end).idle_rate,
        end_heralding=heralding(end, repeater.t_herald),
        left=as_state(to_pauli(left.state)),
        right=as_state(to_pauli(right.state)),
        local=local_state(node),
        contrast=gates.contrast(node.gates),
        lambda_static=own.lambda_static,
    )
