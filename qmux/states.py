"""Two-qubit states, as density matrices and as Pauli coefficients R[i, j] = Tr(rho s_i x s_j)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmux import checks

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Matrix = tuple[tuple[complex, ...], ...]

PAULIS: Complexes = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
)
_PRODUCTS = np.array([np.kron(a, b) for a in PAULIS for b in PAULIS]).reshape(16, 16)
_TOLERANCE = 1e-9


def to_pauli(rho: ArrayLike) -> Floats:
    """The Pauli coefficients of one density matrix or of a stack of them."""
    rho = np.asarray(rho)
    return np.array((rho.reshape(-1, 16) @ _PRODUCTS.conj().T).real.reshape(rho.shape))


def from_pauli(coefficients: Floats) -> Complexes:
    """The density matrix, or the stack of them, with these Pauli coefficients."""
    rho: Complexes = (coefficients.reshape(-1, 16) @ (_PRODUCTS / 4)).reshape(coefficients.shape)
    return rho


def bell_diagonal(
    *, psi_minus: float = 0, psi_plus: float = 0, phi_minus: float = 0, phi_plus: float = 0
) -> Complexes:
    """The density matrix of a mixture of the four Bell states. Psi- is the ideal link.

    >>> bell_diagonal(psi_minus=0.75, psi_plus=0.25).real[1]
    array([ 0.  ,  0.5 , -0.25,  0.  ])
    """
    kets = np.array([[0, 1, -1, 0], [0, 1, 1, 0], [1, 0, 0, -1], [1, 0, 0, 1]], dtype=complex)
    rho: Complexes = kets.T @ np.diag([psi_minus, psi_plus, phi_minus, phi_plus]) @ kets / 2
    return rho


SINGLET = bell_diagonal(psi_minus=1)


def checked_state(name: str, value: Any) -> Matrix | None:
    """A density matrix in hashable form, or None for the singlet."""
    if value is None:
        return None
    try:
        rho = np.array(value.full() if hasattr(value, "full") else value, dtype=complex)
    except (TypeError, ValueError):
        raise checks.refuse(name, value, "a 4x4 density matrix") from None
    if fault := _fault(rho):
        raise ValueError(f"{name} is not a two-qubit density matrix: {fault}")
    if np.abs(rho - SINGLET).max() < 1e-15:
        return None
    return tuple(tuple(complex(entry) + 0j for entry in row) for row in rho)


def _fault(rho: Complexes) -> str | None:
    if rho.shape != (4, 4):
        return f"its shape is {rho.shape}, not (4, 4)"
    if not np.isfinite(rho).all():
        return "it has an entry that is not finite"
    if np.abs(rho - rho.conj().T).max() > _TOLERANCE:
        return "it is not Hermitian"
    if abs(rho.trace() - 1) > _TOLERANCE:
        return f"its trace is {rho.trace().real:.12g}, not 1"
    if (least := np.linalg.eigvalsh(rho)[0]) < -_TOLERANCE:
        return f"it has the negative eigenvalue {least:.3g}"
    return None
