"""The direct link, `repeaters=0`: one segment between two end nodes that have m chips each.

Each link is delivered as it is heralded. Nothing is stored, matched or swapped.
"""

import math

from qmux._inputs import checks
from qmux.parameters import Parameters

# fmt: off
_OF_REPEATERS = frozenset({
    "policy", "matching", "c_memory", "t_coh_idle", "n_coh_active", "t_coh_comm",
    "p_local", "t_local", "c_local", "local_state", "lambda_static", "gate_error", "readout_error",
    "t_store", "t_gate", "t_readout", "distillation", "end_gates", "timing", "t_message",
    "local_link", "local_efficiency", "local_alpha", "store_error", "dead_chips",
})
# fmt: on
_MEMORY_KIND = frozenset({"memory_noise", "t1", "t2", "decay_exponent"})


def check(link: Parameters) -> None:
    """Refuse what cannot be meant. A study leaves it out of its direct links, and goes on."""
    stations = link.optics and link.optics.stations
    given = {
        "stations": isinstance(stations, tuple) and len(stations) > 1 and list(stations),
        "positions": link.optics and link.optics.positions and list(link.optics.positions),
        "p_right": link.p_right if link.optics is None else None,
        "nodes": link.nodes,
        "nesting": link.nesting,
        "m_right": link.m_right not in (None, link.m) and link.m_right,
    }
    for name, value in given.items():
        if value:
            raise checks.NoEffect(name, value, "left out with repeaters = 0, which is one segment")
    if link.distill:
        allowed = "0 with repeaters = 0, since a direct link delivers each link as it is heralded"
        raise checks.NoEffect("distill", link.distill, allowed)


def attempts(link: Parameters) -> int:
    """In each `t_long`. An end node needs a free memory for each of them."""
    return int(min(link.m, link.end_memories))


def idle_parameters(line: Parameters) -> frozenset[str]:
    """The parameters that cannot act because there is no repeater. None, if there is one."""
    if line.repeaters:
        return frozenset()
    if line.optics is None:  # Links then do not age while they are heralded.
        return _OF_REPEATERS | _MEMORY_KIND | {"t_coh_end"}
    return _OF_REPEATERS if line.t_coh_end < math.inf else _OF_REPEATERS | _MEMORY_KIND
