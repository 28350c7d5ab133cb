"""The records of qmux/nodes.py as tables of numbers, which compiled code can read."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from netsim.kernel import gates
from netsim.kernel.algebra import Memory, Row, State
from netsim.run import exponential_scale
from qmux import Repeater
from qmux._runtime.compiled import internal
from qmux.nodes import Durations, Gates, Node, nodes_of
from qmux.policy import Attempts, Counts
from qmux.states import SINGLET, Floats, to_pauli
from qmux.stretches import distils

Records = Any
"""A NumPy array of records, or one of them."""

_Prepared = TypeVar("_Prepared")
_ROUNDING = 1e-15
_FASTEST = 1e300  # An infinite rate of decay would turn a wait of no time into NaN.


def record_type(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


class NodeNumbers(NamedTuple):
    """One node's row in `Hardware.nodes`."""

    idle_rate: float
    """Coherence times per second."""
    active_rate: float
    """Coherence times per local attempt."""
    decay_x: float
    """With the next three, its `algebra.Memory`."""
    decay_y: float
    decay_z: float
    pole: float
    has_local_link: bool
    local_chance: float
    local_scale: float
    """Of the local attempts' Bernoulli sequence: see draws.py."""
    c_local: float
    contrast_xx: float
    """With the next two, the `gates.contrast` of a Bell measurement."""
    contrast_yy: float
    contrast_zz: float
    lambda_static: float
    swap_xx: float
    """With the next two, the factors of a swap's own errors on Bell-diagonal links."""
    swap_yy: float
    swap_zz: float
    room: float
    """How many halves it can hold."""
    kind: np.uint32 = np.uint32(0)
    """Its row in the large tables, which nodes that are alike share."""
    empty: int = 0
    """The row of its empty queue in the two policy tables."""


_NODE = record_type(**NodeNumbers.__annotations__)


class Hardware(NamedTuple):
    """All that no run changes. The first five belong to the line as a whole.

    Asynchronous timing has its times in ticks, and does not read the first four.
    """

    t_long: float
    t_local: float
    durations: Durations | None
    c_memory: float
    newest_first: bool
    nodes: Records
    """From the left end node to the right one."""
    left_attempts: Counts
    """The policy tables of all kinds of repeater, one after the other."""
    right_attempts: Counts
    local_states: Floats
    """For each kind of node, with the left chip first."""
    round_weights: Floats
    """For each kind of node, if the line distils."""


def for_the_latest_line(
    prepare: Callable[[Repeater], _Prepared],
) -> Callable[[Repeater], _Prepared]:
    """A pilot run and all tasks that follow it share what is prepared, which nothing may change.

    The fingerprint only keys the cache, since equal policies can have different tables.
    """
    kept = lru_cache(maxsize=1)(lambda repeater, fingerprint: prepare(repeater))
    return lambda repeater: kept(repeater, repeater.fingerprint)


def describe(repeater: Repeater) -> Hardware:
    nodes = nodes_of(repeater)
    kinds = list(dict.fromkeys(nodes))
    rows: dict[Node, NodeNumbers] = {}
    tables: list[Attempts] = []
    for kind, node in enumerate(kinds):
        rows[node] = numbers(node)._replace(kind=np.uint32(kind))
        if node.chips:
            earlier_rows = sum(len(table.left) for table in tables)
            rows[node] = rows[node]._replace(empty=earlier_rows - node.chips.attempts.lowest)
            tables.append(node.chips.attempts)
    weights = [round_weights(node) for node in kinds if distils(repeater)]
    return Hardware(
        t_long=float(repeater.t_long),
        t_local=float(repeater.t_local),
        durations=shared_durations(nodes) if repeater.timing == "slotted" else None,
        c_memory=float(repeater.c_memory),
        newest_first=repeater.matching == "lifo",
        nodes=np.array([rows[node] for node in nodes], _NODE),
        left_attempts=np.concatenate([table.left for table in tables]),
        right_attempts=np.concatenate([table.right for table in tables]),
        local_states=np.array([as_state(_local_coefficients(node)) for node in kinds]),
        round_weights=np.array(weights).reshape(-1, *gates.WEIGHTS_SHAPE),
    )


