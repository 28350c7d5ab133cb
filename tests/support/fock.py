"""A heralded link from photons in QuTiP's Fock space."""

import math
from itertools import product

import numpy as np
import qutip


def one_window(etas, dark, visibility):
    """For each detector: <a'b'| "it alone clicks" |ab>, for a and b photons from the two sides.

    The modes are the two paths, each in the left photon's shape and in one orthogonal to it, and
    one for each side's loss.
    """
    modes = [qutip.expand_operator(qutip.destroy(3), [3] * 6, i) for i in range(6)]
    left, right, left_other, right_other, left_lost, right_lost = modes
    shaped = visibility**0.5 * right + (1 - visibility) ** 0.5 * right_other
    emit = [
        (eta**0.5 * arrives + (1 - eta) ** 0.5 * lost).dag()
        for eta, arrives, lost in ((etas[0], left, left_lost), (etas[1], shaped, right_lost))
    ]
    mixing = sum(a.dag() * b - b.dag() * a for a, b in ((left, right), (left_other, right_other)))
    splitter = (mixing * math.pi / 4).to("csr").expm()
    vacuum = qutip.basis([3] * 6, [0] * 6)
    kets = [splitter * emit[0] ** a * emit[1] ** b * vacuum for a, b in product((0, 1), repeat=2)]
    kets = np.array([ket.full().ravel() for ket in kets])
    counts = np.indices([3] * 6).reshape(6, -1)
    quiet = [(1 - dark) * (counts[port] + counts[port + 2] == 0) for port in (0, 1)]
    return [kets * (1 - quiet[port]) * quiet[1 - port] @ kets.conj().T for port in (0, 1)]


def links(etas, dark, visibility, alpha, sigma):
    """By double click and by single click: the density matrix times its chance."""
    clicks = one_window(etas, dark, visibility)
    z_left = np.diag([1, 1, -1, -1])

    def corrected(rho):
        return rho if rho[1, 2].real < 0 else z_left @ rho @ z_left

    # The qubits 00, 01, 10 and 11 emit, early or at all, as the photon numbers 11, 10, 01 and 00.
    early = [click[::-1, ::-1] for click in clicks]
    double = sum(corrected(first * second / 4) for first in early for second in clicks)
    alphas = alpha * min(etas) / np.array(etas)
    amplitudes = np.kron(*np.sqrt([alphas, 1 - alphas]).T)
    phases, weights = np.polynomial.hermite_e.hermegauss(30)
    noisy = [amplitudes * np.exp(1j * sigma * x * np.array([1, 1, 0, 0])) for x in phases]
    emitted = np.einsum("k,ki,kj->ij", weights / weights.sum(), noisy, np.conj(noisy))
    single = sum(corrected(click * emitted) for click in early)
    return double, single
