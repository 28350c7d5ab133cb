"""Each imperfection of a repeater's hardware, and the repeater with only a share of it left."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from experiments.searching.space.knobs import turned
from qmux import T1T2, Repeater, bell, direct
from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._inputs.declaration import Implied, flat_values
from qmux._inputs.flat import changed
from qmux.hardware import FROM_LOCAL_LINK, Hardware
from qmux.messages import crossing_time, messages_matter
from qmux.parameters import OF_A_NODE
from qmux.repeater import FROM_OPTICS

Nodes = Mapping[int, Mapping[str, Any]]
_OF_A_MEMORY = ("t_coh_idle", "t1", "t2", "memory_noise")


class Imperfection(NamedTuple):
    name: str
    reduced: Callable[[Repeater, float], Repeater]
    """With this share of the imperfection left: 1/2 halves it."""
    value: Callable[[Repeater], float]
    of_the_fibre: bool = False
    """Whether a lab cannot change it. It is then shown apart from the lab's own."""
    is_whole: bool = False
    """Whether its value is a whole number, which grows as one over the share."""


def _error(value: float, share: float) -> float:
    return value * share


def _lifetime(value: float, share: float) -> float:
    return value / share


def _quality(value: float, share: float) -> float:
    return 1 - (1 - value) * share


def _chance(value: float, share: float) -> float:
    """Half the failures, or half the attempts needed, whichever is the smaller step.

    Half the failures of a chance of 1e-5 would be a chance of 1/2.
    """
    return min(value / share, _quality(value, share))


def _count(value: int, share: float) -> int:
    return math.floor(value * share)


def _chances(values: Any, share: float) -> Any:
    return [_chance(value, share) for value in values]


def _losses(values: Any, share: float) -> Any:
    return [_error(value, share) for value in values]


def _state(value: Any, share: float) -> Any:
    """Towards its own nearest Bell state, as the way to any other leads through a mixture."""
    return share * np.array(value) + (1 - share) * bell.STATES[bell.nearest_to_state(value).name]


_RULES: dict[str, Callable[[Any, float], Any]] = {
    "p": _chance,
    "p_segments": _chances,
    "t_long": _error,
    "remote_state": _state,
    "efficiency": _chance,
    "attenuation": _error,
    "losses": _losses,
    "dark_count": _error,
    "dark_rate": _error,
    "emission_fidelity": _quality,
    "visibility": _quality,
    "phase_noise": _error,
    "t_emit": _error,
    "eta_switch": _chance,
    "t_coh_idle": _lifetime,
    "t_coh_comm": _lifetime,
    "t_coh_end": _lifetime,
    "n_coh_active": _lifetime,
    "p_local": _chance,
    "t_local": _error,
    "local_state": _state,
    "gate_error": _error,
    "readout_error": _error,
    "lambda_static": _quality,
    "t_store": _error,
    "t_gate": _error,
    "t_readout": _error,
    "local_efficiency": _chance,
    "converter_noise": _error,
    "store_error": _error,
    "dead_chips": _count,
}
# Each of these either has a rule, or is a choice and no imperfection. With `end_gates`, the end
# nodes' errors and durations are those of the repeaters, and improve with them.
COVERS = Coverage(
    *BASIC_LINE, *ROUTE, *_RULES, "end_gates", "timing", "t_message", "nodes", "decay_exponent"
)


def imperfections(repeater: Repeater) -> list[Imperfection]:
    """Those that this hardware has."""
    names = [name for name in _RULES if name in flat_values(repeater)]
    names.remove("p" if repeater.p_segments else "p_segments")
    if repeater.optics and repeater.optics.dark_rate is not None:
        names.remove("dark_count")  # It follows from the rate.
    if repeater.optics and repeater.optics.losses is not None:
        names.remove("attenuation")  # It is their mean.
    derived = FROM_OPTICS * bool(repeater.optics) + FROM_LOCAL_LINK * repeater.derives_local_link
    found = [_plain(name) for name in names if name not in derived]
    if any(isinstance(each.memory_noise, T1T2) for each in _everyone(repeater)):
        found = [each for each in found if each.name != "t_coh_idle"] + [_T1, _coherence("t2")]
    if repeater.timing == "asynchronous" and messages_matter(repeater):
        found.append(_messages(repeater))
    found = [each for each in found if each.name not in direct.idle_parameters(repeater)]
    return [
        each for each in found if each.value(each.reduced(repeater, 0.5)) != each.value(repeater)
    ]


def more_chips(repeater: Repeater) -> list[Imperfection]:
    """Too few chips are ranked like an imperfection, unless the line cannot have more."""

    def reduced(line: Repeater, share: float) -> Repeater:
        def larger(values: Mapping[str, Any]) -> dict[str, int]:
            return {n: round(values[n] / share) for n in ("m", "m_right") if values.get(n)}

        nodes = line.nodes and {n: {**own, **larger(own)} for n, own in line.nodes.items()}
        return turned(line, {"nodes": nodes, **larger(flat_values(line))}) or line

    chips = Imperfection(
        "m", reduced, lambda line: min(e.m for e in _everyone(line)), is_whole=True
    )
    return [chips] * (reduced(repeater, 0.5) is not repeater)


