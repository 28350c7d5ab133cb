"""Entanglement-based BB84 on the delivered states, as in the paper's QBER appendix."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import SeedSequence, default_rng

from netsim.run import STATE, STEP
from netsim.simulation import Result
from qmux import checks, secret_fraction
from qmux.states import Floats

if TYPE_CHECKING:
    import pandas as pd

MIN_TEST_ROUNDS = 100
THRESHOLD = 0.11  # Where the secret fraction of a Werner state reaches 0.


@dataclass(frozen=True, kw_only=True)
class BB84:
    """One key-distribution session. With too few test rounds, the estimates are None."""

    rounds: int
    test_rounds: int
    """Both measured Z."""
    test_errors: int
    key_rounds: int
    """Both measured X."""
    key_errors: int
    threshold: float
    qber: float | None
    """test_errors / test_rounds."""
    qber_interval: tuple[float, float] | None
    """A 95% interval for the steady-state error rate in Z."""
    aborted: bool | None
    key_rate: float | None
    """Secret bits per second of an endless session with these error rates."""
    note: str
    _tests: Floats = field(repr=False, compare=False)

    @property
    def convergence(self) -> "pd.DataFrame":
        """The running estimate after each test round: step, test_rounds and qber."""
        import pandas as pd

        count = np.arange(1, self.test_rounds + 1)
        steps, errors = self._tests
        return pd.DataFrame({"step": steps, "test_rounds": count, "qber": errors.cumsum() / count})


def bb84(result: Result, *, p_z: float | None = None, threshold: float = THRESHOLD) -> BB84:
    """Measure every state of a simulation that was made with `keep="states"`.

    Alice and Bob each choose Z with probability `p_z`, by default the paper's p_z^2 = 1/(2 sqrt n)
    in time step n. The runs follow each other as one session. It aborts if the estimated QBER
    exceeds `threshold`.

    >>> from netsim import simulate
    >>> from qmux import Repeater
    >>> session = bb84(simulate(Repeater(m=256), keep="states"), p_z=0.5)
    >>> round(session.qber, 2), session.aborted
    (0.01, False)
    """
    check_settings(p_z=p_z, threshold=threshold)
    logs = result._logs
    if not logs or logs[0].shape[1] <= STATE.start:
        raise ValueError('bb84 needs the delivered states: simulate with keep="states"')
    rng = default_rng(SeedSequence(result.seed, spawn_key=(int(result.repeater.fingerprint, 16),)))
    start, tests, per_run, key_rounds, key_errors = 0.0, [], [], 0, 0
    for log in (whole[result.discard :] for whole in logs):
        steps = np.maximum(start + log[:, STEP], 1)
        start = steps[-1]
        alice_z, bob_z = rng.random((2, len(log))) < (p_z or (4 * steps) ** -0.25)
        alice, bob = _measure(log[:, STATE].reshape(-1, 4, 4), alice_z, bob_z, rng)
        wrong = alice != ~bob  # The singlet is anticorrelated, so Bob flips.
        test, key = alice_z & bob_z, ~alice_z & ~bob_z
        tests.append([steps[test], wrong[test]])
        per_run.append((test.sum(), wrong[test].sum()))
        key_rounds, key_errors = key_rounds + int(key.sum()), key_errors + int(wrong[key].sum())
    rounds, errors = np.array(per_run, dtype=float).T
    test_rounds, test_errors = int(rounds.sum()), int(errors.sum())

    qber = interval = aborted = key_rate = None
    note = ""
    if min(test_rounds, key_rounds) < MIN_TEST_ROUNDS:
        remedy = "more links" if p_z else "a constant p_z, such as 0.1, or far more links"
        note = (
            f"{test_rounds} test rounds and {key_rounds} key rounds are too few for an estimate "
            f"(it takes {MIN_TEST_ROUNDS} of each): use {remedy}"
        )
    else:
        qber, interval = test_errors / test_rounds, _interval(rounds, errors)
        aborted = qber > threshold
        # Error correction reveals the key rounds' own error rate; only Z must be estimated.
        secret = max(0.0, float(secret_fraction(key_errors / key_rounds, qber)))
        key_rate = 0.0 if aborted else result.rate * (1 - (p_z or 0)) ** 2 * secret
    return BB84(
        rounds=result.delivered,
        test_rounds=test_rounds,
        test_errors=test_errors,
        key_rounds=key_rounds,
        key_errors=key_errors,
        threshold=threshold,
        qber=qber,
        qber_interval=interval,
        aborted=aborted,
        key_rate=key_rate,
        note=note,
        _tests=np.concatenate(tests, axis=1),
    )


def check_settings(*, p_z: float | None = None, threshold: float = THRESHOLD) -> None:
    if p_z is not None:
        checks.real("p_z", p_z, "in (0, 1)", lambda x: 0 < x < 1)
    checks.fraction("threshold", threshold)


def _measure(
    states: Floats, alice_z: np.ndarray, bob_z: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Alice's bits, then Bob's given hers, from the Pauli coefficients of each state."""
    rows, i, j = np.arange(len(states)), np.where(alice_z, 3, 1), np.where(bob_z, 3, 1)
    hers, his, joint = states[rows, i, 0], states[rows, 0, j], states[rows, i, j]
    alice = 2 * rng.random(len(states)) >= 1 + hers
    sign = np.where(alice, -1, 1)
    given = 1 + sign * hers
    return alice, 2 * rng.random(len(states)) * given >= given + his + sign * joint


def _interval(rounds: Floats, errors: Floats) -> tuple[float, float]:
    """Clopper-Pearson, for as many independent rounds as the scatter between runs is worth."""
    from scipy.special import betaincinv

    count, qber = rounds.sum(), errors.sum() / rounds.sum()
    if len(rounds) > 1 and 0 < qber < 1:
        scatter = ((errors - qber * rounds) ** 2).sum() * len(rounds) / (len(rounds) - 1)
        count /= max(1.0, scatter / (count * qber * (1 - qber)))
    wrong = qber * count
    low = betaincinv(wrong, count - wrong + 1, 0.025) if qber > 0 else 0.0
    high = betaincinv(wrong + 1, count - wrong, 0.975) if qber < 1 else 1.0
    return float(low), float(high)