def shared_durations(nodes: Sequence[Node]) -> Durations | None:
    """All wait for the slowest to store. A count of operations needs them to be equally long."""
    [t_operation] = {node.durations.t_operation for node in nodes if node.local_link} or {0.0}
    t_store = max(node.durations.t_store for node in nodes)
    return Durations(float(t_store), float(t_operation)) if t_store or t_operation else None


def heralding(node: Node, t_herald: float) -> float:
    """Coherence times of its memory for which a node's new half waits for the herald."""
    return t_herald / node.memory.coherence_time if node.awaits_herald_in_memory else 0.0


def numbers(node: Node) -> NodeNumbers:
    memory, link = node.memory, node.local_link
    x, y, z = memory.noise.decay_rates
    contrast = gates.contrast(node.gates)
    # A swap passes through the local link and two Bell measurements.
    per_swap = node.gates.lambda_static * np.diagonal(local_state(node)) * np.square(contrast)
    return NodeNumbers(
        idle_rate=min(1 / memory.coherence_time, _FASTEST),
        active_rate=1 / memory.n_coh_active,
        decay_x=x,
        decay_y=y,
        decay_z=z,
        pole=memory.noise.damping / z if z else 0.0,
        has_local_link=link is not None,
        local_chance=link.chance if link else 1.0,
        local_scale=exponential_scale(link.chance) if link else 0.0,
        c_local=float(link.c_local) if link else math.inf,
        contrast_xx=contrast[1],
        contrast_yy=contrast[2],
        contrast_zz=contrast[3],
        lambda_static=node.gates.lambda_static,
        swap_xx=per_swap[1],
        swap_yy=per_swap[2],
        swap_zz=per_swap[3],
        room=float(node.room),
    )


def _local_coefficients(node: Node) -> Floats:
    """A gate that acts directly does the same as one that is teleported through a singlet."""
    return to_pauli(node.local_link.state if node.local_link else SINGLET)


def local_state(node: Node) -> State:
    """Right chip first, so that the qubit that a swap measures first is the second."""
    return as_state(_local_coefficients(node).T)


def round_weights(node: Node) -> Floats:
    return _round_weights(tuple(_local_coefficients(node).flat), node.gates)


@lru_cache(maxsize=64)  # The designs of a search all have the same gates.
def _round_weights(local: tuple[float, ...], errors: Gates) -> Floats:
    return gates.round_weights(np.reshape(local, (4, 4)), errors)


def stays_bell_diagonal(hardware: Hardware, fresh: Floats) -> bool:
    """All states do if fresh and local links are Bell-diagonal, and all noise is Pauli noise."""
    off_diagonal = np.abs(np.concatenate([fresh, hardware.local_states])) * (1 - np.eye(4))
    return bool(off_diagonal.max() < _ROUNDING and not hardware.nodes["pole"].any())


def as_state(coefficients: Floats) -> State:
    return cast(State, tuple(map(tuple, (coefficients / coefficients[0, 0]).tolist())))


class Ageing(Protocol):
    """A node's coherence times per second of idling, and per local attempt."""

    @property
    def idle_rate(self) -> float: ...
    @property
    def active_rate(self) -> float: ...


@internal
def exposure(node: Ageing, idle_seconds: float, active_attempts: float) -> float:
    """Coherence times of a memory that idles and is then busy."""
    return idle_seconds * node.idle_rate + active_attempts * node.active_rate


@internal
def memory_of(node: Records) -> Memory:
    return Memory(node.decay_x, node.decay_y, node.decay_z, node.pole)


@internal
def contrast_of(node: Records) -> Row:
    return 1.0, node.contrast_xx, node.contrast_yy, node.contrast_zz
