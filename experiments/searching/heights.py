"""What a search by simulation climbs: the logarithm of its goal, with a slope where that is missed.

A design that misses the goal does not simply head for the best links, as those are too rare to
simulate. It pays a high price for what its links lack, and still gains from a higher rate.
"""

import math

import numpy as np

from experiments.running.session import Session
from experiments.searching.candidates import Candidate
from experiments.searching.finite_keys import smooth_log_cost
from experiments.searching.methods.trials import Height
from netsim.interface import Tally
from qmux.performance import secret_fraction
from qmux.states import Floats

# Links that miss the goal by 1% of their noise count as much as a rate that is e times lower.
_TOLERANCE = 0.01
# Closer to the threshold of key, the tolerance is this share of the distance from it, down to the
# least. Otherwise the height would not be the key there, and its peak would be in the wrong place.
_SHARE_OF_THE_DISTANCE, _LEAST_TOLERANCE = 1 / 3, 1e-4
# A climb stops short of a fidelity only if reaching it divides the rate by e to the power of one
# over this share, which is too slow to simulate.
_SHARE_AT_AN_EDGE = 1 / 9
# Of a smaller entropy or infidelity, only rounding is left.
_TINY = 1e-12
# No simulation of the search has enough links to show a smaller share of good ones.
_LEAST_SHARE = 1e-6


def figures_of(candidate: Candidate) -> Floats:
    """The logarithm of the rate, the two QBERs and the infidelity, and then those of any tally."""
    links = candidate.performance
    # Near another Bell state a QBER is close to 1, and gives as much key as one close to 0.
    x, z = (min(qber, 1 - qber) for qber in (links.qber_x, links.qber_z))
    tallied = _figures_of_tally(candidate.tally, links.rate) if candidate.tally else []
    return np.array([math.log(max(links.rate, 1e-300)), x, z, 1 - links.fidelity, *tallied])


def _figures_of_tally(tally: Tally, rate: float) -> list[float]:
    """What the quantiles get wrong about the share of good links, and their infidelities."""
    infidelities, good = 1 - np.array(tally.quantiles), tally.rate_above.value
    estimated = float(_log_share(infidelities, tally.fidelity))
    return [math.log(good / rate) - estimated if good else 0.0, *infidelities]


def errors_in_favour(candidate: Candidate) -> Floats:
    """The standard errors of `figures_of`, each with the sign that makes the design better."""
    of_rate = candidate.error("rate") / max(candidate.performance.rate, 1e-300)
    errors = [of_rate, *(-candidate.error(n) for n in ("qber_x", "qber_z", "fidelity"))]
    if tally := candidate.tally:
        good, sem = tally.rate_above
        of_quantiles = 0.0 if good else -candidate.error("fidelity")
        errors += [sem / good - of_rate if good else 0.0, *[of_quantiles] * len(tally.quantiles)]
    return np.array(errors)


def tolerance_at(distance: float, share: float = _SHARE_OF_THE_DISTANCE) -> float:
    """For designs that are about so far from the threshold of their goal, on either side."""
    return min(max(share * abs(distance), _LEAST_TOLERANCE), _TOLERANCE)


def of_key(figures: Floats, tolerance: float = _TOLERANCE) -> Floats:
    """The logarithm of the key rate, which goes on smoothly below the threshold of key.

    The secret fraction is split into the smaller entropy and `key_margin`. Where that margin is
    below the tolerance, a curve of the same slope takes the place of its logarithm.
    """
    qbers = np.clip(figures[..., 1:3], 0, 0.5)
    leaked = np.maximum(1 - secret_fraction(qbers.min(axis=-1), 0), _TINY)
    shared = np.maximum(secret_fraction(qbers.max(axis=-1), 0), _TINY)
    margin = shared / leaked - 1
    lacking = np.minimum(np.log(shared / leaked / (1 + tolerance)), 0)
    fraction = np.log(leaked * np.maximum(margin, tolerance)) + lacking * (1 + 1 / tolerance)
    height: Floats = figures[..., 0] + fraction
    return height


def of_rate_at(fidelity: float, typical: float) -> Height:
    """The logarithm of the rate, less a steep price for any fidelity below this one.

    The price rises as the `typical` fidelity comes closer. Where no cutoff can cure most of the
    noise, a fixed price would be worth paying, and the peak would miss the goal.
    """
    allowed = max(1 - fidelity, _TINY)
    tolerance = tolerance_at((fidelity - typical) / allowed, _SHARE_AT_AN_EDGE)

    def height(figures: Floats) -> Floats:
        excess = np.log(np.maximum(figures[..., 3], allowed) / allowed)
        priced: Floats = figures[..., 0] - excess / tolerance
        return priced

    return height


def of_fidelity_at(rate: float) -> Height:
    """Minus the logarithm of the infidelity, less a steep price for any rate below this one."""

    def height(figures: Floats) -> Floats:
        lacking = np.maximum(math.log(rate) - figures[..., 0], 0) if rate else 0
        priced: Floats = -np.log(np.maximum(figures[..., 3], _TINY)) - lacking / _TOLERANCE
        return priced

    return height


def of_secret_bits(session: Session, tolerance: float = _TOLERANCE) -> Height:
    """The logarithm of a session's key, which goes on smoothly where that is 0.

    Where a sifted bit yields less key than the tolerance, a line of the same slope in the logarithm
    of its cost takes over. Both more links and fewer errors lower that cost.
    """
    last = math.log(1 - tolerance)

    def height(figures: Floats) -> Floats:
        log_sifted = figures[..., 0] + math.log(session.duration / 2)
        qber = np.clip(figures[..., 1:3], 0, 0.5).mean(axis=-1)
        log_cost = smooth_log_cost(log_sifted, qber, session.security)
        kept = np.log(-np.expm1(np.minimum(log_cost, last)))
        priced: Floats = log_sifted + kept - np.maximum(log_cost - last, 0) * (1 / tolerance - 1)
        return priced

    return height


def of_rate_above(fidelity: float) -> Height:
    """The logarithm of the rate of links that each reach this fidelity.

    Their share drops abruptly as the links pass that fidelity, and no parabola could follow it. So
    it is worked out from the quantiles, which change slowly.
    """
    return lambda figures: (
        figures[..., 0] + figures[..., 4] + _log_share(figures[..., 5:], fidelity)
    )


def _log_share(infidelities: Floats, fidelity: float) -> Floats:
    """Of the links that reach the fidelity, less a steep price for what even the best one lacks.

    Links count as spread evenly between two quantiles, and by the tolerance beyond. That keeps a
    climb on the good side of a fidelity that many links share.
    """
    allowed = 1 - fidelity + _TINY
    one, other = infidelities[..., :-1], infidelities[..., 1:]
    spread = abs(one - other) + _TOLERANCE * allowed
    share = np.clip((allowed - np.minimum(one, other)) / spread, 0, 1).mean(axis=-1)
    excess = np.log(np.maximum(infidelities.min(axis=-1), allowed) / allowed)
    priced: Floats = np.log(np.maximum(share, _LEAST_SHARE)) - excess / _TOLERANCE
    return priced
