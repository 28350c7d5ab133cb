"""The highest fidelity that any single link of a line can have.

`at_best` bounds the mean. A single link can be lucky in two more ways: its local attempts may
succeed at once, and its swaps may have outcomes that leave a better state than the others do.
"""

import math
from dataclasses import replace

import numpy as np

from experiments.searching import shortcuts
from markov.interface import at_best
from qmux import Repeater
from qmux.states import Floats, to_pauli

_ERRORS_OF_A_SWAP = ("lambda_static", "gate_error", "readout_error")
_ROUNDING = 1e-12


def with_only_swap_errors(hardware: Repeater, repeaters: int) -> Repeater:
    """A line of perfect links, whose memories do not decay while they are active."""
    errors = {name: getattr(hardware, name) for name in _ERRORS_OF_A_SWAP}
    return Repeater(repeaters=repeaters, n_coh_active=math.inf, **errors)


def best_fidelity(line: Repeater) -> float:
    """For any cutoffs and any wait.

    >>> round(best_fidelity(Repeater(lambda_static=0.9, n_coh_active=math.inf)), 6)
    0.925
    """
    if not line.repeaters:  # All its links are alike.
        return at_best(line).fidelity
    if not shortcuts.LUCK_IS_LIMITED.covers(line):
        return 1.0
    # The errors of one swap are those of a noisy Bell pair that the link must pass through. No
    # choice among outcomes can raise the fidelity of one such pair.
    through_one_swap = (1 + 3 * _most_werner(with_only_swap_errors(line, 1))) / 4
    if (luck := _luck_of_outcomes(line)) >= 1:
        return through_one_swap
    werner = _most_werner(replace(line, c_local=1))
    return min(through_one_swap, (1 + (3 * werner + luck) / (1 - luck)) / 4)


def _most_werner(line: Repeater) -> float:
    """Decay can raise a lower Werner parameter as far as 1/3, as when it dephases Psi+."""
    return max(at_best(line).werner, 1 / 3)


def _luck_of_outcomes(line: Repeater) -> float:
    """The most that outcomes change the joined state's norm or its summed correlations, up to 1.

    They make no difference to mixtures of Bell states. If the qubits are polarized, as with single
    click, they add a term for each way to choose an even number of the links that are joined. Each
    term is at most the product of those links' polarizations.
    """
    links = [to_pauli(segment.state) for segment in line.segments]
    if line.local_state is not None or line.derives_local_link:
        links += [to_pauli(line.fresh_local_state)] * line.repeaters
    polarization = max(
        np.linalg.norm(side) for link in links for side in (link[0, 1:], link[1:, 0])
    )
    if line.noise.damping or any(map(_correlates_other_axes, links)):
        return 1.0
    if line.distill and polarization > _ROUNDING:
        return 1.0
    if polarization * len(links) > 2:  # The sum below is then above 1, and could overflow.
        return 1.0
    return float((1 + polarization) ** len(links) + (1 - polarization) ** len(links)) / 2 - 1


def _correlates_other_axes(link: Floats) -> bool:
    """As a coherent error does, which one outcome adds to that of the next link and one cancels."""
    correlations = link[1:, 1:]
    return bool(abs(correlations - np.diag(correlations.diagonal())).max() > _ROUNDING)
