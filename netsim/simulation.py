"""Simulate a repeater."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from netsim import run
from netsim.execution import forecasting, threads
from netsim.execution.job import Block, Job
from netsim.execution.precision import default_estimator, first_runs, precise
from netsim.execution.settling import Order, Sample, served
from netsim.run import EXPIRED, FAILED, FIDELITY, GENERATED, STATE, STORED, USED, WHEN
from netsim.statistics import distributions
from netsim.statistics.estimators import Estimate
from netsim.statistics.measured import Measured
from qmux import Repeater
from qmux._runtime.forecast import Forecast
from qmux._runtime.progress import Progress, as_asked
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import Distilled
from qmux.states import Complexes, Floats, from_pauli
from qmux.stretches import all_levels, tiers_of

if TYPE_CHECKING:
    import pandas as pd

# So that a progress bar moves in steps of 2%.
_PIECES_FOR_PROGRESS = 50
# To start a thread would add several percent to so few seconds.
_TOO_SHORT_FOR_A_THREAD = 0.05
# In the order of a run's totals.
_ACTIVITIES = ("attempting", "holding", "operating", "waiting", "resting")


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Estimate, Distilled):
    """The figures of a simulation, and how they were made.

    >>> result = simulate(Repeater(m=256), keep="deliveries")
    >>> result.quantile("fidelity", 0.05).value < result.fidelity
    True
    """

    repeater: Repeater = field(repr=False)
    engine: str
    estimator: str
    links: int
    discard: int
    seed: int
    generated: int = field(repr=False)
    """The remote links made in all runs, whether or not they were used."""
    used: int | None = field(repr=False)
    """The remote links that became part of a delivery, including those in the warm-up of a run.

    This count and the next five add up to `generated`. Some of the six are None for runs that an
    earlier release stored.
    """
    lost_to_swaps: int | None = field(repr=False)
    """The remote links lost because a swap was given up after `c_local` attempts."""
    lost_to_cutoff: int | None = field(repr=False)
    """The remote links discarded at the age `c_memory`, or because a repeater had to make room."""
    lost_to_distillation: int = field(repr=False)
    """The remote links that a round of distillation measured or lost.

    With `nesting`, a round on a stretch counts once for each of its segments.
    """
    stored: int | None = field(repr=False)
    """The remote links that were still held when their run ended."""
    wasted: int = field(default=0, repr=False)
    """The remote links that were joined to a link whose loss was not yet known.

    This happens only in asynchronous timing.
    """
    _chip_seconds: Floats | None = field(default=None, repr=False, compare=False)
    _by_level: Floats | None = field(default=None, repr=False, compare=False)
    _logs: list[Floats] = field(repr=False, compare=False)
    _totals: Floats = field(repr=False, compare=False)

    @classmethod
    def of(cls, job: Job, totals: Floats, logs: Sequence[Floats] = ()) -> "Result":
        """From the totals of its runs. The notes are those about the sampling."""
        levels = all_levels(job.repeater)
        return cls(
            **job.figures(totals),
            **_distilled(job.repeater, totals),
            lost_to_distillation=int(run.lost_to_distillation(totals, levels)),
            repeater=job.repeater,
            engine=job.engine,
            estimator=job.estimator,
            links=job.links,
            discard=job.discard,
            seed=job.seed,
            generated=int(totals[:, GENERATED].sum()),
            used=_count(totals, USED),
            lost_to_swaps=_count(totals, FAILED),
            lost_to_cutoff=_count(totals, EXPIRED),
            stored=_count(totals, STORED),
            wasted=int(run.wasted(totals, levels)),
            _chip_seconds=_chip_seconds(job.repeater, totals),
            _by_level=run.by_level(totals, levels).sum(axis=0),
            _logs=list(logs),
            _totals=totals if logs else np.empty(0),
        )

    def values(self, quantity: str) -> Floats:
        """The "fidelity" or the "waiting_time" of each counted link, if you simulated with `keep`.

        A waiting time is the seconds between two deliveries of a run.
        """
        return np.concatenate(distributions.by_run(quantity, self._logs, self._totals))

    def quantile(self, quantity: str, q: ArrayLike) -> Measured:
        """The `q`-quantile of the `values`, as a `value` with its standard error `sem`.

        If `q` is a list or an array, `value` and `sem` are arrays of the same shape.
        """
        return distributions.quantile(distributions.by_run(quantity, self._logs, self._totals), q)

    def rate_above(self, fidelity: ArrayLike) -> Measured:
        """Links per second of at least this `fidelity`, as a `value` and its `sem`.

        If `fidelity` is a list or an array, `value` and `sem` are arrays of the same shape.
        """
        runs = distributions.by_run("fidelity", self._logs, self._totals)
        return distributions.rate_above(runs, self._totals, fidelity, self.estimator)

    @cached_property
    def chip_time(self) -> "pd.DataFrame | None":
        """How the chips spend their time in asynchronous timing, or None in slotted timing.

        Each repeater has a row, numbered from 1 on the left. Its columns add up to 1: `attempting`
        a remote link, `holding` one that has no partner yet, `operating` in a swap or a round of
        distillation, `waiting` for a message, and `resting` with nothing to do.
        """
        if self._chip_seconds is None:
            return None
        import pandas as pd

        shares = self._chip_seconds / self._chip_seconds.sum(axis=1, keepdims=True)
        repeaters = pd.RangeIndex(1, len(shares) + 1, name="repeater")
        return pd.DataFrame(shares, repeaters, list(_ACTIVITIES))

    @cached_property
    def tiers(self) -> "pd.DataFrame | None":
        """What each level of distillation did and consumed, or None without `nesting`.

        `segments` is the length that `nesting` names, or 1 for `distill`. `success` is the share of
        good rounds, and `fidelity` is that of the links which they leave. In both, a stretch counts
        by its length. The column `consumed` adds up to `lost_to_distillation`.
        """
        if self._by_level is None or not self.repeater.nesting:
            return None
        import pandas as pd

        tiers = tiers_of(self.repeater).items()
        rows = [(length, level + 1) for length, levels in tiers for level in range(levels)]
        rounds, good, fidelities = self._by_level.T
        return pd.DataFrame(rows, columns=["segments", "level"]).assign(
            success=good / rounds,
            fidelity=fidelities / good,
            consumed=(2 * rounds - good).astype(int),
        )

    @cached_property
    def deliveries(self) -> "pd.DataFrame | None":
        """The run, time (s) and fidelity of each delivery as a table, if they were kept.

        It includes the deliveries that `discard` leaves out of the figures.
        """
        if not self._logs:
            return None
        import pandas as pd

        numbers = np.repeat(np.arange(self.runs), [len(log) for log in self._logs])
        time, fidelity = (
            np.concatenate([log[:, i] for log in self._logs]) for i in (WHEN, FIDELITY)
        )
        return pd.DataFrame({"run": numbers, "time": time, "fidelity": fidelity.clip(0, 1)})

    @cached_property
    def states(self) -> Complexes | None:
        """The density matrix of each row of `deliveries`, left qubit first, if they were kept."""
        if not self._logs or self._logs[0].shape[1] <= STATE.start:
            return None
        return from_pauli(np.concatenate([log[:, STATE] for log in self._logs]).reshape(-1, 4, 4))


def _distilled(repeater: Repeater, totals: Floats) -> dict[str, Any]:
    """The fields of `Distilled`, over whole runs."""
    sums = run.by_level(totals, repeater.distill).sum(axis=0).T
    used, stored, spent = _count(totals, USED), _count(totals, STORED), None
    if used and stored is not None:
        spent = float(totals[:, GENERATED].sum() - stored) / used * (repeater.repeaters + 1)
    return {
        "distillation_success": tuple((sums[run.SUCCESSES] / sums[run.ROUNDS]).tolist()),
        "distilled_fidelity": tuple((sums[run.FIDELITIES] / sums[run.SUCCESSES]).tolist()),
        "links_per_delivery": spent,
    }


def _chip_seconds(repeater: Repeater, totals: Floats) -> Floats | None:
    """Of all runs together. The time of rest is a difference, which can round to below 0."""
    if repeater.timing == "slotted":
        return None
    seconds: Floats = run.chip_times(totals, all_levels(repeater)).sum(axis=0).clip(min=0)
    return seconds


def _count(totals: Floats, column: int) -> int | None:
    known = column < totals.shape[1] and np.isfinite(totals[:, column]).all()
    return int(totals[:, column].sum()) if known else None


def simulate(
    repeater: Repeater,
    *,
    runs: int | None = None,
    links: int = 2000,
    seed: int = 1,
    engine: str = "fast",
    estimator: str | None = None,
    precision: float | None = None,
    discard: int = 0,
    keep: str | None = None,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> Result:
    """Simulate `runs` independent runs of `repeater`, of at least `links` end-to-end links each.

    There are 50 runs by default. With a `precision` in their place, runs are added until the rate's
    relative error and the Werner parameter's error are both that small.

    The random numbers of a run are fixed by `seed`, the repeater and the run's number. `engine` is
    "fast", "simpy" or "netsquid". `progress=True` shows how far the work is, in a terminal or a
    notebook. Even without it, work of more than a minute first says on standard error how long it
    will take.

    `estimator="steady"`, the default, removes the start-up bias. If the runs still drift, it warms
    up for longer, or says in a note that it could not. `estimator="controlled"` also takes out the
    luck of the runs, which narrows the error bars. It is the default with a `precision`.
    `estimator="paper"` is the paper's: each run ends at its `links`-th delivery, and the first
    `discard` of those are not counted.

    `keep="deliveries"` or `"states"` keeps every link. `workers` is the number of cores to use, by
    default all of them. The result does not depend on it.

    >>> result = simulate(Repeater(policy="dynmux", m=16), runs=100, links=10_000)
    >>> round(result.werner, 2), result.werner_sem < 1e-3
    (0.76, True)
    """
    runs, precision = first_runs(runs, precision)
    job = Job(
        repeater=repeater,
        links=links,
        seed=seed,
        engine=engine,
        estimator=default_estimator(precision) if estimator is None else estimator,
        discard=discard,
        keep=keep,
    )
    workers = threads.worker_count(workers)
    least = _PIECES_FOR_PROGRESS if progress and engine != "netsquid" else 0
    with as_asked(progress) as tell:
        sample = served(precise(job, runs, precision), _Threads(workers, least, tell).make)
    result = result_of(sample)
    return replace(
        result,
        notes=(*result.notes, *notes_on(repeater, vars(result))),
        _ideal=taken_as_ideal(repeater),
    )


def result_of(sample: Sample) -> Result:
    """The notes are those about the sampling."""
    result = Result.of(sample.job, sample.block.totals, sample.block.logs)
    return replace(result, notes=(*sample.doubts, *result.notes)) if sample.doubts else result


@dataclass
class _Threads:
    workers: int
    least_pieces: int
    tell: Forecast
    _made: dict[Job, Block] = field(default_factory=dict)

    def make(self, order: Order) -> Block:
        """A target precision orders a job again with more runs, of which only the new are made."""
        job, runs = order
        blocks = [self._made[job]] if job in self._made else []
        if new := range(sum(len(block.totals) for block in blocks), runs):
            self._made[job] = Block.joined(blocks + self._blocks(order, new))
        return self._made[job].first(runs)

    def _blocks(self, order: Order, runs: range) -> list[Block]:
        job, workers = order.job, self.workers
        # Several pieces for each thread, so that they all finish at about the same time.
        each = 4 if job.engine == "fast" and workers > 1 else 1
        pieces, done = job.blocks(runs, at_least=max(workers * each, self.least_pieces)), {}
        is_short = len(pieces) == 1 and order.seconds < _TOO_SHORT_FOR_A_THREAD
        work = (threads.in_turn if is_short else threads.as_completed)(
            lambda piece, stop: job.run(piece, stop, parallel=workers > 1), pieces, workers
        )
        with closing(work):
            forecasting.announce(self.tell, [(job, len(runs))], workers)
            self.tell(order.activity, 0, len(pieces))
            for i, block in work:
                done[i] = block
                self.tell(order.activity, len(done), len(pieces))
        return [done[i] for i in range(len(pieces))]
