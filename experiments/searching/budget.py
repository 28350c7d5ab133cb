"""How long each simulation of `sensitivity` may be, so that all of them take under half a minute.

The seconds here are the engine's own guess for one core, and are never read from a clock. So the
same seed gives the same result on any machine.
"""

from typing import NamedTuple

from experiments.searching import evaluating
from experiments.searching.candidates import is_exact
from experiments.searching.evaluating import Effort
from netsim.interface import Job, Undeliverable
from qmux import Repeater

# Seconds for all the brief simulations together, and for one long one.
_ALL_BRIEF, _LONG = 5.0, 1.0
# Seconds for one simulation in the tuning of every row.
_TUNING_ALL_ROWS = 0.9
# A search for a target needs more than half of the time.
_SHARE_BESIDE_A_TARGET = 0.4
# A brief simulation needs no more than this share of the longest, and one for tuning this share.
_BRIEF_SHARE, _TUNING_SHARE = 0.25, 0.03
# The scatter of fewer runs than this gives no error bar to rely on.
TRUSTED_RUNS = 8
# The baseline's error enters every gain, and is lent to simulations that have too few runs.
_BASELINE_RUNS = 16
# A climb needs only the size of its errors.
_TUNING_RUNS = 3
# The warm-ups should take at most this share of the time. With the fewest runs, they may take this.
_USUAL_WARM_UP, _MOST_WARM_UP = 1 / 3, 2 / 3
_MANY_LINKS = 10**7


class Budget(NamedTuple):
    """The seconds for one simulation of each kind. Its methods give the effort for a line."""

    tuning_seconds: float
    brief_seconds: float
    long_seconds: float

    @classmethod
    def of(cls, imperfections: int, places: int, has_target: bool) -> "Budget":
        share = _SHARE_BESIDE_A_TARGET if has_target else 1
        brief = min(_ALL_BRIEF / (imperfections + places), _LONG / 2)
        return cls(share * _TUNING_ALL_ROWS / imperfections, share * brief, share * _LONG)

    def tuning(self, line: Repeater, times: float = 1) -> Effort:
        most = _part_of_final(times * _TUNING_SHARE)._replace(runs=evaluating.CLOSE.runs)
        return _effort(line, times * self.tuning_seconds, most, _TUNING_RUNS)

    def brief(self, line: Repeater, least_runs: int = TRUSTED_RUNS) -> Effort:
        return _effort(line, self.brief_seconds, _part_of_final(_BRIEF_SHARE), least_runs)

    def long(self, line: Repeater) -> Effort:
        return _effort(line, self.long_seconds, evaluating.FINAL, TRUSTED_RUNS)

    def of_the_baseline(self, line: Repeater) -> Effort:
        return _effort(line, 2 * self.long_seconds, evaluating.FINAL, _BASELINE_RUNS)


def _part_of_final(share: float) -> Effort:
    final = evaluating.FINAL
    return final._replace(deliveries=share * final.deliveries, generated=share * final.generated)


def _effort(line: Repeater, seconds: float, most: Effort, least_runs: int) -> Effort:
    """Every run has a warm-up, so a line that warms up slowly gets fewer and longer runs."""
    if is_exact(line):  # Planning a simulation would compile an engine for nothing.
        return most
    try:
        short, long = Job(repeater=line, links=1), Job(repeater=line, links=_MANY_LINKS)
        warm_up, per_link = short.seconds_per_run, long.seconds_per_run / long.generated_per_run
    except Undeliverable:
        return most
    runs = min(most.runs, max(least_runs, int(_USUAL_WARM_UP * seconds / warm_up)))
    counting = max(seconds - runs * warm_up, runs * warm_up * (1 / _MOST_WARM_UP - 1))
    return most._replace(generated=min(most.generated, counting / per_link), runs=runs)
