"""The policy with the most secret key, and the repeaters for which it can be found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from markov import scope
from markov.best.policy.queues import Problem, Queues
from qmux import Performance, Repeater
from qmux._inputs.coverage import Coverage, the_parameters
from qmux._runtime.notes import Note
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import performance_fields

if TYPE_CHECKING:
    import pandas as pd

    from markov.best.policy.iteration import Solution

COVERS = Coverage(
    "m",
    "m_right",
    "p",
    "p_right",
    "p_segments",
    "t_long",
    "t_coh_idle",
    "lambda_static",
    "eta_switch",
    # `t_local` must be 0. Failed local attempts then cost nothing, whatever `p_local` is.
    "t_local",
    "p_local",
    # The choices that the best policy replaces. Of `policy` it keeps the router.
    "policy",
    "matching",
    "c_memory",
    "c_local",
)
# At these sizes a search takes up to about half a minute.
MAX_M = 16
MAX_QUEUES = 100_000
# Below this, what one choice gains over another is lost in rounding.
LEAST_CHANCE = 1e-8


@dataclass(frozen=True, kw_only=True, repr=False)
class BestPolicy(Performance):
    """The exact figures of the policy with the highest key rate, and its decisions.

    >>> small = Repeater(m=1, p=0.1, t_local=0, t_coh_idle="20 ms")
    >>> sorted(set(best_policy(small).table["phase"]))
    ['assign', 'swap']
    """

    notes: tuple[Note, ...] = ()
    """A warning if no policy gives key, and the model's assumptions that flatter this hardware."""
    _tabulate: Callable[[], "pd.DataFrame"] = field(repr=False, compare=False)

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each situation that the policy meets, sorted by phase and then by probability.

        `phase` is "assign" when a step starts, and "swap" once its new links have arrived.
        `left` and `right` give each held link's age in steps, oldest first: 0 is a new link, and
        2-5 is any age from 2 to 5. In `decision`, L1 is the first link under `left`, R2 the second
        under `right`, and so on. `probability` is the share of all steps that use the row.
        """
        return self._tabulate()


def best_policy(repeater: Repeater) -> BestPolicy:
    """The highest key rate, in bit/s, of any policy on this repeater's router.

    A policy sees the age of every link. After the attempts of each time step, it may discard any
    links. It then pairs the rest as it likes until one side is empty, and assigns the free chips.
    On the fixed router, each side keeps the number of chips that it has in `repeater`. The result
    is within about 1e-9 of the optimum.

    `repeater` is one repeater with depolarizing memories and instant, ideal swaps (`t_local=0`).
    Its `policy` only selects the router, and `matching`, `c_memory` and `c_local` are ignored.
    Any other repeater raises `NotApplicable` at once. So does one whose memories can hold more than
    100,000 different combinations of links and ages. That number grows with m, and with
    `t_coh_idle` / `t_long`.

    >>> best = best_policy(Repeater(m=2, p=0.6, p_right=0.1, t_long=1, t_local=0, t_coh_idle=15))
    >>> round(best.key_rate, 4), best.table.decision[0]
    (0.2005, 'attempt 1 left, 3 right')
    """
    from markov.best.policy.frontier import LOWEST_PRICE, most_key  # It loads much of SciPy.

    given, repeater = repeater, scope.as_slotted(repeater)
    _check_covered(repeater)
    problem = _problem(repeater, LOWEST_PRICE)
    _check_size(repeater, problem)
    queues = Queues(problem)
    solution = most_key(queues, repeater.lambda_static)
    werner = repeater.lambda_static * min(1.0, solution.worth / solution.rate)
    state = np.diag([1, -werner, -werner, -werner])
    figures = performance_fields(solution.rate / repeater.t_long, state)
    notes = notes_on(given, figures)
    if repeater.lambda_static <= LOWEST_PRICE:
        no_key = Note(
            "nothing-gives-key",
            f"no policy gives key, because that needs a lambda_static above {LOWEST_PRICE:.4f}. "
            "The policy shown delivers the most links of the highest fidelity",
        )
        notes = (no_key, *notes)
    return BestPolicy(
        **figures,
        notes=notes,
        _ideal=taken_as_ideal(given),
        _tabulate=partial(_table, queues, solution),
    )


def _table(queues: Queues, solution: "Solution") -> "pd.DataFrame":
    from markov.best.policy.table import decision_table  # It loads pandas.

    return decision_table(queues, solution)


def _problem(repeater: Repeater, lowest_price: float) -> Problem:
    """A link that is worth less than the price is better discarded, which limits the ages."""
    decay, oldest = repeater.t_long / repeater.t_coh_idle, 0
    if decay and repeater.lambda_static > lowest_price:
        # The quotient may overflow, and any age near the cap is refused for its size.
        oldest = int(min(math.log(repeater.lambda_static / lowest_price) / decay, 1e15))
    left, right = repeater.shares
    chances = repeater.chances.left, repeater.chances.right
    return Problem((left, right), repeater.router == "dynamic", chances, decay, oldest)


def _check_covered(repeater: Repeater) -> None:
    if names := COVERS.missing(repeater):
        raise scope.NotApplicable(
            "the best policy can be found only for one repeater with depolarizing memories and "
            f"instant, ideal swaps. The search does not cover {the_parameters(names)}"
        )
    if repeater.t_local:
        default = " (the default)" * (repeater.t_local == Repeater.t_local)
        raise scope.NotApplicable(
            "the best policy can be found only if swaps take no time, but here "
            f"t_local = {repeater.t_local:g} s{default}. Give t_local = 0"
        )


def _check_size(repeater: Repeater, problem: Problem) -> None:
    if repeater.m > MAX_M:
        raise scope.NotApplicable(
            f"the best policy can be found only up to m = {MAX_M}, but here m = {repeater.m}"
        )
    if problem.count_queues() > MAX_QUEUES:
        raise scope.NotApplicable(
            "this repeater is too large to find its best policy. Its links are worth keeping for "
            f"{problem.oldest:.6g} steps, so at m = {repeater.m} it has more than the limit of "
            f"{MAX_QUEUES:,} ways to hold them. Lower m, or the ratio t_coh_idle / t_long"
        )
    if min(problem.chances) < LEAST_CHANCE:
        raise scope.NotApplicable(
            "the best policy can be found only if a remote attempt has a chance of at least "
            f"{LEAST_CHANCE:g}, but here it is {min(problem.chances):.3g} after switching loss"
        )
