"""A repeater's parameters in the form that the compiled loop reads."""

from typing import NamedTuple, cast

from netsim.kernel.algebra import Memory, Row, State
from netsim.run import exponential_scale
from qmux import Repeater
from qmux.policy import Counts
from qmux.states import SINGLET, Floats, to_pauli


class Hardware(NamedTuple):
    empty: int
    """The row of an empty repeater in the two policy tables."""
    left_attempts: Counts
    right_attempts: Counts
    left_scale: float
    right_scale: float
    local_scale: float
    t_long: float
    t_local: float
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
    left: State
    """A fresh link: end node first, chip second."""
    right: State
    local: State
    """Right chip first, so that the qubit that is measured first is the second."""
    contrast: Row
    lambda_static: float


def describe(repeater: Repeater) -> Hardware:
    table, noise = repeater.attempts, repeater.noise
    left, right, local = map(exponential_scale, repeater.chances)
    x, y, z = noise.decay_rates
    gate, bit = 1 - repeater.gate_error, 1 - 2 * repeater.readout_error
    return Hardware(
        empty=-table.lowest,
        left_attempts=table.left,
        right_attempts=table.right,
        left_scale=left,
        right_scale=right,
        local_scale=local,
        t_long=float(repeater.t_long),
        t_local=repeater.t_local,
        c_local=float(repeater.c_local),
        c_memory=float(repeater.c_memory),
        newest_first=repeater.matching == "lifo",
        idle_rate=min(1 / repeater.coherence_time, 1e300),
        active_rate=1 / repeater.n_coh_active,
        memory=Memory(x, y, z, noise.damping / z if z else 0.0),
        heralding=repeater.t_herald / repeater.coherence_time,
        left=as_state(to_pauli(repeater.segments[0].state)),
        right=as_state(to_pauli(repeater.segments[-1].state)),
        local=as_state(to_pauli(repeater.local_state or SINGLET).T),
        contrast=(1.0, gate * bit, gate * bit * bit, gate * bit),
        lambda_static=repeater.lambda_static,
    )


def as_state(coefficients: Floats) -> State:
    return cast(State, tuple(map(tuple, (coefficients / coefficients[0, 0]).tolist())))
