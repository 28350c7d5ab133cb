"""Entanglement-based BB84 on the delivered states, as in the paper's QBER appendix."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import SeedSequence, default_rng

from netsim.run import STATE, STEP
from netsim.simulation import Result
from netsim.statistics.measured import Interval
from netsim.statistics.qkd_notes import disagreement
from qmux import secret_fraction
from qmux._inputs import checks
from qmux._runtime.notes import Note
from qmux.states import Floats

if TYPE_CHECKING:
    import pandas as pd

MIN_TEST_ROUNDS = 100
THRESHOLD = 0.11  # Where the secret fraction of a Werner state reaches 0.


@dataclass(frozen=True, kw_only=True)
class BB84:
    """One key-distribution session. A basis with too few rounds has None for its estimates.

    >>> import netsim, qmux
    >>> bb84(netsim.simulate(qmux.Repeater(m=256), keep="states"), p_z=0.5).threshold
    0.11
    """

    rounds: int
    test_rounds: int
    """The number of rounds in which both users measured Z."""
    test_errors: int
    key_rounds: int
    """The number of rounds in which both users measured X."""
    key_errors: int
    threshold: float
    qber: float | None
    """The error rate in Z, test_errors / test_rounds."""
    qber_interval: Interval | None
    """A 95% interval for the steady-state error rate in Z."""
    qber_x: float | None = None
    """The error rate in X, key_errors / key_rounds."""
    qber_x_interval: Interval | None = None
    aborted: bool | None
    """Whether either error rate exceeds the threshold. None if the rounds are too few to tell."""
    key_rate: float | None
    """Secret bits per second of an endless session with these error rates."""
    note: str
    """Why an estimate is missing, or why `key_rate` differs from the simulation's."""
    notes: tuple[Note, ...] = ()
    """The reasons in `note`, each with its code."""
    _tests: Floats = field(repr=False, compare=False)

    @property
    def convergence(self) -> "pd.DataFrame":
        """The running estimate after each test round, as step, test_rounds and qber."""
        import pandas as pd

        count = np.arange(1, self.test_rounds + 1)
        steps, errors = self._tests
        return pd.DataFrame({"step": steps, "test_rounds": count, "qber": errors.cumsum() / count})


def bb84(result: Result, *, p_z: float | None = None, threshold: float = THRESHOLD) -> BB84:
    """Measure every state of `result`, a simulation that was made with `keep="states"`.

    Alice and Bob each choose the Z basis with probability `p_z`. By default it falls with time as
    in the paper: p_z^2 = 1/(2 sqrt n) in time step n. In asynchronous timing, n is the time divided
    by `t_long`. The runs follow each other as one session. It aborts if the error rate in either
    basis exceeds `threshold`.

    >>> from netsim import simulate
    >>> from qmux import Repeater
    >>> session = bb84(simulate(Repeater(m=256), keep="states"), p_z=0.5)
    >>> round(session.qber, 2), session.aborted
    (0.01, False)
    """
    p_z, threshold = check_settings(p_z=p_z, threshold=threshold)
    logs = result._logs
    if not logs or logs[0].shape[1] <= STATE.start:
        raise ValueError('bb84 needs the delivered states: simulate with keep="states"')
    rng = default_rng(SeedSequence(result.seed, spawn_key=(int(result.repeater.fingerprint, 16),)))
    start, tests, per_run = 0.0, [], []
    for log in (whole[result.discard :] for whole in logs):
        steps = np.maximum(start + log[:, STEP], 1)
        start = steps[-1]
        alice_z, bob_z = rng.random((2, len(log))) < (p_z or (4 * steps) ** -0.25)
        alice, bob = _measure(log[:, STATE].reshape(-1, 4, 4), alice_z, bob_z, rng)
        wrong = alice != ~bob  # The singlet is anticorrelated, so Bob flips.
        test, key = alice_z & bob_z, ~alice_z & ~bob_z
        tests.append([steps[test], wrong[test]])
        per_run.append([(sifted.sum(), wrong[sifted].sum()) for sifted in (test, key)])
    z, x = (_Basis.of(*counts) for counts in np.array(per_run, dtype=float).transpose(1, 2, 0))

    aborted: bool | None = z.exceeds(threshold) or x.exceeds(threshold)
    key_rate, notes = 0.0 if aborted else None, []
    if z.qber is None or x.qber is None:
        aborted = aborted or None
        notes.append(_too_few(z, x, p_z, aborted))
    elif not aborted:
        secret = max(0.0, float(secret_fraction(x.qber, z.qber)))
        key_rate = result.rate * (1 - (p_z or 0)) ** 2 * secret
    if key_rate is not None:
        notes += disagreement(result, key_rate, aborted=bool(aborted), p_z=p_z, threshold=threshold)
    return BB84(
        rounds=result.delivered,
        test_rounds=z.rounds,
        test_errors=z.errors,
        key_rounds=x.rounds,
        key_errors=x.errors,
        threshold=threshold,
        qber=z.qber,
        qber_interval=None if z.qber is None else z.interval,
        qber_x=x.qber,
        qber_x_interval=None if x.qber is None else x.interval,
        aborted=aborted,
        key_rate=key_rate,
        note="; ".join(notes),
        notes=tuple(notes),
        _tests=np.concatenate(tests, axis=1),
    )


class _Basis(NamedTuple):
    """The rounds in which Alice and Bob both chose one basis."""

    rounds: int
    errors: int
    interval: Interval

    @classmethod
    def of(cls, rounds: Floats, errors: Floats) -> "_Basis":
        """From the counts of each run."""
        interval = _interval(rounds, errors) if rounds.any() else Interval(0.0, 1.0)
        return cls(int(rounds.sum()), int(errors.sum()), interval)

    @property
    def qber(self) -> float | None:
        return self.errors / self.rounds if self.rounds >= MIN_TEST_ROUNDS else None

    def exceeds(self, threshold: float) -> bool:
        """Rounds that are too few for an estimate can still be plainly too bad."""
        return bool((self.interval[0] if self.qber is None else self.qber) > threshold)


def _too_few(z: _Basis, x: _Basis, p_z: float | None, aborted: bool | None) -> Note:
    remedy = "more links" if p_z else "a constant p_z, such as 0.1, or far more links"
    return Note(
        "bb84-few-rounds",
        f"{z.rounds} test rounds and {x.rounds} key rounds are too few for an estimate in both "
        f"bases (it takes {MIN_TEST_ROUNDS} of each)"
        + (", but their errors are enough to abort" if aborted else f": use {remedy}"),
    )


def check_settings(
    *, p_z: float | None = None, threshold: float = THRESHOLD
) -> tuple[float | None, float]:
    if p_z is not None:
        p_z = checks.real("p_z", p_z, "in (0, 1)", lambda x: 0 < x < 1)
    return p_z, checks.fraction("threshold", threshold)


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


def _interval(rounds: Floats, errors: Floats) -> Interval:
    """Clopper-Pearson, for as many independent rounds as the scatter between runs is worth."""
    from scipy.special import betaincinv

    count, qber = rounds.sum(), errors.sum() / rounds.sum()
    if len(rounds) > 1 and 0 < qber < 1:
        scatter = ((errors - qber * rounds) ** 2).sum() * len(rounds) / (len(rounds) - 1)
        count /= max(1.0, scatter / (count * qber * (1 - qber)))
    wrong = qber * count
    low = betaincinv(wrong, count - wrong + 1, 0.025) if qber > 0 else 0.0
    high = betaincinv(wrong + 1, count - wrong, 0.975) if qber < 1 else 1.0
    return Interval(float(low), float(high))
