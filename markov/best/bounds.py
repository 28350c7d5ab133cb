"""What no way of running given hardware can beat: no wait in memory, and never an idle chip."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from markov import direct, scope
from markov.distillation.levels import levels
from markov.distillation.nested import without_waits
from markov.links.delivery import Swap
from markov.links.swap import Speed, kept_outside_queues, swap_duration, swap_success
from qmux import Performance, Repeater
from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage, the_parameters
from qmux.performance import performance_fields
from qmux.states import Floats, to_pauli

_ROUNDING = 1e-12
COVERS = Coverage(
    *(*BASIC_LINE, *ROUTE, *scope.EMITTERS, *scope.DURATIONS, *scope.END_NODES),
    *("timing", "t_message", "dead_chips", "decay_exponent", "nesting"),
)


def has_bound(repeater: Repeater) -> bool:
    """Whether `at_best` covers this line."""
    return _coverage(repeater).covers(repeater) and not _damping_may_help(repeater)


def _coverage(repeater: Repeater) -> Coverage:
    return COVERS if repeater.repeaters else scope.DIRECT_COVERS


def _damping_may_help(line: Repeater) -> bool:
    """It can strengthen a polarized link, and no limit is known for what nesting makes of that."""
    if not (line.nesting and line.noise.damping):
        return False
    states = [to_pauli(each.state) for each in line.segments]
    return any(max(abs(each[0, 3]), abs(each[3, 0])) > _ROUNDING for each in states)


def at_best(repeater: Repeater) -> Performance:
    """A bound on the figures of any policy, matching, storage cutoff and shares on this router.

    Memories then decay only while they are active, at the repeater's own `c_local`. The fidelity
    is a bound only from 1/2 up, as decay can raise a lower one that far.

    Raises `NotApplicable` for a line with a parameter for which the bound has not been checked.
    """
    if names := _coverage(repeater).missing(repeater):
        raise scope.NotApplicable(f"the upper bound does not cover {the_parameters(names)}")
    if _damping_may_help(repeater):
        raise scope.NotApplicable("the upper bound does not cover nesting of links that relax")
    if not repeater.repeaters:  # There is only one way to run it.
        return Performance(**direct.predict(repeater))
    undamped = replace(repeater.noise, damping=0)
    ideal = replace(repeater, memory_noise=undamped, t_coh_idle=math.inf, t_coh_end=math.inf)
    state, yields = _nested(ideal) if ideal.nesting else _unnested(ideal, repeater)
    if min(yields) == 0:
        return Performance(**performance_fields(0.0, np.diag([1.0, 0, 0, 0])))
    p_swap = swap_success(p_local=ideal.chances.local, c_local=ideal.c_local)
    seconds = (_swap_in_slots if ideal.timing == "slotted" else _swap_without_slots)(ideal, yields)
    # The other swaps of a chain lose links too, but a segment may make up for some of those.
    rate = p_swap / seconds
    if repeater.noise.damping:  # It can turn the sign of <ZZ>, so take the one that favours Psi-.
        # If the end nodes relax too, they polarize their own qubits, and <ZZ> has no limit.
        state[3, 3] = -1 if repeater.t_coh_end < math.inf else -abs(state[3, 3])
    return Performance(**performance_fields(rate, state))


def _nested(ideal: Repeater) -> tuple[Floats, list[float]]:
    """The delivered state, and for each segment the deliveries that one attempt there yields."""
    state, yields = without_waits(ideal)
    return state, [each.chance * kept for each, kept in zip(ideal.segments, yields, strict=True)]


def _unnested(ideal: Repeater, real: Repeater) -> tuple[Floats, list[float]]:
    links, yields = _links(ideal)
    return _state(ideal, links, real), yields


def _swap_in_slots(ideal: Repeater, yields: list[float]) -> float:
    """The least seconds from one swap to the next, at the repeater that needs the most."""
    # Each repeater shares 2m attempts a step between its two segments.
    steps = max(1 / left + 1 / right for left, right in pairwise(yields)) / sum(ideal.working)
    return steps * ideal.t_long + _storing(ideal) + swap_duration(ideal, ideal.c_local)


def _swap_without_slots(ideal: Repeater, yields: list[float]) -> float:
    """The same if all work goes on side by side, so that the chips or the interface limit it.

    An attempt takes one chip for a period, and a swap takes two. Messages only add to that.
    """
    attempting = [each.period / links for each, links in zip(ideal.segments, yields, strict=True)]
    of_chips = max(map(sum, pairwise(attempting))) + 2 * swap_duration(ideal, ideal.c_local)
    p_swap = swap_success(p_local=ideal.chances.local, c_local=ideal.c_local)
    return max(of_chips / sum(ideal.working), ideal.t_local * p_swap / ideal.chances.local)


def _storing(ideal: Repeater) -> float:
    """The least seconds of `t_store` for each swap of a repeater.

    The links of one step share one wait. Beside the first of them, 2m - 1 attempts remain.
    """
    sharing = 1 + (sum(ideal.working) - 1) * max(segment.chance for segment in ideal.segments)
    return ideal.t_store * 2.0 ** (ideal.distill + 1) / sharing


def _links(ideal: Repeater) -> tuple[list[Floats], list[float]]:
    """Each segment's link as it is swapped, and how many of them one attempt yields.

    `ideal` has no damping, because distillation can filter out what that does.
    """
    links, yields, known = [], [], {}
    for index, segment in enumerate(ideal.segments):
        if not ideal.distill:
            links.append(to_pauli(segment.state))
            yields.append(segment.chance)
            continue
        # An end node's CNOT is no worse than a repeater's, so each segment counts as an end one.
        # A round treats its two nodes differently, which matters if the link's qubits may differ.
        place = (index > 0, index == ideal.repeaters) if _qubits_may_differ(ideal) else None
        kind = segment.chance, segment.state.tobytes(), place
        if kind not in known:
            known[kind] = levels(ideal, index)
        successes, states = known[kind]
        links.append(states[-1].copy())
        yields.append(segment.chance * math.prod(successes) / 2**ideal.distill)
    return links, yields


def _qubits_may_differ(line: Repeater) -> bool:
    return bool(line.normal_form.keys() & {"remote_state", "store_error", *ROUTE})


def _state(ideal: Repeater, links: list[Floats], real: Repeater) -> Floats:
    """The strongest correlations that the swaps can leave, with the noise of the `real` line."""
    noise = real.noise
    speeds = [0.0, *noise.decay_rates]
    if noise.damping:
        # Damping can strengthen a link's <ZZ>, up to the polarization of the end node's qubit.
        speeds[3] = 0.0
        for link in links:
            link[3, 3] = max(abs(link[3, 3]), abs(link[3, 0]))
    kept = [kept_outside_queues(ideal, ideal.c_local, Speed(2 * v)) if v else 1 for v in speeds]
    state: Floats = Swap(ideal, links).state(lambda *_: 1.0) * np.array(kept) ** ideal.repeaters
    return state
