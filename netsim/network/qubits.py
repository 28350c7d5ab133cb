"""Qubits that share NumPy density matrices, with gates, channels and measurements."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from qmux.states import PAULIS, Complexes

GATES = {
    "X": PAULIS[1],
    "Z": PAULIS[3],
    "H": (PAULIS[1] + PAULIS[3]) / np.sqrt(2),
    "CNOT": np.eye(4, dtype=complex)[[0, 1, 3, 2]],
}


class Qubit:
    __slots__ = ("idled", "register")

    def __init__(self, register: "Register") -> None:
        self.register = register
        self.idled = 0.0  # In coherence times.


class Register:
    """A density matrix and the qubits that it describes, most significant first."""

    __slots__ = ("qubits", "rho")

    def __init__(self, rho: Complexes) -> None:
        self.rho = rho
        self.qubits = list(map(Qubit, [self] * (len(rho).bit_length() - 1)))


def gate(name: str, qubits: tuple[Qubit, ...]) -> None:
    register, positions = _together(qubits)
    unitary, adjoint, moves = _embedded(name, len(register.qubits), positions)
    if moves is None:
        register.rho = unitary.dot(register.rho).dot(adjoint)
    else:
        register.rho = register.rho.take(moves)


def apply(channel: Complexes, qubits: tuple[Qubit, ...]) -> None:
    register, positions = _together(qubits)
    register.rho = transformed(register.rho, channel, positions)


def transformed(rho: Complexes, channel: Complexes, positions: tuple[int, ...]) -> Complexes:
    """`rho` after a superoperator has acted on the qubits at `positions`."""
    gather, scatter = _blocks(len(rho).bit_length() - 1, positions)
    result: Complexes = channel.dot(rho.take(gather)).take(scatter)
    return result


def measure(qubit: Qubit, draw: float) -> tuple[int, float]:
    """Measure Z, with a uniform `draw` to pick the outcome, and remove the qubit.

    Returns the bit, and the chance that it had.
    """
    register = qubit.register
    position = register.qubits.index(qubit)
    diagonals, blocks = _halves(len(register.qubits), position)
    zero, one = diagonals.dot(register.rho.diagonal().real).tolist()
    bit = int(draw * (zero + one) >= zero)
    register.rho = register.rho.take(blocks[bit]) * (1 / (one if bit else zero))
    del register.qubits[position], qubit.register
    return bit, (one if bit else zero) / (zero + one)


def discard(qubit: Qubit) -> None:
    """Trace a qubit out of its register."""
    register = qubit.register
    position = register.qubits.index(qubit)
    register.rho = register.rho.take(_halves(len(register.qubits), position)[1]).sum(axis=0)
    del register.qubits[position], qubit.register


def peek(left: Qubit, right: Qubit) -> Complexes:
    """The state of two qubits that are alone in their register."""
    rho = left.register.rho
    if left.register.qubits == [right, left]:
        rho = rho.reshape(2, 2, 2, 2).transpose(1, 0, 3, 2).reshape(4, 4)
    return rho


def read(left: Qubit, right: Qubit) -> Complexes:
    """The same, and their register is given up."""
    rho = peek(left, right)
    left.register.qubits.clear()
    return rho


def _together(qubits: tuple[Qubit, ...]) -> tuple[Register, tuple[int, ...]]:
    """Merge the qubits' registers, and return where each qubit is."""
    register = qubits[0].register
    if len(qubits) == 1:
        return register, (register.qubits.index(qubits[0]),)
    for qubit in qubits[1:]:
        if (other := qubit.register) is not register:
            size = len(register.rho) * len(other.rho)
            product = register.rho[:, None, :, None] * other.rho[None, :, None, :]
            register.rho = product.reshape(size, size)
            register.qubits += other.qubits
            for moved in other.qubits:
                moved.register = register
    return register, tuple(map(register.qubits.index, qubits))


@cache
def _blocks(count: int, positions: tuple[int, ...]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices that make the entries of the chosen qubits the rows of a matrix, and the way back."""
    chosen = [*positions, *(count + position for position in positions)]
    entries = np.arange(4**count).reshape((2,) * (2 * count))
    gather = np.moveaxis(entries, chosen, range(len(chosen))).reshape(4 ** len(positions), -1)
    return gather, np.argsort(gather.ravel()).reshape(2**count, 2**count)


@cache
def _embedded(
    name: str, count: int, positions: tuple[int, ...]
) -> tuple[Complexes, Complexes, NDArray[np.intp] | None]:
    """A gate as a matrix on all `count` qubits, and its adjoint.

    X and CNOT only move a state's entries, so they also get the place that each comes from.
    """
    left_product = np.kron(GATES[name], np.eye(len(GATES[name]))).astype(complex)
    unitary = transformed(np.eye(2**count, dtype=complex), left_product, positions)
    sources = unitary.real.argmax(axis=1)
    moves = 2**count * sources[:, None] + sources if np.isin(unitary, (0, 1)).all() else None
    return unitary, unitary.conj().T.copy(), moves


@cache
def _halves(count: int, position: int) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """For each outcome: the diagonal entries that have it, and the indices of its block."""
    bits = np.arange(2**count) >> (count - 1 - position) & 1
    size = 2 ** (count - 1)
    blocks = _blocks(count, (position,))[0][[0, 3]].reshape(2, size, size)
    return np.array([bits == 0, bits == 1], dtype=float), blocks
