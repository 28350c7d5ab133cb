"""A simulation that tests whether it has settled, and warms up for longer if it has not.

The planned warm-up knows only some of the reasons for which a line remembers its empty start. So
the runs are searched for signs of such a memory. If there are any, ever longer runs of the compiled
engine, the *probes*, show where the line goes. The first runs stand unless the probes refute them.

`settled` makes no runs itself. It yields orders and is sent their runs, so that `simulate` can use
threads while a study uses its store and its cluster.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from netsim.execution.engines import Undeliverable
from netsim.execution.job import Block, Job
from netsim.run import TIME
from netsim.statistics import drift
from netsim.statistics.rare_events import reach
from qmux import Repeater
from qmux._runtime.notes import Note
from qmux.messages import crossing_time, messages_matter
from qmux.states import Floats

# Each probe is so many times as long as the last, so all before it add only a third to its cost.
_GROWTH = 4
# If so many probes in a row show no change, a line counts as settled. After the first runs, they
# reach to a hundred times their length.
_PROBES_WITHOUT_A_CHANGE = 3
# A probe has so many runs, which give a usable error bar, or else this share of the job's runs.
_PROBE_RUNS, _SHARE_OF_THE_RUNS = 10, 0.2
# The first runs are in doubt if a probe would differ from them so rarely, and refuted if so rarely.
_DOUBTED, _REFUTED = 0.05, 1e-3
# A probe or a longer warm-up may take so many seconds, or so many times as long as the first runs.
# The seconds are the engine's guess and are never read from a clock, so results can be repeated.
_SECONDS, _TIMES_THE_JOB = 15.0, 10
# Deliveries can come in bursts, and a run must span so many of the pauses between them.
_PAUSES_PER_RUN = 10
# Chips that are in step lose a whole operation now and then, which scatters the runs' durations.
# So they count as out of step only once that scatter is so many operations.
_OPERATIONS_OF_SCATTER = 4
# Stored runs of release 0.3.0 and earlier have no beginnings, and always keep their figures.
_STORED_UNTESTED = Note(
    "drift-untested",
    "these stored runs are from a release that did not test for drift, and the figures may not "
    "have settled. To test them, raise runs or choose another folder for the results",
)

_Answer = TypeVar("_Answer")


class Order(NamedTuple):
    """The first `runs` runs of a job."""

    job: Job
    runs: int

    @property
    def seconds(self) -> float:
        return self.runs * self.job.seconds_per_run

    @property
    def activity(self) -> str:
        """For a display of progress."""
        return "simulating with a longer warm-up" if self.job.warm_up else "simulating"


Ordering = Generator[Order, Block, _Answer]
"""Work that needs runs. If a line cannot deliver them, `Undeliverable` is thrown into it."""


class Sample(NamedTuple):
    job: Job
    block: Block
    """Corrected for its luck, if the job asks for that."""
    seconds: Floats
    """That each run has really counted."""
    doubts: tuple[Note, ...] = ()
    """Notes that say why it may not have settled."""

    @property
    def figures(self) -> dict[str, Any]:
        return self.job.figures(self.block.totals)


def served(work: Ordering[_Answer], make: Callable[[Order], Block]) -> _Answer:
    """Carry out the orders of `work` one after the other."""
    try:
        order = next(work)
        while True:
            try:
                block = make(order)
            except Undeliverable as error:
                order = work.throw(error)
            else:
                order = work.send(block)
    except StopIteration as end:
        answer: _Answer = end.value
        return answer


def settled(job: Job, runs: int) -> Ordering[Sample]:
    """The job's own runs, or runs with a longer warm-up if the line was still drifting."""
    asked = Order(job, runs)
    first = yield from _sample(asked)
    if runs == 1 or not job.warms_up or not _is_suspect(first):
        return first
    if job.links > 1 and job.estimator == "steady" and not first.block.beginnings.any():
        return first._replace(doubts=(_STORED_UNTESTED,))
    probes: list[Sample] = []
    try:
        for order in _probes(asked):
            probes.append((yield from _sample(order)))
            if _confirm(probes, first) or _have_settled(probes):
                break
        if not probes or _agreement(first, probes[-1]) > _REFUTED:
            return first
        again = yield from _sample(_lengthened(asked, probes[-1]))
    except Undeliverable as error:
        return first._replace(
            doubts=(Note("not-settled", f"the figures have not settled. In longer runs, {error}"),)
        )
    return again._replace(doubts=_doubts(again, [first, *probes]))


def _sample(order: Order) -> Ordering[Sample]:
    block = yield order
    return Sample(order.job, block.corrected(), block.totals[:, TIME])