def _everyone(repeater: Repeater) -> tuple[Hardware, ...]:
    """The repeaters, or a direct link's end nodes."""
    return repeater.hardware or (repeater,)


def _plain(name: str) -> Imperfection:
    """It shrinks in every repeater, also in those that have a value of their own."""
    if name == "t_coh_idle":
        return _coherence(name)

    def better(given: Any, share: float) -> Any:
        return None if given is None else _RULES[name](given, share)

    def reduced(repeater: Repeater, share: float) -> Repeater:
        nodes = repeater.nodes
        for number, own in (nodes or {}).items():
            if name in own:
                nodes = with_own(nodes, number, {name: better(own[name], share)})
        values = {name: better(flat_values(repeater)[name], share), "nodes": nodes}
        if name == "t_local" and _follows_t_emit(repeater):
            del values[name]
        if name == "p" and repeater.p_right:
            values["p_right"] = _chance(repeater.p_right, share)
        return changed(repeater, **values)

    def as_number(given: Any) -> float:
        """A state counts by its overlap with the nearest Bell state, the losses by their sum, and
        any other list by its least."""
        if given is None:  # An ideal state, or a parameter that is not in use.
            return 1.0
        if _RULES[name] is _state:
            return bell.nearest_to_state(given).fidelity
        return float(np.sum(given) if name == "losses" else np.min(given))

    def value(repeater: Repeater) -> float:
        """Of repeaters that differ, the worst one's."""
        if name not in OF_A_NODE:
            return as_number(flat_values(repeater)[name])
        worst = max if _RULES[name] in (_error, _count) else min
        return worst(as_number(each.own_values[name]) for each in _everyone(repeater))

    return Imperfection(name, reduced, value, of_the_fibre=name in ("attenuation", "losses"))


def _follows_t_emit(line: Repeater) -> bool:
    """Its `t_local` then improves with that, and cannot be shorter."""
    return isinstance(line.t_local, Implied) and line.t_local != Repeater.t_local


def _messages(hardware: Repeater) -> Imperfection:
    """All segments get one time, which must slow none of them, so it starts from the shortest.

    Messages that already travel as fast as the light in the fibre are not the lab's to improve.
    """

    def value(repeater: Repeater) -> float:
        mean = crossing_time(repeater) / len(repeater.segments)
        return mean if repeater.t_message is None else repeater.t_message

    def reduced(repeater: Repeater, share: float) -> Repeater:
        return changed(repeater, t_message=share * min(s.t_message for s in repeater.segments))

    optics, given = hardware.optics, hardware.t_message or 0
    in_fibre = optics is not None and (
        given <= max(optics.lengths(hardware.repeaters)) / optics.fibre_speed
    )
    return Imperfection("t_message", reduced, value, of_the_fibre=in_fibre)


def with_own(nodes: Nodes | None, number: int, values: Mapping[str, Any]) -> Nodes:
    """`nodes` with other values for one repeater. A `memory_noise` replaces its whole memory."""
    replaced = _OF_A_MEMORY if "memory_noise" in values else ()
    kept = {name: v for name, v in (nodes or {}).get(number, {}).items() if name not in replaced}
    return {**(nodes or {}), number: kept | dict(values)}


def longer_memory(own: Hardware, of_t1: float, of_t2: float) -> dict[str, Any]:
    """The parameters of a memory with these shares of its decay left. T2 cannot pass 2 T1."""
    memory, seconds = own.memory_noise, own.coherence_time / of_t2
    if not isinstance(memory, T1T2):
        return {"memory_noise": memory, "t_coh_idle": seconds}
    t1 = memory.t1 / of_t1
    return {"memory_noise": T1T2(t1=t1, t2=min(seconds, 2 * t1))}


def _longer_memories(repeater: Repeater, of_t1: float, of_t2: float) -> Repeater:
    nodes = repeater.nodes
    for number in repeater.in_nodes(*_OF_A_MEMORY):
        nodes = with_own(nodes, number, longer_memory(repeater.hardware[number - 1], of_t1, of_t2))
    return changed(repeater, nodes=nodes, **longer_memory(repeater, of_t1, of_t2))


def _coherence(name: str) -> Imperfection:
    """`t_coh_idle` and T2 stand for each other, so they grow together."""
    return Imperfection(
        name,
        lambda repeater, share: _longer_memories(repeater, 1, share),
        lambda repeater: float(min(each.coherence_time for each in _everyone(repeater))),
    )


def _shortest_t1(repeater: Repeater) -> float:
    memories = (each.memory_noise for each in _everyone(repeater))
    return min(each.t1 if isinstance(each, T1T2) else math.inf for each in memories)


_T1 = Imperfection("t1", lambda repeater, share: _longer_memories(repeater, share, 1), _shortest_t1)
