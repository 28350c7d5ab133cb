"""The stretches between neighbouring nodes, and the fresh links on them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qmux import heralding, router
from qmux._inputs import checks, magnitudes
from qmux._inputs.declaration import Implied
from qmux.optics import Optics
from qmux.parameters import Parameters
from qmux.route import Stretch, transmission
from qmux.states import SINGLET, Complexes, shrunk

# Waiting times are squared for error bars, and must stay far from the range of a float.
LEAST_PROBABILITY = 1e-60


class Segment(NamedTuple):
    chance: float
    """Of one attempt, after all loss."""
    state: Complexes
    """A fresh link before any time in memory, but after any wait in a communication qubit and
    any `store_error`. An end node's qubit is first, and between two repeaters the left one's."""
    length: float | None = None
    """In km, if the repeater has optics."""
    dark_share: float = 0.0
    """The share of heralds that only a dark count made possible."""
    flight: float = 0.0
    """Seconds that a new link ages while its herald is on the way. Without optics it does not."""
    period: float = 0.0
    """Seconds from one round of attempts to the next. In slotted timing it is `t_long`."""
    t_message: float = 0.0
    """Seconds that a message takes from one of its nodes to the other."""
    loss: float | None = None
    """Of its fibre in dB, if the repeater has optics."""
    station: float | None = None
    """Where it is heralded, in km from the left end node, if the repeater has optics."""

    @property
    def fidelity(self) -> float:
        return float(np.vdot(SINGLET, self.state).real)


class Sender(NamedTuple):
    """What a node does to each photon that it emits, before the fibre."""

    efficiency: float
    eta_switch: float
    switches: int
    """In the photon's path through the node's router."""

    @property
    def through_router(self) -> float:
        return self.eta_switch**self.switches


def segments(given: Parameters, senders: Sequence[Sender]) -> tuple[Segment, ...]:
    """From the left. `senders` has one entry for each node, the two end nodes included."""
    ends = list(pairwise(senders))
    if given.optics:
        return _after_waiting(_from_optics(given, given.optics, ends), given.optics)
    state = SINGLET if given.remote_state is None else np.array(given.remote_state)
    period = float(given.t_long)
    return tuple(
        Segment(
            _after_both_routers(name, chance, *senders),
            state,
            period=period,
            t_message=_t_message(given, by_default=period),
        )
        for (name, chance), senders in zip(_given_chances(given), ends, strict=True)
    )


def _from_optics(
    given: Parameters, optics: Optics, ends: list[tuple[Sender, Sender]]
) -> tuple[Segment, ...]:
    stretches = optics.route.stretches(given.repeaters)
    flights = [optics.flight_over(stretch) for stretch in stretches]
    if given.timing == "slotted":  # A time slot waits for every herald.
        flights = [max(flights)] * len(flights)
    found = []
    for index, (stretch, flight) in enumerate(zip(stretches, flights, strict=True)):
        left, right = map(detected, ends[index], stretch.losses)
        is_right_end_first = 0 < index == given.repeaters  # See `Segment.state`.
        etas = (right, left) if is_right_end_first else (left, right)
        chance, state, genuine = heralding.remote(optics, etas, stretch.losses)
        if genuine < LEAST_PROBABILITY:
            raise _nothing_arrives(given, optics, stretch, min(left, right))
        found.append(
            Segment(
                chance,
                state,
                stretch.length,
                dark_share=max(0.0, 1 - genuine / chance),
                flight=flight,
                period=optics.t_emit + flight,
                t_message=_t_message(given, by_default=stretch.length / optics.fibre_speed),
                loss=sum(stretch.losses),
                station=stretch.station,
            )
        )
    return tuple(found)


def detected(sender: Sender, loss: float) -> float:
    """The chance that a node's photon is detected behind an arm of so many dB."""
    return sender.efficiency * sender.through_router * transmission(loss)


def _nothing_arrives(given: Parameters, optics: Optics, stretch: Stretch, eta: float) -> ValueError:
    reason = (
        f"as nothing arrives: on a segment of {stretch.length:g} km a photon is detected with "
        f"a chance of {eta:.2g}, after fibre, efficiency and eta_switch"
    )
    if optics.losses is None:
        refusal = checks.refuse("distance", optics.distance, f"shorter, {reason}")
    else:
        refusal = checks.refuse("losses", list(optics.losses), f"lower, {reason}")
    return ValueError("; ".join([str(refusal), *magnitudes.doubts(given)]))


def _t_message(given: Parameters, by_default: float) -> float:
    if given.timing == "slotted":
        return 0.0
    return by_default if given.t_message is None else given.t_message


def _after_waiting(emitted: tuple[Segment, ...], optics: Optics) -> tuple[Segment, ...]:
    """Each half that a repeater holds dephases in its communication qubit until it is heralded."""
    if optics.t_coh_comm is None or len(emitted) == 1:
        return emitted
    waited = []
    for index, segment in enumerate(emitted):
        coherence = math.exp(-segment.flight / optics.t_coh_comm)
        at_repeater = (coherence, coherence, 1.0)
        first = (1.0, 1.0, 1.0) if index in (0, len(emitted) - 1) else at_repeater
        waited.append(segment._replace(state=shrunk(segment.state, first, at_repeater)))
    return tuple(waited)


def after_storing(fresh: tuple[Segment, ...], errors: Sequence[float]) -> tuple[Segment, ...]:
    """`errors` has each repeater's `store_error`. The end nodes' halves are spared."""
    if not any(errors):
        return fresh
    *kept, _ = pairwise([1.0, *(1 - error for error in errors), 1.0])
    kept.append((1.0, 1 - errors[-1]))  # See `Segment.state`.
    return tuple(
        segment._replace(state=shrunk(segment.state, (a, a, a), (b, b, b)))
        for segment, (a, b) in zip(fresh, kept, strict=True)
    )


def _given_chances(given: Parameters) -> list[tuple[str, float]]:
    """For each segment: the parameter that gives its chance, and that chance."""
    count = given.repeaters + 1
    if given.p_right is not None and (count > 2 or given.p_segments is not None):
        raise checks.refuse(
            "p_right", given.p_right, "left out in a chain, and whenever p_segments is given"
        )
    if given.p_segments is None:
        return [("p", given.p)] * given.repeaters + [("p_right", given.p_right or given.p)]
    if not isinstance(given.p, Implied):
        raise checks.refuse(
            "p", given.p, "left out when p_segments gives the chance of each segment"
        )
    if len(given.p_segments) != count:
        each = f"{count} probabilities, one for each segment of repeaters = {given.repeaters}"
        raise checks.refuse("p_segments", list(given.p_segments), each)
    return [("p_segments", chance) for chance in given.p_segments]


def _after_both_routers(name: str, chance: float, left: Sender, right: Sender) -> float:
    if left == right:
        return after_switching(name, chance, left.eta_switch, left.switches)
    chance *= left.through_router * right.through_router
    return not_too_small(name, chance, min(left.eta_switch, right.eta_switch))


def after_switching(name: str, chance: float, eta_switch: float, switches: int) -> float:
    chance *= router.transmission(eta_switch=eta_switch, switches=switches)
    return not_too_small(name, chance, eta_switch)


def not_too_small(name: str, chance: float, eta_switch: float) -> float:
    if chance < LEAST_PROBABILITY:
        raise ValueError(
            f"{name} after switching loss (eta_switch = {eta_switch:g}) is "
            f"{chance:.3g}: it must be at least {LEAST_PROBABILITY:g}"
        )
    return chance
