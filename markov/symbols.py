"""The paper's own quantities, for readers who follow its formulas."""

import math
from typing import TYPE_CHECKING

import numpy as np

from markov import scope
from markov.links.swap import (
    Speed,
    decay_in_queue,
    kept_outside_queues,
    swap_duration,
    swap_success,
)
from qmux import Repeater
from qmux._inputs.coverage import PAPER, Coverage, the_parameters
from qmux.repeater import is_single

if TYPE_CHECKING:
    import pandas as pd

# A dense matrix of this many states takes 130 MB.
_MOST_STATES = 4097
# They change the queue, but neither a swap nor a memory.
_QUEUE_ONLY = ("p_right", "m_right", "matching", "c_memory", "end_memories", "dead_chips")


def derived(repeater: Repeater) -> "pd.Series[float]":
    """The paper's derived quantities for a `repeater`, as a Series indexed by their symbols.

    They are `p_swap`, `t_swap` (s), `lambda_long`, `lambda_local`, `lambda_local_1`,
    `lambda_local_2`, `t_coh_active` (s), `lambda_active`, `lambda_0` and `w_max`. All include the
    switching loss of `p_local`. A repeater whose noise is outside the paper's model raises
    `NotApplicable`.

    >>> float(derived(Repeater(p_local=0.5, c_local=2)).p_swap)
    0.75
    """
    import pandas as pd

    repeater = scope.as_slotted(repeater)
    if names := Coverage(*PAPER, *_QUEUE_ONLY).missing(repeater):
        raise scope.NotApplicable(f"the paper's quantities do not cover {the_parameters(names)}")
    c_local = repeater.c_local
    p_swap = swap_success(p_local=repeater.chances.local, c_local=c_local)
    decay = decay_in_queue(repeater, c_local, link=Speed(1), pair=Speed(2))
    w_max = repeater.lambda_static * kept_outside_queues(repeater, c_local, Speed(2))
    endless = repeater.n_coh_active == math.inf
    values = {
        "p_swap": p_swap,
        "t_swap": swap_duration(repeater, c_local),
        "lambda_long": decay.step,
        "lambda_local": math.exp(-repeater.t_local / repeater.t_coh_idle),
        "lambda_local_1": decay.link,
        "lambda_local_2": decay.pair,
        "t_coh_active": math.inf if endless else repeater.n_coh_active * repeater.t_local,
        "lambda_active": math.exp(-1 / repeater.n_coh_active),
        "lambda_0": w_max * p_swap,
        "w_max": w_max,
    }
    return pd.Series(values, dtype=float)


def transition_matrix(repeater: Repeater) -> "pd.DataFrame":
    """The chance that one time step changes the signed queue length from one value to another.

    The row is the length before the step, and the column is the length after it.

    The length is the links stored to the right minus those to the left. It is a Markov process for
    one `repeater` without distillation and without a storage cutoff. Others raise `NotApplicable`.

    >>> transition_matrix(Repeater(m=1, p=0.5, policy="fxdmux")).loc[0].round(3).tolist()
    [0.25, 0.5, 0.25]
    """
    import pandas as pd
    from scipy.stats import binom

    repeater = scope.as_slotted(repeater)
    scope.check_exact(repeater)
    if not is_single(repeater) or repeater.c_memory < math.inf:
        raise scope.NotApplicable(
            "no transition matrix: with repeaters, distill or c_memory, the queue length alone "
            "does not say what happens next"
        )
    table, chances = repeater.attempts, repeater.chances
    queues = range(table.lowest, table.highest + 1)
    if len(queues) > _MOST_STATES:
        raise scope.NotApplicable(
            f"no transition matrix: it has {len(queues):,} rows, and the limit is "
            f"{_MOST_STATES:,}; lower m"
        )
    matrix = np.zeros((len(queues), len(queues)))
    for row, (left, right) in enumerate(zip(table.left, table.right, strict=True)):
        # From all left attempts and no right one succeeding, to the opposite.
        changes = np.convolve(
            binom.pmf(np.arange(left, -1, -1), left, chances.left),
            binom.pmf(np.arange(right + 1), right, chances.right),
        )
        matrix[row, row - left : row + right + 1] = changes
    return pd.DataFrame(matrix, pd.Index(queues, name="from"), pd.Index(queues, name="to"))
