"""The link that one heralded attempt leaves, and its chance.

Two photons meet at a balanced beam splitter, before two detectors that do not count photons. Every
chance here is a sum of positive terms, so no digits are lost however few photons arrive.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qmux.optics import Optics
from qmux.states import Complexes, shrunk


class Herald(NamedTuple):
    chance: float
    state: Complexes
    """After the Z that makes the ideal link Psi-."""
    genuine: float
    """The part of `chance` in which photons alone would have made the herald."""


# A long line repeats the same few links, and so do the designs of a search.
@lru_cache(maxsize=256)
def remote(optics: Optics, etas: tuple[float, float], losses: tuple[float, float]) -> Herald:
    """`etas` are the chances that the first and the second qubit's photon is detected.

    `losses` are those of the station's two arms, in dB.
    """
    alpha = optics.alpha if optics.heralding == "single_click" else None
    return _herald(optics, etas, optics.dark_chance(losses), alpha)


def local(optics: Optics, eta: float) -> Herald:
    """Between two chips of a repeater, by double click unless the optics say single click."""
    alpha = optics.local_alpha if optics.local_link == "single_click" else None
    return _herald(optics, (eta, eta), optics.dark_count, alpha)


def _herald(optics: Optics, etas: tuple[float, float], dark: float, alpha: float | None) -> Herald:
    """Double click has no `alpha`."""
    weights = _weights(optics, etas, dark, alpha)
    chance = float(weights.trace().real)
    windows = 1 if alpha else 2
    genuine = float(_weights(optics, etas, 0.0, alpha).trace().real) * (1 - dark) ** windows
    kept = (4 * optics.emission_fidelity - 1) / 3
    depolarizing = kept, kept, kept
    state = shrunk(weights / (chance or 1), depolarizing, depolarizing)
    state.flags.writeable = False  # Many lines can share it.
    return Herald(chance, state, genuine)


def _weights(
    optics: Optics, etas: tuple[float, float], dark: float, alpha: float | None
) -> Complexes:
    """The link's density matrix times its chance."""
    none, first, second, both = _one_detector_clicks(etas, dark, optics.visibility)
    # A lost photon tells which side emitted it.
    interfering = _product(etas[0] * (1 - dark), etas[1] * (1 - dark))
    if alpha:
        a, b = _brightnesses(alpha, etas)
        populations = (
            _product(a, b) * both,
            a * (1 - b) * first,
            b * (1 - a) * second,
            _product(1 - a, 1 - b) * none,
        )
        overlap = math.sqrt(optics.visibility) * math.exp(
            -optics.phase_noise * optics.phase_noise / 2
        )
        amplitudes = math.sqrt(_product(a * (1 - a), b * (1 - b)))
        coherence = amplitudes * math.sqrt(interfering) * overlap
    else:  # Equal qubits put both photons into one window, and none into the other.
        equal, opposite = both * none / 4, _product(first, second) / 4
        populations = equal, opposite, opposite, equal
        coherence = interfering * optics.visibility / 4
    weights: Complexes = np.diag(np.array(populations, dtype=complex))
    weights[1, 2] = weights[2, 1] = -coherence
    return weights


def _brightnesses(alpha: float, etas: tuple[float, float]) -> list[float]:
    """The weaker arm has `alpha`. The other is dimmed until as much light arrives from both."""
    weaker = min(etas)
    return [alpha if eta == weaker else alpha * weaker / eta for eta in etas]


def _one_detector_clicks(
    etas: tuple[float, float], dark: float, visibility: float
) -> tuple[float, float, float, float]:
    """The chance that exactly one does, if neither side emitted, the first, the second, or both."""
    (a, b), quiet = etas, 1 - dark
    none = 2 * dark * quiet
    first, second = (eta * quiet + (1 - eta) * none for eta in etas)
    bunched = (1 + visibility) / 2  # Both photons leave the beam splitter by the same port.
    one_arrives = a * (1 - b) + b * (1 - a)
    both = (_product(a, b) * bunched + one_arrives) * quiet + _product(1 - a, 1 - b) * none
    return none, first, second, both


def _product(a: float, b: float) -> float:
    """A square can differ from a product in its last bit, which would change seeded results."""
    return a**2 if a == b else a * b
