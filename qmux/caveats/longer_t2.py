"""The note on a memory that the model makes worse when its T2 grows.

`n_coh_active` attempts act like idling for T2. With a longer T2 they stand for a longer time, in
which T1 does more harm. Against that stands less dephasing while the links wait.
"""

import math

from qmux._runtime.notes import Note
from qmux.caveats.memories import kept_while_busy, pairs_at_each_repeater, wait_to_distil
from qmux.hardware import Hardware
from qmux.noise import T1T2
from qmux.performance import Figures, correlations, figures
from qmux.repeater import Repeater
from qmux.states import to_pauli
from qmux.stretches import distils

# Even a small loss puzzles a reader who expects a gain. This one shows in a figure's four digits.
VISIBLE = 1e-4


def note(figure: str) -> Note:
    """For a `figure`, such as "key rate", that is known to fall."""
    return Note(
        "longer-t2",
        f"a longer t2 lowers the {figure} here. The model treats n_coh_active local attempts like "
        "idling for t2, so a longer t2 gives relaxation (t1) more time to act during a swap. To "
        "leave the swaps as they are, raise n_coh_active in proportion to t2",
    )


def relaxes_in_swaps(repeater: Repeater) -> bool:
    """Whether the line has the cause that the note names."""
    return any(own.noise.damping and own.n_coh_active < math.inf for own in repeater.hardware)


def lowers_the_key(repeater: Repeater, result: Figures) -> tuple[Note, ...]:
    """Judged at twice the T2, or at 2 T1 if that is less. No figure is quoted."""
    memories = [own.memory_noise for own in repeater.hardware]
    factors = [min(2, 2 * each.t1 / each.t2) for each in memories if isinstance(each, T1T2)]
    if len(factors) < len(memories) or not result["key_rate"] > 0 or repeater.decay_exponent != 1:
        return ()
    relaxed = math.prod(map(_kept_from_relaxing, repeater.hardware, factors))
    if relaxed == 1:
        return ()
    xx, yy, zz = correlations(result)
    # By Jensen's inequality the waiting links regain at most this.
    regained = kept_while_idle(repeater, result) ** (1 / max(factors) - 1)
    xx = min(1.0, abs(xx) * regained)
    instead = figures(result["rate"], xx, yy, zz * relaxed ** pairs_at_each_repeater(repeater))
    falls = instead["key_rate"] < (1 - VISIBLE) * result["key_rate"]
    return (note("key rate"),) if falls else ()


def _kept_from_relaxing(own: Hardware, longer: float) -> float:
    """The factor on <ZZ> of each pair, if the repeater's T2 is so many times longer."""
    damping = own.noise.damping / own.n_coh_active
    return kept_while_busy(own, longer * damping, instead_of=damping)


def _kept_in_a_swap(own: Hardware) -> float:
    """The factor on <XX>."""
    measurement = (1 - own.gate_error) * (1 - 2 * own.readout_error)
    swap = own.lambda_static * measurement**2 * float(to_pauli(own.fresh_local_state)[1, 1])
    return swap * kept_while_busy(own, 1 / own.n_coh_active, instead_of=0)


def kept_while_idle(repeater: Repeater, result: Figures) -> float:
    """The factor on <XX> that is due to waiting: the part that nothing else explains."""
    if distils(repeater):  # It mixes the errors, so take each pair to wait for one delivery.
        wait = wait_to_distil(repeater, result)
        exposure = sum(wait / own.coherence_time for own in repeater.hardware)
        exposure *= pairs_at_each_repeater(repeater)
        return max(math.exp(-exposure), abs(correlations(result)[0]))
    fresh = math.prod(to_pauli(segment.state)[1, 1] for segment in repeater.segments)
    without_waiting = abs(float(fresh * math.prod(map(_kept_in_a_swap, repeater.hardware))))
    delivered = abs(correlations(result)[0])
    return delivered / without_waiting if 0 < delivered < without_waiting else 1.0
