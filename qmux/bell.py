"""Which Bell state a link is nearest. It need not be Psi-, against which fidelity is counted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qmux.performance import Figures
from qmux.states import Complexes, bell_diagonal

STATES: dict[str, Complexes] = {
    "Psi-": bell_diagonal(psi_minus=1),
    "Psi+": bell_diagonal(psi_plus=1),
    "Phi-": bell_diagonal(phi_minus=1),
    "Phi+": bell_diagonal(phi_plus=1),
}
IDEAL = "Psi-"
# Another state is nearer only if its lead is more than rounding, and than so many standard errors.
_ROUNDING, _ERRORS = 1e-12, 4


class Nearest(NamedTuple):
    name: str
    fidelity: float
    """The overlap with that Bell state."""
    sem: float = 0.0


def nearest_to_state(state: ArrayLike) -> Nearest:
    """Of a density matrix.

    >>> nearest_to_state(bell_diagonal(phi_plus=0.75, psi_minus=0.25))[:2]
    ('Phi+', 0.75)
    """
    rho = np.asarray(state)
    return _nearest(*(Nearest(name, float(np.vdot(b, rho).real)) for name, b in STATES.items()))


def nearest_to_result(result: Figures) -> Nearest:
    """Of the delivered state. The error of another overlap than Psi-'s is an upper bound."""
    names = ("fidelity", "qber_x", "qber_z")
    fidelity, x, z = (result[name] for name in names)
    sem, x_sem, z_sem = (np.fmax(result.get(f"{name}_sem", 0.0), 0.0) for name in names)  # Not NaN.
    return _nearest(
        Nearest(IDEAL, fidelity, result.get("fidelity_sem", 0.0)),
        Nearest("Psi+", 1 - z - fidelity, sem + z_sem),
        Nearest("Phi-", 1 - x - fidelity, sem + x_sem),
        Nearest("Phi+", x + z + fidelity - 1, sem + x_sem + z_sem),
    )


def _nearest(ideal: Nearest, *others: Nearest) -> Nearest:
    rival = max(others, key=lambda each: each.fidelity)
    return rival if rival.fidelity - ideal.fidelity > _ROUNDING + _ERRORS * rival.sem else ideal
