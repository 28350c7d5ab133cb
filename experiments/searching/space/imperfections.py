"""Each imperfection of a repeater's hardware, and the repeater with only a share of it left."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from experiments.searching.space import kinds
from experiments.searching.space.kinds import Kind
from experiments.searching.space.knobs import turned
from qmux import T1T2, Repeater, bell, direct
from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._inputs.declaration import Implied, flat_values
from qmux._inputs.flat import changed
from qmux._inputs.keywords import KEYWORDS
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
    kind: Kind
    of_the_fibre: bool = False
    """Whether a lab cannot change it. It is then shown apart from the lab's own."""
    is_whole: bool = False
    """Whether its value is a whole number, which grows as one over the share."""


_RULES: dict[str, Kind] = {
    "p": kinds.CHANCE,
    "p_segments": kinds.CHANCE,
    "t_long": kinds.AMOUNT,
    "remote_state": kinds.STATE,
    "efficiency": kinds.CHANCE,
    "attenuation": kinds.AMOUNT,
    "losses": kinds.AMOUNT,
    "dark_count": kinds.ERROR,
    "dark_rate": kinds.AMOUNT,
    "emission_fidelity": kinds.QUALITY,
    "visibility": kinds.QUALITY,
    "phase_noise": kinds.SPREAD,
    "t_emit": kinds.AMOUNT,
    "eta_switch": kinds.CHANCE,
    "t_coh_idle": kinds.LIFETIME,
    "t_coh_comm": kinds.LIFETIME,
    "t_coh_end": kinds.LIFETIME,
    "n_coh_active": kinds.LIFETIME,
    "p_local": kinds.CHANCE,
    "t_local": kinds.AMOUNT,
    "local_state": kinds.STATE,
    "gate_error": kinds.ERROR,
    "readout_error": kinds.ERROR,
    "lambda_static": kinds.QUALITY,
    "t_store": kinds.AMOUNT,
    "t_gate": kinds.AMOUNT,
    "t_readout": kinds.AMOUNT,
    "local_efficiency": kinds.CHANCE,
    "converter_noise": kinds.AMOUNT,
    "store_error": kinds.ERROR,
    "dead_chips": kinds.COUNT,
}
# Each of these either has a rule, or is a choice and no imperfection. With `end_gates`, the end
# nodes' errors and durations are those of the repeaters, and improve with them.
COVERS = Coverage(
    *BASIC_LINE,
    *ROUTE,
    *_RULES,
    "end_gates",
    "timing",
    "t_message",
    "nodes",
    "decay_exponent",
    "nesting",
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
        return turned(line, with_more_chips(line, line.nodes, 1 / share)) or line

    chips = Imperfection(
        "m", reduced, lambda line: min(e.m for e in _everyone(line)), kinds.LIFETIME, is_whole=True
    )
    return [chips] * (reduced(repeater, 0.5) is not repeater)


def with_more_chips(line: Repeater, nodes: Nodes | None, factor: float) -> dict[str, Any]:
    """Like the next two, this gives the values that change, with `nodes` as it is changed."""

    def larger(values: Mapping[str, Any]) -> dict[str, int]:
        return {n: max(round(values[n] * factor), 1) for n in ("m", "m_right") if values.get(n)}

    nodes = nodes and {n: {**own, **larger(own)} for n, own in nodes.items()}
    return {"nodes": nodes, **larger({"m": line.m, "m_right": line.m_right})}


def with_rule(
    line: Repeater, nodes: Nodes | None, name: str, rule: Callable[[Any], Any]
) -> dict[str, Any]:
    """It applies in every repeater, also in those that have a value of their own."""

    def better(given: Any) -> Any:
        if KEYWORDS[name].allowed.several and given is not None:
            return [rule(each) for each in given]
        return None if given is None else rule(given)

    for number, own in (nodes or {}).items():
        if name in own:
            nodes = with_own(nodes, number, {name: better(own[name])})
    values = {name: better(getattr(line.optics if KEYWORDS[name].group else line, name))}
    if name == "t_local" and _follows_t_emit(line):
        values = {}
    if name == "p" and line.p_right:
        values["p_right"] = rule(line.p_right)
    return values | {"nodes": nodes}


def with_longer_memories(
    line: Repeater, nodes: Nodes | None, of_t1: float, of_t2: float
) -> dict[str, Any]:
    for number in line.in_nodes(*_OF_A_MEMORY):
        nodes = with_own(nodes, number, longer_memory(line.hardware[number - 1], of_t1, of_t2))
    return {"nodes": nodes, **longer_memory(line, of_t1, of_t2)}


def _everyone(repeater: Repeater) -> tuple[Hardware, ...]:
    """The repeaters, or a direct link's end nodes."""
    return repeater.hardware or (repeater,)


def _plain(name: str) -> Imperfection:
    if name == "t_coh_idle":
        return _coherence(name)
    kind = _RULES[name]

    def reduced(line: Repeater, share: float) -> Repeater:
        return changed(
            line, **with_rule(line, line.nodes, name, partial(kind.reduced, share=share))
        )

    def as_number(given: Any) -> float:
        """A state counts by its overlap with the nearest Bell state, the losses by their sum, and
        any other list by its least."""
        if given is None:  # An ideal state, or a parameter that is not in use.
            return 1.0
        if kind is kinds.STATE:
            return bell.nearest_to_state(given).fidelity
        return float(np.sum(given) if name == "losses" else np.min(given))

    def value(repeater: Repeater) -> float:
        """Of repeaters that differ, the worst one's."""
        if name not in OF_A_NODE:
            return as_number(flat_values(repeater)[name])
        worst = max if kind.less_is_better else min
        return worst(as_number(each.own_values[name]) for each in _everyone(repeater))

    return Imperfection(name, reduced, value, kind, of_the_fibre=name in ("attenuation", "losses"))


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
    return Imperfection("t_message", reduced, value, kinds.AMOUNT, of_the_fibre=in_fibre)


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
    return changed(repeater, **with_longer_memories(repeater, repeater.nodes, of_t1, of_t2))


def _coherence(name: str) -> Imperfection:
    """`t_coh_idle` and T2 stand for each other, so they grow together."""
    return Imperfection(
        name,
        lambda repeater, share: _longer_memories(repeater, 1, share),
        lambda repeater: float(min(each.coherence_time for each in _everyone(repeater))),
        kinds.LIFETIME,
    )


def _shortest_t1(repeater: Repeater) -> float:
    memories = (each.memory_noise for each in _everyone(repeater))
    return min(each.t1 if isinstance(each, T1T2) else math.inf for each in memories)


_T1 = Imperfection(
    "t1", lambda repeater, share: _longer_memories(repeater, share, 1), _shortest_t1, kinds.LIFETIME
)
