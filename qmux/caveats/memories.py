"""Notes on the places where the model spares a memory.

They estimate what the missing decay would do, by shrinking the result's correlations. They quote
that estimate only for the parameters that they list as covered, where it is exact.
"""

import math
from collections.abc import Callable, Iterable

from qmux._inputs.coverage import BASIC_LINE, ONE_REPEATER, ROUTE, Coverage
from qmux._runtime.notes import Note
from qmux.hardware import Hardware
from qmux.performance import NOTABLE, Figures, correlations, figures
from qmux.repeater import Repeater
from qmux.states import to_pauli
from qmux.stretches import all_levels, distils, tiers_of

# These delay a pair or dephase it, whatever the number of attempts in its own swap.
_DELAYS = ("t_store", "t_gate", "t_readout", "t_coh_comm", "timing", "t_message", "dead_chips")
# None of the three covers distillation, which filters the errors and adds operations of its own.
# Without distillation, `end_gates` has no effect.
# A long swap also keeps the link's other halves waiting, so in a chain, or if the end nodes' halves
# decay, the two decays correlate.
_BUSY_COVERS = Coverage(*ONE_REPEATER, *ROUTE, *_DELAYS, "end_gates")
_HERALD_COVERS = Coverage(*ONE_REPEATER, *_DELAYS, "end_gates", "t_coh_end", "repeaters")
_MEASURED_COVERS = Coverage(*ONE_REPEATER, *ROUTE, *_DELAYS, "end_gates", "t_coh_end", "repeaters")
# The `n_coh_active` that matches idling is the coherence time over `t_local`, on any such line.
_SAME_SPEED_COVERS = Coverage(*BASIC_LINE, *ROUTE, *_DELAYS, "end_gates", "t_coh_end")
_NO_FIGURE = Coverage()


Kept = Callable[[Hardware, float], float]
"""What one pair at a repeater keeps of a correlation that has this rate of decay."""


