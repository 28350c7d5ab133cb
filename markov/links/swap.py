"""Averages over the local attempts of a swap, and the rate and decay that follow."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qmux import Repeater
from qmux.nodes import Node, nodes_of


class Speed(NamedTuple):
    """How fast a product of Pauli components decays, per coherence time of each kind of memory."""

    repeater: float
    """The sum over the halves that the repeater holds."""
    end: float = 0.0
    """The sum over the halves that end nodes hold."""


class Decay(NamedTuple):
    """The mean factors by which one Pauli correlation of a stored link shrinks."""

    step: float
    """In a Sync-Gen cycle: the paper's lambda_long."""
    step_loss: float
    """1 - step, to full precision."""
    store: float
    """In the wait of `t_store` that follows a cycle with any new link."""
    link: float
    """While another pair swaps: lambda_local^(1)."""
    pair: float
    """The same for all that is counted of a matched pair: lambda_local^(2) if both links are."""


class Queueing(NamedTuple):
    """All that an analysis must know of the queue. It does not depend on `c_local`."""

    swaps: float
    """Matched pairs per time step."""
    storage: Callable[[Decay, Decay], float]
    """The mean factor by which a matched pair has decayed when its own swap starts, given the
    decay of a link that is queued on the left and of one on the right. The `t_store` after each
    link's own birth is not part of it."""
    stores: float = 0.0
    """The share of time steps that wait for `t_store`, because they have made a link."""


def swap_success(*, p_local: float, c_local: float) -> float:
    """The chance of a local link within the cutoff, 1 - (1 - p_local)^c_local.

    >>> swap_success(p_local=0.5, c_local=2)
    0.75
    """
    return _attempt_decay(p_local, c_local, 0.0)[0]


def delivery_rate(repeater: Repeater, queueing: Queueing, c_local: float) -> float:
    """Links per second, p_swap / ((t_long + stores t_store) / swaps + t_swap)."""
    p_swap = swap_success(p_local=repeater.chances.local, c_local=c_local)
    generating = repeater.t_long + queueing.stores * repeater.t_store
    return p_swap / (generating / queueing.swaps + swap_duration(repeater, c_local))


def swap_duration(repeater: Repeater, c_local: float) -> float:
    """The mean seconds of a swap, successful or not: the paper's t_swap.

    A repeater's part in a round of distillation takes as long.
    """
    p_local = repeater.chances.local
    p_swap = swap_success(p_local=p_local, c_local=c_local)
    return repeater.t_local * p_swap / p_local + p_swap * t_operation(repeater)


def t_operation(repeater: Repeater) -> float:
    """The seconds of the gate and the readout, which follow only a local link that was made."""
    return nodes_of(repeater)[1].durations.t_operation


def decay_in_queue(repeater: Repeater, c_local: float, link: Speed, pair: Speed) -> Decay:
    """Of a queued `link`, and of the `pair` that it is part of once it is matched."""
    per_step = _idling(repeater, link, repeater.t_long)
    return Decay(
        step=math.exp(-per_step),
        step_loss=-math.expm1(-per_step),
        store=math.exp(-_idling(repeater, link, repeater.t_store)),
        link=_kept_beside_swap(repeater, c_local, link),
        pair=_kept_beside_swap(repeater, c_local, pair),
    )


def kept(
    repeater: Repeater, queueing: Queueing, c_local: float, left: Speed, right: Speed
) -> float:
    """The mean product of the factors of a delivered pair's left link and right link.

    All four halves wait through the same random times, so their factors are averaged together.
    """
    pair = Speed(left.repeater + right.repeater, left.end + right.end)
    if not any(pair):
        return 1.0
    on_left = decay_in_queue(repeater, c_local, left, pair)
    on_right = on_left if right == left else decay_in_queue(repeater, c_local, right, pair)
    outside = kept_outside_queues(repeater, c_local, pair)
    return outside * min(queueing.storage(on_left, on_right), 1.0)


def kept_outside_queues(repeater: Repeater, c_local: float, speed: Speed) -> float:
    """The mean factor from the halves' heralds, from storing them, and from their own swap.

    The repeater's halves are active in the local attempts, and stop decaying after them. The end
    nodes' halves idle until the readout is over.
    """
    p_local, at_ends = repeater.chances.local, Speed(0.0, speed.end)
    heralded = speed if nodes_of(repeater)[1].awaits_herald_in_memory else at_ends
    fixed = (
        _idling(repeater, heralded, repeater.t_herald)
        + _idling(repeater, speed, repeater.t_store)
        + _idling(repeater, at_ends, t_operation(repeater))
    )
    per_attempt = speed.repeater / repeater.n_coh_active
    per_attempt += _idling(repeater, at_ends, repeater.t_local)
    active, _ = _attempt_decay(p_local, c_local, per_attempt)
    return math.exp(-fixed) * active / swap_success(p_local=p_local, c_local=c_local)


def linking_chance(node: Node) -> float:
    """That an operation of this node gets its local link, if it needs one."""
    link = node.local_link
    return swap_success(p_local=link.chance, c_local=link.c_local) if link else 1.0


def operation_seconds(node: Node) -> float:
    """The mean duration of one of its operations, successful or not."""
    per_success = node.local_link.t_local / node.local_link.chance if node.local_link else 0.0
    return linking_chance(node) * (per_success + node.durations.t_operation)


def kept_while_active(node: Node, speed: float) -> float:
    """The mean factor from the local attempts of an operation that gets its local link."""
    if not (speed and (link := node.local_link)):
        return 1.0
    active, _ = _attempt_decay(link.chance, link.c_local, speed / node.memory.n_coh_active)
    return active / linking_chance(node)


def _kept_beside_swap(repeater: Repeater, c_local: float, speed: Speed) -> float:
    """The mean factor of halves that idle while another pair swaps."""
    if not any(speed):
        return 1.0
    per_attempt = _idling(repeater, speed, repeater.t_local)
    linked, failed = _attempt_decay(repeater.chances.local, c_local, per_attempt)
    return min(1.0, linked * math.exp(-_idling(repeater, speed, t_operation(repeater))) + failed)


def _idling(repeater: Repeater, speed: Speed, seconds: float) -> float:
    """The exponent of the decay in so many idle seconds."""
    in_repeater = speed.repeater * seconds / repeater.coherence_time
    return in_repeater + speed.end * seconds / repeater.t_coh_end


def _attempt_decay(p_local: float, c_local: float, exponent: float) -> tuple[float, float]:
    """The mean of exp(-exponent * attempts), split into the swaps that succeed and that fail."""
    if p_local == 1:
        return math.exp(-exponent), 0.0
    # The direct forms round to 0 once switching loss makes p_local tiny.
    log_ratio = math.log1p(-p_local) - exponent
    series = math.expm1(c_local * log_ratio) / math.expm1(log_ratio)
    return p_local * math.exp(-exponent) * series, math.exp(c_local * log_ratio)
