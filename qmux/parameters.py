"""Every parameter of a repeater: its default, its range and unit, its meaning, and its topic.

A new parameter's default must keep the earlier model, and it goes at the end.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qmux._inputs import ranges, tiers
from qmux._inputs.declaration import Declaration, Implied, ImpliedWord, group, parameter
from qmux.noise import T1T2, Noise
from qmux.optics import Optics

if TYPE_CHECKING:
    from qmux.policy import Policy, PolicyFunction

MAX_M, MAX_REPEATERS = 2**20, 1024

LAYOUT = "Layout and protocol"
REMOTE = "Remote links"
MEMORIES = "Memories"
SWAPS = "Local links and swaps"
CHAINS = "Chains and distillation"
TIME = "Durations and timing"

BEST = "best"
"""In flags and files, the value that gives the most key, for the parameters in TUNABLE."""
TUNABLE = ("c_local", "c_memory", "alpha", "local_alpha")

MEMORY_TIMES = {
    "t1": Declaration(
        None, ranges.LIFETIME, "Relaxation time T1 of a memory. Give t2 as well.", MEMORIES, "inf"
    ),
    "t2": Declaration(
        None,
        ranges.LIFETIME,
        "Coherence time of a T1/T2 memory, in place of t_coh_idle and memory_noise.",
        MEMORIES,
        "none",
    ),
}
"""These two can be given like any parameter. They are kept in `memory_noise`, as a T1T2."""

# fmt: off
OF_A_NODE = (
    "m", "m_right", "eta_switch", "efficiency",
    "t_coh_idle", "t1", "t2", "memory_noise", "n_coh_active",
    "p_local", "t_local", "local_state", "c_local",
    "gate_error", "readout_error", "lambda_static", "t_store", "t_gate", "t_readout",
    "local_efficiency", "store_error", "dead_chips",
)
"""What a repeater can have of its own. All other parameters belong to the line."""
# fmt: on


@dataclass(frozen=True, kw_only=True)
class Parameters:
    policy: "str | Policy | PolicyFunction" = parameter(
        "dynmux", ranges.POLICY, "The rule that assigns the free chips to the two sides.", LAYOUT
    )
    m: int = parameter(16, ranges.whole(1, MAX_M), "Half the number of chips.", LAYOUT)
    p: float = parameter(
        Implied(1e-5),
        ranges.PROBABILITY,
        "Chance that an attempt makes a link over a segment, before switching loss.",
        REMOTE,
    )
    p_local: float = parameter(
        Implied(1.0),
        ranges.PROBABILITY,
        "Chance that an attempt links two chips of a repeater, before switching loss.",
        SWAPS,
    )
    t_long: float = parameter(
        Implied(1e-3),
        ranges.DURATION,
        "Duration of one attempt at a remote link, including synchronization.",
        REMOTE,
    )
    t_local: float = parameter(
        Implied(1e-6),
        ranges.DELAY,
        "Duration of one attempt at a local link. With local_link, its default is at least t_emit.",
        SWAPS,
    )
    t_coh_idle: float = parameter(
        Implied(10.0),
        ranges.LIFETIME,
        "Coherence time of an idle memory.",
        MEMORIES,
    )
    n_coh_active: float = parameter(
        math.inf,
        ranges.LIFETIME_IN_ATTEMPTS,
        "Coherence time of a memory whose chip is making local attempts, counted in attempts.",
        MEMORIES,
    )
    c_local: float = parameter(
        math.inf,
        ranges.limit(1),
        "Number of failed local attempts after which a swap is given up.",
        LAYOUT,
    )
    lambda_static: float = parameter(
        1.0,
        ranges.FRACTION,
        "Factor by which each swap multiplies the Werner parameter; 1 adds no noise.",
        SWAPS,
    )
    eta_switch: float = parameter(
        1.0, ranges.PROBABILITY, "Efficiency of one optical switch.", LAYOUT
    )
    matching: str = parameter(
        "fifo", ranges.one_of("fifo", "lifo"), "Match the oldest or the newest link first.", LAYOUT
    )
    c_memory: float = parameter(
        math.inf, ranges.limit(0), "Time steps after which a stored link is discarded.", LAYOUT
    )
    p_right: float | None = parameter(
        None,
        ranges.PROBABILITY,
        "The value of p on the right side, for a repeater off centre.",
        REMOTE,
        unset="as p",
    )
    memory_noise: str | Noise | T1T2 = parameter(
        "depolarizing", ranges.NOISE, "The kind of noise that a stored qubit suffers.", MEMORIES
    )
    remote_state: Any = parameter(
        None, ranges.STATE, "State of a fresh link over a segment.", REMOTE, unset="singlet"
    )
    local_state: Any = parameter(
        None, ranges.STATE, "State of a fresh link between two chips.", SWAPS, unset="singlet"
    )
    gate_error: float = parameter(
        0.0, ranges.FRACTION, "Two-qubit depolarizing probability of each CNOT.", SWAPS
    )
    readout_error: float = parameter(
        0.0, ranges.FRACTION, "Probability that a measured bit is wrong.", SWAPS
    )
    optics: Optics | None = group(Optics)
    repeaters: int = parameter(
        1,
        ranges.whole(0, MAX_REPEATERS),
        "Number of repeaters between the end nodes; 0 is a direct link.",
        CHAINS,
    )
    p_segments: tuple[float, ...] | None = parameter(
        None,
        ranges.several(ranges.PROBABILITY),
        "Each segment's own p, from the left.",
        CHAINS,
        unset="p for each",
    )
    end_memories: float = parameter(
        math.inf, ranges.limit(1), "How many links an end node can hold.", CHAINS
    )
    distill: int = parameter(
        0,
        ranges.whole(0, tiers.MOST_LEVELS),
        "Levels of distillation on each segment, before any swap.",
        CHAINS,
    )
    distillation: str = parameter(
        "dejmps",
        ranges.one_of("dejmps", "epl"),
        "The protocol of distillation; EPL suits single click.",
        CHAINS,
    )
    m_right: int | None = parameter(
        None,
        ranges.whole(1),
        "How many of the 2m chips face right. DynMux uses this only while the repeater is empty.",
        LAYOUT,
        unset="m",
    )
    t_store: float = parameter(
        0.0,
        ranges.DELAY,
        "Time to move a new link from the communication qubit to the memory.",
        TIME,
    )
    t_gate: float = parameter(
        0.0,
        ranges.DELAY,
        "Duration of the two-qubit gate of a swap or of a round of distillation.",
        TIME,
    )
    t_readout: float = parameter(
        0.0,
        ranges.DELAY,
        "Duration of the measurements of a swap or of a round of distillation.",
        TIME,
    )
    t_coh_end: float = parameter(
        math.inf,
        ranges.LIFETIME,
        "Coherence time of an end node's memory, whose noise is of the same kind as a repeater's.",
        MEMORIES,
    )
    end_gates: str = parameter(
        "ideal",
        ranges.one_of("ideal", "repeater"),
        "Whether an end node distils with perfect gates, or with gates like those of the "
        "repeater beside it.",
        CHAINS,
    )
    timing: str = parameter(
        ImpliedWord("slotted"),
        ranges.one_of("slotted", "asynchronous"),
        "Whether nodes share time steps and hear all news at once, or each acts at its own pace.",
        TIME,
    )
    t_message: float | None = parameter(
        None,
        ranges.DELAY,
        "Asynchronous timing: a message's time of flight over one segment.",
        TIME,
        unset="the segment's length over fibre_speed, or t_long without optics",
    )
    nodes: Mapping[int, Mapping[str, Any]] | None = parameter(
        None,
        ranges.BY_NODE,
        "In asynchronous timing, values for particular repeaters, numbered from 1 on the left.",
        CHAINS,
        unset="all are alike",
    )
    store_error: float = parameter(
        0.0,
        ranges.FRACTION,
        "Chance that moving a new link into a repeater's memory depolarizes that qubit.",
        MEMORIES,
    )
    dead_chips: int = parameter(
        0,
        ranges.whole(0),
        "How many of a repeater's 2m chips do not work. The router keeps its size.",
        LAYOUT,
    )
    decay_exponent: float = parameter(
        1.0,
        ranges.EXPONENT,
        "The n of idle decay as exp(-(t/T)^n). Any value but 1 selects asynchronous timing.",
        MEMORIES,
    )
    nesting: Mapping[int, int] | None = parameter(
        None,
        ranges.NESTING,
        "Levels of distillation for links over so many segments. It selects asynchronous timing.",
        CHAINS,
        unset=tiers.NONE,
    )
