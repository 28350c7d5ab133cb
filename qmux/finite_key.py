"""The key of a BB84 session of finite length: Tomamichel and Leverrier, Quantum 1, 14 (2017).

Of N sifted bits the users reveal k, and keep n = N - k. With the error rate q, a margin v on it,
and a hash of t bits that checks the error correction, the key has

    n (1 - h(q + v)) - f n h(q) - t - 2 log2(1 / (2 e))   bits, where
    epsilon = 2 exp(-n k^2 v^2 / (N (k + 1))) + 2^-t + e.

The three terms of epsilon are the failures of the estimate, of the hash and of privacy
amplification. Every choice of k, v and t gives a secure key, and the best is sought.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from qmux._inputs import checks
from qmux._inputs.units import RESIDUE

EPSILON, F = 1e-10, 1.1
# Within these limits, no term of epsilon leaves the range of a float.
_LEAST_EPSILON, _MOST_BITS = 1e-100, 1e100
# The margin depends only on the logarithm of its share of epsilon, so each round gains two digits.
_ROUNDS = 3
# The entropy is flat at an error rate of 1/2. There is no key near it, so any slope serves there.
_LEAST_SLOPE = 0.1
# A key needs some 1000 sifted bits even without errors. The search for the least starts here.
_FEW_BITS = 1024


@dataclass(frozen=True)
class Security:
    """What the users ask of their key, and how well they correct errors."""

    epsilon: float = EPSILON
    """The chance that the key is not secret, or differs between the users."""
    f: float = F
    """Error correction reveals so many times the least that it could."""

    def __post_init__(self) -> None:
        allowed = f"at least {_LEAST_EPSILON:g} and below 1"
        epsilon = checks.real("epsilon", self.epsilon, allowed, lambda x: _LEAST_EPSILON <= x < 1)
        allowed = "finite and at least 1, where 1 is perfect error correction"
        object.__setattr__(self, "epsilon", epsilon)
        object.__setattr__(
            self, "f", checks.real("f", self.f, allowed, lambda x: 1 <= x < math.inf)
        )


checked_duration = checks.with_unit("time", checks.positive)


def error_rate(qber_x: float, qber_z: float) -> float:
    """The mean over both bases, once the users have flipped their bits in any where that helps.

    >>> error_rate(0.875, 0.0)
    0.0625
    """
    return sum(max(0.0, min(qber, 1 - qber)) for qber in (qber_x, qber_z)) / 2


def sifted_bits(rate: float, duration: float) -> int:
    """Both users choose their bases evenly, so they agree on half of the links."""
    if (bits := rate * duration / 2) > _MOST_BITS:
        allowed = f"short enough for a session to have at most {_MOST_BITS:g} bits"
        raise checks.refuse("duration", duration, allowed)
    return math.floor(bits * (1 + RESIDUE))  # A whole number must not be rounded down to the next.


def secret_bits(sifted: int, qber: float, security: Security) -> int:
    """The length of the key.

    >>> secret_bits(10_000, 0.05, Security()), secret_bits(5_000, 0.05, Security())
    (346, 0)
    """
    return max(0, math.floor(balance(sifted, qber, security)))


@lru_cache(maxsize=1024)  # A search asks for each design several times.
def balance(sifted: int, qber: float, security: Security) -> float:
    """The formula at the best k, v and t, not rounded. Below 0 it says how far off a key is."""
    from scipy.optimize import minimize_scalar

    # So few bits give no key, and with these there is still a k to choose.
    sifted = max(sifted, 4)

    def loss(log_k: float) -> float:
        return -_length(sifted, math.exp(log_k), None, qber, security)[0]

    # To reveal more than half would leave fewer bits, and a worse estimate of their errors too.
    peak = minimize_scalar(loss, bounds=(0, math.log(sifted / 2 + 1)), method="bounded")
    k = math.exp(peak.x)
    t = _length(sifted, k, None, qber, security)[1]
    return max(
        _length(sifted, whole_k, whole_t, qber, security)[0]
        for whole_k in {math.floor(k), math.ceil(k)}
        for whole_t in {math.floor(t), math.ceil(t)}
    )


def _length(
    sifted: int, k: float, t: float | None, qber: float, security: Security
) -> tuple[float, float]:
    """The key's length at the best v, and t. With None for t, that is the best real number.

    At the best v, the estimate's failure is n h'(q + v) ln 2 / (4 c v) times e, where c is the
    factor on v^2 in its exponent. At the best t, the hash's failure is half of e.
    """
    n = sifted - k
    c = n / sifted * k * k / (k + 1)
    budget, hash_per_e = (security.epsilon, 0.5) if t is None else (security.epsilon - 2.0**-t, 0)
    v = math.sqrt(math.log(2 / budget) / c)
    for _ in range(_ROUNDS):
        worst = min(qber + v, 0.5)
        estimate_per_e = n * max(math.log((1 - worst) / worst), _LEAST_SLOPE) / (4 * c * v)
        e = budget / (1 + hash_per_e + estimate_per_e)
        v = math.sqrt(math.log(2 / (estimate_per_e * e)) / c)
    t = -math.log2(hash_per_e * e) if t is None else t
    return n * _secret_share(qber, v, security.f) - t + 2 * math.log2(2 * e), t


def _secret_share(qber: float, margin: float, f: float) -> float:
    """Past an error rate of 1/2 it keeps falling, where the entropy would promise a key again."""
    worst = qber + margin
    return (1 - _entropy(worst) if worst < 0.5 else 0.5 - worst) - f * _entropy(qber)


def _entropy(x: float) -> float:
    """For one number. NumPy's functions would make a map of finite keys ten times as slow."""
    return -x * math.log2(x) - (1 - x) * math.log2(1 - x) if x else 0.0


def shortest_session(rate: float, qber: float, security: Security) -> float:
    """Seconds until the key has one bit, or inf if it never has."""
    return 2 * fewest_sifted_bits(qber, security) / rate if rate > 0 else math.inf


def fewest_sifted_bits(qber: float, security: Security) -> float:
    """A whole number, or inf if no session gives a key.

    >>> fewest_sifted_bits(0.05, Security()), fewest_sifted_bits(0.105, Security())
    (6804, inf)
    """
    from scipy.optimize import brentq

    def surplus(sifted: float) -> float:
        return balance(math.floor(sifted), qber, security) - 1

    if _secret_share(qber, 0, security.f) <= 0:
        return math.inf
    too_few, enough = 0, _FEW_BITS
    while surplus(enough) < 0:
        too_few, enough = enough, 8 * enough
        if enough > _MOST_BITS:
            return math.inf
    bits: int = math.floor(brentq(surplus, too_few, enough, xtol=0.5)) - 1
    while surplus(bits) < 0:
        bits += 1 + math.floor(bits * RESIDUE)  # Among huge numbers a step of 1 would be lost.
    return bits
