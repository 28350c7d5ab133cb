"""The controlled estimator: each run's totals, less the part of them that its luck explains.

A run is cut into *batches* of deliveries. Their times and states are regressed on their luck, whose
mean is known to be 0 (netsim/luck.py). Whatever the coefficients are, subtracting the fitted part
leaves the mean as it is, as long as they come from other runs.

So the runs are dealt into a circle of *folds*, and each fold takes its coefficients from the half
of the others that follows it. No two folds then depend on each other both ways. That keeps the
corrected runs uncorrelated, so their scatter is a true error bar.
"""

from functools import cache

import numpy as np

from netsim import luck
from netsim.luck import AGE, FIRST, LEFT, PARTS, QUEUE, RIGHT, SEGMENT
from netsim.run import LINKS, STATE, TIME
from qmux import Repeater
from qmux.states import Floats

# A long line's nodes are summed in so many groups of neighbours, to keep the fit and a store small.
_GROUPS = 6
# With more folds, the share of the runs that a fit can use would hardly come closer to a half.
_FOLDS = 9
# The sums count in links, and this penalty is the scatter of one. It keeps a sum that has hardly
# moved in the fitted runs from getting a wild coefficient.
_RIDGE = 1.0
# A set of sums is used as far as it explains more than so many times what noise would.
_SIGNIFICANT = 2.0
# With fewer degrees of freedom, a fit cannot tell what noise would explain.
_LEAST_FREEDOM = 5
# What the luck does not explain can consist of events too rare for the runs, such as two successes
# in one step. So the scatter of so many events is left in, which keeps the error bars true.
_EVENTS_LEFT_IN = 25

_OF_ALL_NODES = [luck.LOCAL, luck.LINKED, luck.WEAR, luck.ROUNDS]
_OF_A_GROUP = [SEGMENT, LEFT, RIGHT, QUEUE, PARTS, AGE]
_FIGURES = [TIME, *range(STATE.start, STATE.stop)]


def batches_of(marks: Floats, line: Repeater) -> Floats:
    """By run and batch: totals up to STATE, the sums of all nodes, and those of each group.

    Seven digits are enough for a fit, and halve a store. The states are therefore given as their
    difference from the run's mean state, which `corrected` adds again.
    """
    if not marks.size:
        return np.zeros((len(marks), 0, 0), np.float32)
    steps = np.diff(marks, axis=1)
    totals, nodes = steps[..., :FIRST], steps[..., FIRST:]
    nodes = nodes.reshape(*steps.shape[:2], -1, luck.PER_NODE)
    # An age counts in waits for a link.
    nodes[..., AGE] /= luck.steps_for_a_link(line)
    count = min(_GROUPS, line.repeaters + 1)
    starts = np.arange(count) * (line.repeaters + 1) // count
    groups = np.add.reduceat(nodes[..., _OF_A_GROUP], starts, axis=2)
    sums = nodes[..., _OF_ALL_NODES].sum(axis=2), groups.reshape(*steps.shape[:2], -1)
    totals[..., _FIGURES] -= _at_the_mean(totals, totals.sum(axis=1))
    return np.concatenate([totals, *sums], axis=2, dtype=np.float32)


def _at_the_mean(batches: Floats, totals: Floats) -> Floats:
    """What each batch would have of `_FIGURES`, if all links of its run were alike."""
    means: Floats = totals[:, None, _FIGURES] / np.maximum(totals[:, None, LINKS, None], 1)
    return batches[..., LINKS, None] * means


def corrected(totals: Floats, batches: Floats, parts: int = 1) -> tuple[Floats, Floats]:
    """The totals of each run and of each of its batches, less what their luck explains.

    A run can be cut into `parts` first, which then count as runs.
    """
    batches, totals = batches.astype(float), totals.copy()
    batches[..., _FIGURES] += _at_the_mean(batches, totals)
    if parts > 1:
        totals, batches = _cut(totals, batches, parts)
    explained = _explained(batches)
    totals[:, _FIGURES] -= explained.sum(axis=1)
    batches[..., _FIGURES] -= explained
    return totals, batches[..., :FIRST]


def _cut(totals: Floats, batches: Floats, parts: int) -> tuple[Floats, Floats]:
    """What no batch counts, such as the links that were lost, stays with the first part."""
    batches = batches.reshape(len(totals) * parts, -1, batches.shape[2])
    cut = np.zeros((len(batches), totals.shape[1]))
    cut[::parts] = totals
    cut[:, [LINKS, *_FIGURES]] = batches.sum(axis=1)[:, [LINKS, *_FIGURES]]
    return cut, batches


