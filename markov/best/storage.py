"""The storage cutoff `c_memory` that gives the most secret key, alone or with `c_local`."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

from markov import scope
from markov.best.climbing import climb, is_lower, key_loss
from markov.best.cutoff import BestCutoff, check_covered, local_cutoff, longest_swap
from markov.links.delivery import Swap, memory_factors, predict
from markov.links.swap import Queueing, delivery_rate
from markov.single.storage import exact_queueing, passes
from qmux import Performance, Repeater
from qmux._runtime.notes import Note
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import performance_fields
from qmux.repeater import is_single

# The scan multiplies the cutoff by this. A peak cannot hide between two of its points, because
# the key grows with the cutoff all the way from the shortest one.
_SCAN_FACTOR = 5
# In mean waits of one chip for each link that can be queued. Hardly any queue lasts longer.
_LONGEST_QUEUE = 40
# In a typical search. It serves only to foresee the time.
_CUTOFFS_TRIED = 30


class Cutoffs(NamedTuple):
    c_local: float
    c_memory: float


def best_storage_cutoff(repeater: Repeater, *, with_cutoff: bool = False) -> BestCutoff:
    """The `c_memory` that gives `repeater` the highest exact key rate.

    If `with_cutoff` is true, the best `c_local` is chosen too.

    A short cutoff gives better links and fewer of them. The answer is inf if no cutoff helps. If
    none gives key, the one that comes closest is chosen, and `note` says so.

    Raises `NotApplicable` unless the exact analysis covers every `c_memory`. It does so for one
    repeater without distillation, under a policy such as DynMux, whose waiting links all have the
    same age.

    >>> hardware = Repeater(m=1, p=0.01, t_coh_idle=0.05)
    >>> best = best_storage_cutoff(hardware)
    >>> best.c_memory, best.key_rate > 0
    (9, True)
    """
    check_tunable(repeater)
    with scope.repeated(_CUTOFFS_TRIED * passes(scope.as_slotted(repeater))):
        search = StorageSearch(repeater, with_cutoff)
        return search.result(search.best())


def check_tunable(repeater: Repeater) -> None:
    """Only 0 and inf are covered for other lines, and the better of those is not the best."""
    repeater = scope.as_slotted(repeater)
    if not is_single(repeater):
        raise scope.NotApplicable(
            "the best storage cutoff can be calculated only for one repeater without distillation"
        )
    if not scope.shares_one_age(repeater):
        raise scope.NotApplicable(
            "the best storage cutoff can be calculated only if all waiting links have the same "
            "age, as under DynMux, and under this policy they do not"
        )
    scope.check_exact(replace(repeater, c_memory=1))
    check_covered(repeater)


def shortest_storage(repeater: Repeater) -> int:
    """0, unless the policy attempts only one side at a time and so has to store a link."""
    return 0 if all(repeater.attempts(repeater.m, 0)) else 1


class StorageSearch:
    """The cutoffs of one repeater. The walk is solved once for each `c_memory` that is tried."""

    def __init__(self, repeater: Repeater, with_cutoff: bool) -> None:
        self._given, repeater = repeater, scope.as_slotted(repeater)
        self._repeater, self._with_cutoff, self._swap = repeater, with_cutoff, Swap(repeater)
        self._tunes_local = with_cutoff and repeater.chances.local < 1
        self._least = shortest_storage(repeater)
        slowest = min(repeater.chances.left, repeater.chances.right)
        self._most = math.ceil(_LONGEST_QUEUE * 2 * repeater.m / slowest)
        self._solved, self.loss = cache(self._solve), cache(self._loss)

    def best(self) -> Cutoffs:
        """Scan all storage cutoffs, climb each dip, and compare with having no cutoff."""
        c_local = self._with_best_local(self._least).c_local
        endless, scan = self.loss(Cutoffs(c_local, math.inf)), [self._least]

        def loss(c_memory: int) -> float:
            return self.loss(Cutoffs(c_local, c_memory))

        while scan[-1] < self._most and not self._discards_nothing(scan[-1]):
            scan.append(min(self._most, max(1, _SCAN_FACTOR * scan[-1])))
        falls = [True, *(is_lower(loss(b), loss(a)) for a, b in pairwise(scan)), False]
        dips = [c for c, (into, on) in zip(scan, pairwise(falls), strict=True) if into and not on]
        # A dip on the level ground of very long cutoffs is the same as having none.
        dips = [c for c in dips if is_lower(loss(c), endless) or is_lower(endless, loss(c))]
        found = (self.near(Cutoffs(c_local, c_memory)) for c_memory in dips)
        best = self._with_best_local(math.inf)
        for each in (self._with_best_local(cutoffs.c_memory) for cutoffs in found):
            best = each if is_lower(self.loss(each), self.loss(best)) else best
        return best

    def near(self, start: Cutoffs) -> Cutoffs:
        """The top of the peak on which `start` lies. Each `c_memory` gets its own `c_local`."""
        c_local = start.c_local

        @cache
        def completed(c_memory: int) -> Cutoffs:
            nonlocal c_local
            if self._tunes_local:
                most = longest_swap(self._repeater)
                loss = partial(self._loss_by_local, c_memory)
                c_local = climb(loss, int(min(c_local, most)), 1, most)
            return Cutoffs(c_local, c_memory)

        first = int(min(start.c_memory, self._most))
        if self.loss(start) > 0:  # Without any key, the scan has come close enough.
            return start
        return completed(climb(lambda c: self.loss(completed(c)), first, self._least, self._most))

    def result(self, cutoffs: Cutoffs) -> BestCutoff:
        """The figures and notes at these cutoffs."""
        repeater, queueing = self._solved(cutoffs.c_memory)
        figures, note = predict(repeater, queueing, cutoffs.c_local), ""
        notes = notes_on(replace(self._given, **cutoffs._asdict()), figures)
        if figures["key_rate"] == 0:
            which = "cutoff" if self._with_cutoff else "storage cutoff"
            note = Note(
                "nothing-gives-key",
                f"no {which} gives key, so the figures are for the one that comes closest",
            )
            notes = (note, *notes)
        return BestCutoff(
            **figures,
            **cutoffs._asdict(),
            note=note,
            notes=notes,
            _ideal=taken_as_ideal(self._given),
        )

    def _solve(self, c_memory: float) -> tuple[Repeater, Queueing]:
        repeater = replace(self._repeater, c_memory=c_memory)
        return repeater, exact_queueing(repeater)[1]

    def _loss(self, cutoffs: Cutoffs) -> float:
        given = (*self._solved(cutoffs.c_memory), cutoffs.c_local)
        state = self._swap.state(memory_factors(*given))
        return key_loss(Performance(**performance_fields(delivery_rate(*given), state)))

    def _loss_by_local(self, c_memory: float, c_local: int) -> float:
        return self.loss(Cutoffs(c_local, c_memory))

    def _discards_nothing(self, c_memory: int) -> bool:
        swaps = (self._solved(each)[1].swaps for each in (c_memory, math.inf))
        return c_memory > 0 and math.isclose(*swaps, rel_tol=1e-10)

    def _with_best_local(self, c_memory: float) -> Cutoffs:
        if not self._with_cutoff:
            return Cutoffs(self._repeater.c_local, c_memory)
        return Cutoffs(local_cutoff(*self._solved(c_memory)), c_memory)
