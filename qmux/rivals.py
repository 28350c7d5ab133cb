"""The key that the same fibre gives with no quantum repeater.

All rates are asymptotic, with ideal error correction and no sifting, as a repeater's `key_rate` is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import entr

from qmux._inputs import checks
from qmux.optics import Optics
from qmux.route import Route, transmission
from qmux.states import Floats

NAMES = {"decoy": "decoy-state BB84", "trusted_nodes": "trusted nodes", "twin_field": "twin field"}
# The best intensity and the best chance to send lie in this range for any usable detector.
_LEAST, _MOST = 1e-4, 1.0
# Each pass narrows a grid of so many points around its best one, which ends within 1e-5.
_POINTS, _PASSES = 61, 4


@dataclass(frozen=True, kw_only=True)
class Rivals:
    """The lasers and detectors of quantum key distribution with no memory. Rates are in bit/s.

    >>> round(Rivals().decoy(loss=60), 2), round(Rivals().twin_field(arm_loss=30), 1)
    (39.42, 5180.9)
    """

    clock: float = 1e9
    """Pulses per second."""
    detector_efficiency: float = 0.5
    detector_dark_count: float = 1e-8
    """The chance for each detector and pulse."""
    misalignment: float = 0.02
    """The chance that a photon reaches the wrong detector."""

    def __post_init__(self) -> None:
        checked = {
            "clock": checks.with_unit("count rate", checks.positive)("clock", self.clock),
            "detector_efficiency": checks.positive("detector_efficiency", self.detector_efficiency),
        }
        for name in ("detector_efficiency", "detector_dark_count", "misalignment"):
            checked[name] = checks.fraction(name, getattr(self, name))
        for name in ("detector_dark_count", "misalignment"):
            if checked[name] > 0.5:
                raise checks.refuse(name, checked[name], "at most 0.5, which is pure noise")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def on(self, optics: Optics, repeaters: int) -> dict[str, float]:
        """By the keys of `NAMES`. The trusted nodes stand where the repeaters do."""
        route = optics.route
        worst_segment = max(sum(each.losses) for each in route.stretches(repeaters))
        return {
            "decoy": self.decoy(route.total_loss),
            "trusted_nodes": self.decoy(worst_segment),
            "twin_field": self.twin_field(_worse_arm(route)),
        }

    def decoy(self, loss: float) -> float:
        """Decoy-state BB84 over so many dB. Lo, Ma and Chen, PRL 94, 230504 (2005)."""
        eta, dark = self.detector_efficiency * transmission(loss), self.detector_dark_count
        background = dark * (2 - dark)
        single = background + eta - background * eta
        if not single:
            return 0.0
        error_of_single = (background / 2 + self.misalignment * eta) / single

        def per_pulse(mu: Floats) -> Floats:
            signal = -np.expm1(-eta * mu)
            gain = background + (1 - background) * signal
            error = (background / 2 + self.misalignment * signal) / gain
            return mu * np.exp(-mu) * single * _secret(error_of_single) - gain * _entropy(error)

        return self.clock * _highest(per_pulse, 1)

    def twin_field(self, arm_loss: float) -> float:
        """Sending or not sending, with two arms of so many dB each.

        Wang, Yu and Hu, PRA 98, 062323 (2018).
        """
        eta, dark = self.detector_efficiency * transmission(arm_loss), self.detector_dark_count
        quiet = math.log1p(-dark)
        single = (1 - dark) * (eta + 2 * dark * (1 - eta))
        if not single:
            return 0.0
        phase_error = (1 - dark) * (self.misalignment * eta + dark * (1 - eta)) / single

        def per_pulse(mu: Floats, sends: Floats) -> Floats:
            # The chance that exactly one detector clicks, if neither side sends, one or both.
            light = eta * mu
            neither = 2 * dark * (1 - dark)
            one = -2 * np.exp(quiet - light / 2) * np.expm1(quiet - light / 2)
            both = 2 * np.exp(quiet - light) * (_i0_minus_one(light) - np.expm1(quiet - light))
            wrong = (1 - sends) ** 2 * neither + sends**2 * both
            only_one = 2 * sends * (1 - sends)
            clicks = wrong + only_one * one
            secret = only_one * mu * np.exp(-mu) * single * _secret(phase_error)
            bits: Floats = secret - clicks * _entropy(wrong / clicks)
            return bits

        return self.clock * _highest(per_pulse, 2)


def _worse_arm(route: Route) -> float:
    """In dB, with the station at the best hut, or at the midpoint if there are none."""
    stations = route.sites or (route.distance / 2,)
    return min(max(route.stretch(0.0, each, route.distance).losses) for each in stations)


def _i0_minus_one(x: Floats) -> Floats:
    """The series of the Bessel function keeps its digits at small x, and converges up to x = 1."""
    terms: Floats = np.sum([(x * x / 4) ** k / math.factorial(k) ** 2 for k in range(1, 8)], axis=0)
    return terms


def _entropy(chance: Floats | float) -> Floats:
    bits: Floats = (entr(chance) + entr(1 - chance)) / math.log(2)
    return bits


def _secret(phase_error: float) -> Floats:
    return 1 - _entropy(min(phase_error, 0.5))


def _highest(rate: Callable[..., Floats], count: int) -> float:
    """Over so many arguments, and at least 0. Where there is no key, a slope would mislead."""
    ends = np.log([[_LEAST, _MOST]] * count)
    for _ in range(_PASSES):
        axes = [np.linspace(low, high, _POINTS) for low, high in ends]
        rates = rate(*np.exp(np.meshgrid(*axes, indexing="ij")))
        best = np.unravel_index(rates.argmax(), rates.shape)
        around = (np.clip([at - 1, at + 1], 0, _POINTS - 1) for at in best)
        ends = np.array([axis[pair] for axis, pair in zip(axes, around, strict=True)])
    return max(0.0, float(rates.max()))