def spared_while_busy(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """By default a memory does not decay at all during its own local attempts."""

    def idle(own: Hardware) -> float:
        return float((own.t_local / own.coherence_time) ** own.decay_exponent)

    def kept(own: Hardware, speed: float) -> float:
        active = 1 / own.n_coh_active
        return kept_while_busy(own, speed * max(idle(own), active), instead_of=speed * active)

    spared = [own for own in repeater.hardware if idle(own) > 1 / own.n_coh_active]
    if not (spared and (loss := _loss(repeater, result, kept, _BUSY_COVERS))):
        return ()
    is_known = _SAME_SPEED_COVERS.covers(repeater)
    same_speed = f" (n_coh_active = {1 / idle(repeater):.3g})" if is_known else ""
    return (
        Note(
            "busy-decay",
            f"with n_coh_active = {_range(own.n_coh_active for own in spared)}, a memory decays "
            "more slowly during its local attempts than while it is idle. If it decayed equally "
            f"fast{same_speed}, {loss}",
        ),
    )


def spared_while_heralded(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """Without optics, both links of a pair are spared the step that made them."""
    if repeater.optics:
        return ()
    kept, of_ends = _idling(lambda _: repeater.t_long), 2 * repeater.t_long / repeater.t_coh_end
    if not (loss := _loss(repeater, result, kept, _HERALD_COVERS, of_ends)):
        return ()
    at_ends = f", and of {repeater.t_coh_end:g} s at the end nodes" * (
        repeater.t_coh_end < math.inf
    )
    coherence = _range(own.coherence_time for own in repeater.hardware)
    return (
        Note(
            "herald-decay",
            "in this model a link does not age while it is heralded. If it aged for "
            f"t_long = {repeater.t_long:g} s at a coherence time of {coherence} s{at_ends}, {loss}",
        ),
    )


def spared_while_measured(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """The errors of a gate and a readout stand for all that happens while they last."""

    def spared(own: Hardware) -> float:
        return 0.0 if own.gate_error or own.readout_error else own.t_gate + own.t_readout

    seconds = list(filter(None, map(spared, repeater.hardware)))
    if not (seconds and (loss := _loss(repeater, result, _idling(spared), _MEASURED_COVERS))):
        return ()
    where = " in some repeaters" * (len(seconds) < repeater.repeaters)
    return (
        Note(
            "gate-decay",
            "in this model a qubit does not decay during its gate and readout, because gate_error "
            f"and readout_error should include that decay, but both are 0{where}. If the memories "
            f"idled for those {_range(seconds)} s, {loss}",
        ),
    )


def spared_at_end_nodes(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """A perfect memory stands for measuring at once, which a link that awaits another cannot be.

    The estimate is rough: it takes each end node's half to wait as `wait_to_distil` says.
    """
    if not (distils(repeater) and repeater.t_coh_end == math.inf and result["rate"] > 0):
        return ()
    wait, beside = wait_to_distil(repeater, result), (repeater.hardware[0], repeater.hardware[-1])
    of_ends = sum(wait / own.coherence_time for own in beside)
    if not (loss := _loss(repeater, result, lambda own, speed: 1.0, _NO_FIGURE, of_ends)):
        return ()
    return (
        Note(
            "end-node-decay",
            "an end node that distils cannot measure its qubits at once, yet this result takes its "
            f"memory to be perfect. With a memory like a repeater's, {loss}. To model that, give "
            "t_coh_end",
        ),
    )


def wait_to_distil(repeater: Repeater, result: Figures) -> float:
    """Roughly a half's seconds in memory: its herald, one delivery, and each level's result."""
    message = max(segment.t_message for segment in repeater.segments)
    messages = sum(length * levels for length, levels in tiers_of(repeater).items())
    return float(repeater.t_herald + 1 / result["rate"] + messages * message)


def _idling(seconds: Callable[[Hardware], float]) -> Kept:
    """If both halves of each pair idle for so long."""
    return lambda own, speed: math.exp(
        -speed * 2 * (seconds(own) / own.coherence_time) ** own.decay_exponent
    )


def _range(values: Iterable[float]) -> str:
    """One number if the repeaters all have the same."""
    distinct = sorted(set(values))
    return f"{distinct[0]:g}" + f" to {distinct[-1]:g}" * (len(distinct) > 1)


def kept_while_busy(own: Hardware, per_attempt: float, *, instead_of: float) -> float:
    """The factor on a correlation if both halves in a good swap decay at another rate."""
    first = math.exp(-2 * (per_attempt - instead_of))
    if own.local_chance == 1:
        return first

    def later_attempts(decay: float) -> float:
        ratio = math.log1p(-own.local_chance) - 2 * decay
        return math.expm1(own.c_local * ratio) / math.expm1(ratio)

    return first * later_attempts(per_attempt) / later_attempts(instead_of)


def pairs_at_each_repeater(repeater: Repeater) -> int:
    """Its swap, and its parts in rounds of distillation, that go into a delivered link."""
    return (2 << all_levels(repeater)) - 1


def _loss(
    repeater: Repeater, result: Figures, kept: Kept, coverage: Coverage, of_ends: float = 0.0
) -> str:
    """What falls, in words, if every pair keeps only so much. Empty if little does.

    The end nodes' halves also lose `of_ends` coherence times together.
    """
    factors = [math.exp(-speed * of_ends) if speed else 1.0 for speed in repeater.noise.decay_rates]
    for own in repeater.hardware:
        for axis, speed in enumerate(own.noise.decay_rates):
            factors[axis] *= kept(own, speed) ** pairs_at_each_repeater(repeater) if speed else 1.0
    return what_falls(result, factors, coverage.covers(repeater) and _only_shrinks(repeater))


def what_falls(result: Figures, factors: Iterable[float], is_exact: bool) -> str:
    """In words, if <XX>, <YY> and <ZZ> shrink by these factors. Empty if little does."""
    shrunk = (value * factor for value, factor in zip(correlations(result), factors, strict=True))
    instead = figures(result["rate"], *shrunk)
    falls = []
    for name, unit in (("fidelity", ""), ("key_rate", " bit/s")):
        before, after = result[name], max(0.0, instead[name])
        if after < (1 - NOTABLE) * before:
            outcome = f"would be {after:.3g}{unit}" if is_exact else "may be notably lower"
            falls.append(f"the {name.replace('_', ' ')} {outcome}")
    return " and ".join(falls)


def _only_shrinks(repeater: Repeater) -> bool:
    """Amplitude damping also adds to <ZZ>, if the link's other qubit leans to 0 or 1."""
    if not repeater.noise.damping:
        return True
    leaning = max(abs(to_pauli(segment.state)[3, 0]) for segment in repeater.segments)
    is_alone = repeater.repeaters == 1 and repeater.t_coh_end == math.inf
    return is_alone and bool(leaning < 1e-12)