def _confirm(probes: list[Sample], first: Sample) -> bool:
    is_long_enough = len(probes) >= _PROBES_WITHOUT_A_CHANGE or not _is_suspect(probes[-1])
    return is_long_enough and _agreement(first, probes[-1]) > _DOUBTED


def _have_settled(probes: list[Sample]) -> bool:
    *earlier, last = probes[-_PROBES_WITHOUT_A_CHANGE:]
    are_alike = all(_agreement(each, last) > _DOUBTED for each in earlier)
    return len(probes) >= _PROBES_WITHOUT_A_CHANGE and are_alike and not _is_suspect(last)


def _allowance(asked: Order) -> float:
    return max(_SECONDS, _TIMES_THE_JOB * asked.seconds)


def _probes(asked: Order) -> Iterator[Order]:
    """Each counts about as many links as it warms up for. Their seed is fixed, as a pilot's is."""
    job = Job(repeater=asked.job.repeater, links=asked.job.links, seed=0)
    job = replace(job, estimator=asked.job.estimator)
    most_seconds = _allowance(Order(job, asked.runs))
    runs = max(min(asked.runs, _PROBE_RUNS), math.ceil(_SHARE_OF_THE_RUNS * asked.runs))
    links = job.outlook.warm_up + job.links
    while True:
        links *= _GROWTH
        order = Order(replace(job, links=links, warm_up=links), runs)
        if order.seconds > most_seconds:
            return
        yield order


def _lengthened(asked: Order, probe: Sample) -> Order:
    """With the probe's warm-up and several bursts in each run, or as much as is affordable."""
    job = asked.job
    bursts = _PAUSES_PER_RUN * _longest_pause(job.repeater) * probe.figures["rate"]
    links, warm_up = max(job.links, math.ceil(bursts)), probe.job.outlook.warm_up
    wanted = Order(replace(job, links=links, warm_up=warm_up), asked.runs)
    share = min(1.0, _allowance(asked) / wanted.seconds)
    links = max(job.links, math.ceil(share * links))
    warm_up = max(job.outlook.warm_up, math.ceil(share * warm_up))
    return Order(replace(job, links=links, warm_up=warm_up), asked.runs)


def _agreement(one: Sample, other: Sample) -> float:
    return drift.chance_of_agreement(one.figures, other.figures)


def _is_suspect(sample: Sample) -> bool:
    return _is_in_step(sample) or _remembers(sample)


def _remembers(sample: Sample) -> bool:
    return drift.remembers(sample.block.totals, sample.block.beginnings)


def _is_in_step(sample: Sample) -> bool:
    """Whether chance has hardly changed the runs' durations, compared with one pause.

    The chips start in step, and have then had no time to drift apart. If nothing is random they
    never will, and it is enough that each run spans several bursts.
    """
    line, seconds = sample.job.repeater, sample.seconds
    if reach(line).rate == 0:
        return bool(seconds.min() < _PAUSES_PER_RUN * _longest_pause(line))
    scatter = seconds.std(ddof=1)
    return bool(scatter < max(_longest_pause(line), _OPERATIONS_OF_SCATTER * _held_for(line)))


def _longest_pause(line: Repeater) -> float:
    """The seconds between two bursts of deliveries, without what chance adds."""
    period = max(segment.period for segment in line.segments)
    return period + (line.t_store if line.timing == "slotted" else _held_for(line))


def _held_for(line: Repeater) -> float:
    """The seconds for which gates and messages keep a chip busy while the others go on."""
    if line.timing == "slotted":
        return 0.0
    operation = max(each.t_store + each.t_gate + each.t_readout for each in line.hardware)
    return operation + crossing_time(line) * messages_matter(line)


def _doubts(again: Sample, ever_longer: list[Sample]) -> tuple[Note, ...]:
    *_, shorter, longest = ever_longer
    is_cut_short = _GROWTH * again.job.outlook.warm_up < longest.job.outlook.warm_up
    if _agreement(again, longest) <= (_DOUBTED if is_cut_short else _REFUTED):
        later = longest.figures
        finding = (
            f"have not settled. Longer runs on the engine fast give a rate of {later['rate']:.4g} "
            f"links/s and a fidelity of {later['fidelity']:.4g}"
        )
    elif _remembers(longest) or _agreement(shorter, longest) <= _DOUBTED:
        finding = "may not have settled, as this line forgets its empty start very slowly"
    else:
        return ()
    return (
        Note(
            "not-settled",
            f"the figures {finding}. The warm-up had {again.job.outlook.warm_up:,} deliveries or "
            "more, and the error bars do not include the drift that remains. Raise links, and see "
            "whether the figures still change",
        ),
    )
