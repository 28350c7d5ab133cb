"""Noise channels as superoperators, which act on a density matrix flattened row by row."""

from functools import lru_cache

import numpy as np

from qmux import Noise
from qmux.states import PAULIS, Complexes

_I, _X, _Y, _Z = PAULIS
_LOWER = np.array([[0, 1], [0, 0]], dtype=complex)


def _sandwich(left: Complexes, right: Complexes) -> Complexes:
    """rho -> left rho right^dagger."""
    return np.asarray(np.kron(left, right.conj()), dtype=complex)


def bit_flip(chance: float) -> Complexes:
    return (1 - chance) * _sandwich(_I, _I) + chance * _sandwich(_X, _X)


def depolarize_pair(keep: float) -> Complexes:
    """rho -> keep rho + (1 - keep) Tr(rho) I/4, on two qubits."""
    identity = np.eye(4, dtype=complex).ravel()
    return np.asarray(keep * np.eye(16) + (1 - keep) / 4 * np.outer(identity, identity))


class MemoryChannel:
    """The solution of a memory's Lindblad equation, for any duration."""

    def __init__(self, noise: Noise) -> None:
        generator = np.zeros((4, 4), dtype=complex)
        for rate, jump in ((noise.x, _X), (noise.y, _Y), (noise.z, _Z), (noise.damping, _LOWER)):
            loss = jump.conj().T @ jump / 2
            generator += rate * (_sandwich(jump, jump) - _sandwich(loss, _I) - _sandwich(_I, loss))
        rates, self._modes = np.linalg.eig(generator)
        # A conserved quantity must not drift through a rounded zero, however long the wait.
        self._rates = np.where(abs(rates) > 1e-15 * abs(rates).max(), rates.real, 0)
        self._inverse = np.linalg.inv(self._modes)

    def __call__(self, coherence_times: float) -> Complexes:
        decay = np.exp(self._rates * min(coherence_times, 1e200))
        channel: Complexes = (self._modes * decay).dot(self._inverse)
        return channel


memory_channel = lru_cache(MemoryChannel)
"""Each kind of noise is solved once, however many nodes and runs have it."""


def decay_while_idle(exponent: float, idled: float, more: float) -> float:
    """Of a qubit that has idled for so many coherence times, and now does for so many more."""
    if exponent == 1:
        return more
    longest = 1e50  # So that the powers stay finite.
    return float(min(idled + more, longest) ** exponent - min(idled, longest) ** exponent)


def _unitary(operator: Complexes) -> Complexes:
    return _sandwich(operator, operator)


# DEJMPS: a quarter turn about X on the left. On the right, a Y into the frame of Phi+, and the
# opposite turn.
LEFT_TURN = _unitary((_I - 1j * _X) / np.sqrt(2))
RIGHT_TURN = _unitary((_I + 1j * _X) / np.sqrt(2) @ _Y)