def _explained(batches: Floats) -> Floats:
    runs, links = len(batches), batches[..., LINKS, None]
    figures = batches[..., _FIGURES]
    if (folds := min(runs - 1 + runs % 2, _FOLDS)) < 3:
        return np.zeros_like(figures)
    pooling, sets = _sums_by_importance(batches.shape[2] - FIRST)
    sums = batches[..., FIRST:] @ pooling
    # The links are a regressor, so this changes no coefficient. It only saves digits.
    figures = figures - links * figures.sum(axis=(0, 1)) / links.sum()
    columns = np.concatenate([links, sums, figures], axis=2)
    own = [columns[fold::folds].reshape(-1, columns.shape[2]) for fold in range(folds)]
    ahead = (np.arange(folds) - np.arange(folds)[:, None]) % folds
    is_fitted = ((ahead > 0) & (ahead <= folds // 2)).astype(float)
    products = np.einsum("fg,gij->fij", is_fitted, [each.T @ each for each in own])
    samples = is_fitted @ [len(each) for each in own]
    explained: Floats = sums @ _coefficients(products, samples, sets)[np.arange(runs) % folds]
    return explained


@cache
def _sums_by_importance(count: int) -> tuple[Floats, list[int]]:
    """The matrix that turns so many sums of a batch into regressors, and the sizes of their sets.

    The first sets serve any line, and the later ones tell its nodes apart.
    """
    of_all, groups = np.hsplit(np.eye(count), [len(_OF_ALL_NODES)])
    local, linked, wear, rounds = np.hsplit(of_all, len(_OF_ALL_NODES))
    by_kind = np.moveaxis(groups.reshape(count, -1, len(_OF_A_GROUP)), 2, 0)
    segment, left, right, queue, parts, age = by_kind

    def pooled(*kinds: Floats) -> list[Floats]:
        return [kind.sum(axis=1, keepdims=True) for kind in kinds]

    sets = [
        [*pooled(segment), local, rounds],
        [linked, wear],
        pooled(left + right, queue),
        pooled(parts, age),
        [segment[..., 1:]],
        [left[..., 1:], right[..., 2:]],
        [queue[..., 2:], parts[..., 2:], age[..., 2:]],
    ]
    sizes = [sum(kind.shape[1] for kind in each) for each in sets]
    return np.hstack([kind for each in sets for kind in each]), sizes


def _coefficients(products: Floats, samples: Floats, sets: list[int]) -> Floats:
    """By fold, sum and figure, from the products of the columns over the batches that it fits.

    A Cholesky factor splits the fit into what each sum adds to those before it. Each set's share is
    then shrunk by how much of it could be noise, as James and Stein do. The state's coefficients
    are all shrunk alike, so that any linear relation between them still holds.
    """
    count = 1 + sum(sets)
    factor = np.linalg.cholesky(products[:, :count, :count] + _RIDGE * np.eye(count))
    added = np.linalg.solve(factor, products[:, :count, count:])
    # A sum that is 0, or that repeats earlier ones, has little more than the penalty here.
    is_new = np.clip(1 - 2 * _RIDGE / np.einsum("fii->fi", factor) ** 2, 0, 1)
    firsts = np.cumsum([1, *sets[:-1]])
    in_set = np.repeat(np.arange(len(sets)), sets)
    member = (in_set == np.arange(len(sets))[:, None]).astype(float)

    def by_kind(squares: Floats) -> Floats:
        return np.add.reduceat(squares, [0, 1], axis=-1)  # The time, and the state.

    gained, sizes = by_kind(member @ added[:, 1:] ** 2), is_new[:, 1:] @ member.T
    scatter = by_kind(np.einsum("fii->fi", products[:, count:, count:]) - added[:, 0] ** 2)
    freedom = (samples[:, None] - 1 - sizes.cumsum(axis=1))[..., None]
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = np.maximum(scatter[:, None] - gained.cumsum(axis=1), 0) / freedom
        kept = 1 - _SIGNIFICANT * np.maximum(sizes, 1)[..., None] * noise / gained
    kept = np.where((freedom >= _LEAST_FREEDOM) & (kept > 0), kept, 0.0)
    added[:, 1:] *= np.repeat(kept[:, in_set], [1, len(_FIGURES) - 1], axis=2)
    coefficients = np.linalg.solve(factor.transpose(0, 2, 1), added)[:, 1:]
    # The plain sums of the first set scatter by the number of their events, in half of the runs.
    events = 2 * np.einsum("fii->f", products[:, 1 : firsts[1], 1 : firsts[1]])
    used = 1 - np.sqrt(_EVENTS_LEFT_IN / np.maximum(events, _EVENTS_LEFT_IN))
    shrunk: Floats = coefficients * used[:, None, None]
    return shrunk
