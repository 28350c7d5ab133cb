"""The best policy, matching and cutoffs for given hardware."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import pandas as pd

from experiments.running.runner import Progress
from experiments.searching.candidates import (
    CONFIRM_EFFORT,
    Candidate,
    Score,
    evaluate,
    is_exact,
    score,
)
from experiments.searching.cutoffs import CutoffSearch
from experiments.writing.values import parameters
from markov.interface import shares_one_age
from qmux import Repeater
from qmux.assumptions import flattering
from qmux.policy import BUILT_IN

SEARCHED = ("policy", "matching", "c_local", "c_memory")


@dataclass(frozen=True)
class Design:
    best: Candidate | None
    """None if the goal cannot be reached."""
    ranking: tuple[Candidate, ...]
    """The best of each family of designs, best first."""
    paper: tuple[Candidate, ...]
    """The paper's two policies, each at its best `c_local`."""
    note: str
    """Why there is no best design."""
    caveats: tuple[str, ...]
    """Reasons to doubt that the best design was found, or that real hardware would match it."""
    _seen: list[Candidate] = field(repr=False, compare=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """`note` and `caveats` together."""
        return (*filter(None, [self.note]), *self.caveats)

    @property
    def frontier(self) -> pd.DataFrame:
        """The designs tried that no other of their family beats in both rate and fidelity."""
        table = _table(self._seen).sort_values(
            ["family", "fidelity", "rate"], ascending=[True, False, False]
        )
        record = table.groupby("family")["rate"].cummax().groupby(table["family"]).shift()
        return table[~(table["rate"] <= record)].reset_index(drop=True)

    @property
    def table(self) -> pd.DataFrame:
        """The ranking, and the paper's policies if they are not in it."""
        ranked = [candidate.repeater for candidate in self.ranking]
        rows = [*self.ranking, *(c for c in self.paper if c.repeater not in ranked)]
        in_paper = [candidate.repeater for candidate in self.paper]
        return _table(rows).assign(paper=[candidate.repeater in in_paper for candidate in rows])


def _table(candidates: list[Candidate]) -> pd.DataFrame:
    def row(candidate: Candidate) -> dict[str, object]:
        values = parameters(candidate.repeater)
        cells = {"family": candidate.family} | {name: values[name] for name in ("m", *SEARCHED)}
        for figure in ("key_rate", "rate", "fidelity"):
            cells[figure] = getattr(candidate.performance, figure)
            cells[f"{figure}_sem"] = candidate.error(figure)
        return cells | {"method": candidate.method}

    return pd.DataFrame(map(row, candidates))


@dataclass(frozen=True)
class Designer:
    min_fidelity: float | None
    hold: Collection[str]
    seed: int
    workers: int
    progress: Progress

    def at(self, hardware: Repeater, also: Collection[Repeater] = ()) -> Design:
        search = CutoffSearch(self.min_fidelity, self.hold, self.seed, self.workers)
        families, finalists = list(self._families(hardware)), []
        for done, (start, discarding) in enumerate(families):
            self.progress(f"searching m = {hardware.m}", done, len(families))
            finalists.append(search.best(start, discarding=discarding))
        self.progress(f"searching m = {hardware.m}", len(families), len(families))
        repeaters = [*(candidate.repeater for candidate in finalists if candidate), *also]
        ranked = sorted(self._confirm(repeaters, self.seed + 1), key=self._score, reverse=True)
        names = [candidate.family for candidate in ranked]
        ranking = [ranked[names.index(name)] for name in dict.fromkeys(names)]
        if not ranking:
            raise ValueError(
                "this hardware delivers too rarely to simulate: raise p_local or c_memory"
            )
        paper = self._paper_policies(hardware, ranking)

        # The ranking chose the winner, so only a further seed gives figures free of that choice.
        ranking[0] = self._confirm([ranking[0].repeater], self.seed + 2)[0]
        if score(ranking[0], self.min_fidelity, errors=0).meets_goal:
            best, note = ranking[0], ""
        elif self.min_fidelity is None:
            best, note = None, f"no design gives key with {2 * hardware.m} chips"
        else:
            highest = max(candidate.performance.fidelity for candidate in ranking)
            best = None
            note = f"fidelity {self.min_fidelity:g} cannot be reached; the highest is {highest:.6g}"
        caveats = [
            f"the search of {finalist.family} stopped at designs that deliver too rarely to "
            "simulate, so a better one may exist"
            for finalist in finalists
            if finalist and search.may_miss(finalist)
        ]
        if missing := finalists.count(None):
            caveats.append(f"{missing} families of designs deliver too rarely to simulate")
        if best:
            caveats += flattering(best.repeater, vars(best.performance))
        return Design(best, tuple(ranking), tuple(paper), note, tuple(caveats), search.seen)

    def _score(self, candidate: Candidate) -> Score:
        meets_goal, value = score(candidate, self.min_fidelity)
        # Of two designs that are equal but for rounding, the one that discards nothing is first.
        return Score(
            meets_goal, value - 1e-9 * abs(value) * (candidate.repeater.c_memory < math.inf)
        )

    def _confirm(self, repeaters: list[Repeater], seed: int) -> list[Candidate]:
        confirmed = (
            evaluate(r, CONFIRM_EFFORT, seed, self.workers) for r in dict.fromkeys(repeaters)
        )
        return [candidate for candidate in confirmed if candidate]

    def _families(self, hardware: Repeater) -> Iterator[tuple[Repeater, bool]]:
        policies = [hardware.policy] if "policy" in self.hold else [*BUILT_IN, hardware.policy]
        for policy in dict.fromkeys(policies):
            c_memory = hardware.c_memory if "c_memory" in self.hold else math.inf
            start = replace(hardware, policy=policy, c_memory=c_memory)
            matchings = (
                ["fifo"] if shares_one_age(start) and not start.is_line else ["fifo", "lifo"]
            )
            for matching in [hardware.matching] if "matching" in self.hold else matchings:
                yield replace(start, matching=matching), False
                if "c_memory" not in self.hold:
                    yield replace(start, matching=matching), True

    def _paper_policies(self, hardware: Repeater, ranking: list[Candidate]) -> list[Candidate]:
        search, found = CutoffSearch(self.min_fidelity, (), self.seed, self.workers), []
        for policy in BUILT_IN:
            start = replace(hardware, policy=policy, matching="fifo", c_memory=math.inf)
            known = [c for c in ranking if replace(c.repeater, c_local=start.c_local) == start]
            if known and "c_local" not in self.hold:
                found.append(known[0])
            elif candidate := search.best(start, discarding=False):
                found += self._confirm([candidate.repeater], self.seed + 1)
        return found

    def quick(self, hardware: Repeater, winner: Repeater) -> Candidate | None:
        """Search the exact families, and carry a simulated winner over from a nearby m."""
        search = CutoffSearch(None, self.hold, self.seed, self.workers)
        found = [
            search.best(start, discarding=discarding)
            for start, discarding in self._families(hardware)
            if is_exact(replace(start, c_memory=1) if discarding else start)
        ]
        if not is_exact(winner):
            c_memory = winner.c_memory
            if "c_memory" not in self.hold and c_memory < math.inf:
                c_memory = round(c_memory * math.sqrt(winner.m / hardware.m))
            found += self._confirm([replace(winner, m=hardware.m, c_memory=c_memory)], self.seed)
        return max(found, key=lambda candidate: score(candidate, None), default=None)
