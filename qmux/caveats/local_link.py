"""The note on a local link that is taken as perfect, although imperfect emitters make it."""

import numpy as np

from qmux._inputs.coverage import ONE_REPEATER, ROUTE, Coverage
from qmux._runtime.notes import Note
from qmux.caveats.memories import pairs_at_each_repeater, what_falls
from qmux.hardware import Hardware
from qmux.performance import Figures
from qmux.repeater import Repeater
from qmux.states import SINGLET, Floats, to_pauli

# A link by double click has only Pauli errors. Without distillation they change nothing that
# happens, and pass through all else to the delivered link.
_ERRORS_PASS_THROUGH = Coverage(
    *(*ONE_REPEATER, *ROUTE, "repeaters", "t_store", "t_gate", "t_readout", "t_coh_comm"),
    *("t_coh_end", "end_gates", "timing", "t_message", "nodes", "dead_chips", "decay_exponent"),
)


def taken_as_perfect(line: Repeater, result: Figures) -> tuple[Note, ...]:
    if line.optics is None or line.derives_local_link:
        return ()
    flattered = [own for own in line.hardware if own.local_state is None]
    kept = np.prod([np.ones(3), *map(_correlations_kept, flattered)], axis=0)
    # Damping that comes after a swap's errors restores some of <ZZ>.
    damps_later = line.repeaters > 1 or line.t_coh_end < np.inf
    damps_later &= any(own.noise.damping for own in (line, *line.hardware))
    is_exact = _ERRORS_PASS_THROUGH.covers(line) and not damps_later
    if not (loss := what_falls(result, kept ** pairs_at_each_repeater(line), is_exact)):
        return ()
    worst = min(np.vdot(SINGLET, own.emitters_link.state).real for own in flattered)
    return (
        Note(
            "perfect-local-link",
            "the link between two chips is taken as perfect, but by double click these emitters "
            f"would make one of fidelity {worst:.4g}. With that state and the same p_local, "
            f"{loss}. To derive both from the optics, set local_link to double_click",
        ),
    )


def _correlations_kept(own: Hardware) -> Floats:
    return -to_pauli(own.emitters_link.state).diagonal()[1:]
