"""What a search for the best design found."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from experiments.searching import frontier
from experiments.searching.bench import open_trials
from experiments.searching.candidates import Candidate, shown_figures
from experiments.searching.goals import KEY_RATE, Goal
from experiments.searching.methods.constants import FINE, LONG
from experiments.searching.methods.trials import Entrant
from experiments.searching.request import Request
from experiments.searching.route.building import is_slotted_chain
from experiments.searching.space.families import SEARCHED
from experiments.writing.route import chips_in_use, chips_of_sides, place_name
from experiments.writing.values import parameters
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux._runtime.showing import html_table, short
from qmux.direct import idle_parameters
from qmux.nodes import positions_of

_OF_A_LAYOUT = ["repeaters", "huts", "positions", "stations", "chips", "shares"]
# The rows of one table can differ in these too.
_OF_A_ROW = ["heralding", "stations", "nodes", "local_alpha", "nesting"]
_CHOICES = ["m", *(name for name in SEARCHED if name not in _OF_A_ROW)]
# For one simulation in asynchronous timing.
_SECONDS = 2


class Origin(NamedTuple):
    """What is needed to go on with a search later."""

    request: Request
    seed: int
    workers: int | None


@dataclass(frozen=True, repr=False)
class Design:
    """What `design` found. Each candidate has its `repeater`, `performance` and `achieved`."""

    best: Candidate | None
    """None if no design was found that meets the goal."""
    ranking: tuple[Candidate, ...]
    """The best of each family of designs, best first."""
    paper: tuple[Candidate, ...]
    """The paper's two policies, each at its best `c_local` and `alpha` unless you held those."""
    note: str
    """Why there is no best design."""
    caveats: tuple[str, ...]
    """Reasons to doubt that the best design was found, or that real hardware would match it."""
    _seen: list[Candidate] = field(repr=False, compare=False)
    """The designs that its frontier starts from."""
    fewer_chips: Candidate | None = None
    """A design with a smaller m that does better, if one was found."""
    direct: Candidate | None = None
    """The baseline that a repeater must beat. It has the same fibre and end nodes."""
    goal: Goal = KEY_RATE
    """What was sought. Each candidate's `achieved` is the figure of this goal."""
    each_count: tuple[Candidate, ...] = ()
    """The best line found for each number of repeaters, on a route or with `chips`."""
    _origin: Origin | None = field(default=None, repr=False, compare=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """`note` and `caveats` together."""
        return (*filter(None, [self.note]), *self.caveats)

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The best rate at each fidelity, with the design that gives it, from the best links down.

        It is traced when it is first asked for, which can take some seconds of simulation.
        """
        return trace_frontier(self)

    @property
    def table(self) -> pd.DataFrame:
        """The ranking, and the paper's policies if they are not in it."""
        ranked = [candidate.repeater for candidate in self.ranking]
        rows = [*self.ranking, *(c for c in self.paper if c.repeater not in ranked)]
        in_paper = [candidate.repeater for candidate in self.paper]
        return _table(rows, self.goal).assign(
            paper=[candidate.repeater in in_paper for candidate in rows]
        )

    @property
    def by_repeaters(self) -> pd.DataFrame:
        """What each further repeater buys.

        `achieved` is the quantity that the search maximized, or 0 if the line misses the goal.
        `gain` is `achieved` divided by its value in the row above.
        """
        rows, goal = list(self.each_count), self.goal
        layouts = pd.DataFrame([_layout(each.repeater) for each in rows], columns=_OF_A_LAYOUT)
        repeated = ["m", "m_right", "repeaters", "stations", "nodes"]
        table = layouts.join(_table(rows, goal).drop(columns=repeated))
        achieved = table[goal.figure] * [goal.score(each, errors=0).meets_goal for each in rows]
        return table.assign(achieved=achieved, gain=achieved / achieved.where(achieved > 0).shift())

    def asynchronous(
        self, *, seed: int = 1, workers: int | None = None, client: Any = None
    ) -> Candidate | None:
        """Simulate `best` in asynchronous timing, where messages take time.

        It is None unless `best` is a slotted chain. The arguments are those of `design`.
        """
        if self.best is None or not is_slotted_chain(self.best.repeater):
            return None
        line = changed(self.best.repeater, timing="asynchronous")
        with open_trials(self.goal, seed, _SECONDS, workers=workers, client=client) as trials:
            found = trials.afresh(Entrant(line), trials.rung_for(line, 1, FINE, LONG)).trial
        if found is None:
            raise ValueError("this design gets stuck or delivers too rarely to simulate")
        return replace(found, tuned=False)

    def to_frame(self) -> pd.DataFrame:
        """The same as `table`."""
        return self.table

    @property
    def _ideal_text(self) -> str:
        return (self.best or self.ranking[0]).ideal_text if self.ranking else ""

    def __repr__(self) -> str:
        return short("Design", [f"best={self.best!r}"], self.notes, self._ideal_text)

    def _repr_html_(self) -> str:
        cells = pd.DataFrame([each.cells() for each in self.ranking]).fillna("")
        return html_table(list(cells), cells.to_numpy().tolist(), self.notes, self._ideal_text)


def trace_frontier(result: Design, **options: Any) -> pd.DataFrame:
    """Its `frontier`, which it then keeps. The options are those of `design`."""
    found = result._seen
    if result._origin and found:
        request, seed, workers = result._origin
        options = {"workers": workers} | options
        with open_trials(result.goal, seed, frontier.SECONDS, **options) as trials:
            found = [request.named(each) for each in frontier.traced(trials, request, found)]
    table = vars(result)["frontier"] = _table(frontier.unbeaten(found), result.goal)
    del table["tuned"]
    return table


def in_the_figure(result: Design) -> dict[str, Any]:
    """What its frontier shows. The legend has the goal's figure if that needs explaining."""
    goal, best = result.goal, result.best
    if not result.ranking:
        raise ValueError(f"there is no design to draw: {result.note}")
    achieved = f": {goal.achievement(best)}" if best and goal.legend else ""
    return {
        "frontier": result.frontier,
        "best": best and best.performance,
        "min_fidelity": goal.settings.get("min_fidelity", goal.link_fidelity),
        "name_of_best": "best design" + achieved,
    }


def _layout(line: Repeater) -> tuple[object, ...]:
    places = positions_of(line)
    stations = [each.station for each in line.segments if each.station is not None]
    return (
        line.repeaters,
        "; ".join(place_name(line, km) for km in places),
        *("; ".join(f"{km:.10g}" for km in each) for each in (places, stations)),
        chips_in_use(line),
        "; ".join(chips_of_sides(line)),
    )


def _table(candidates: list[Candidate], goal: Goal) -> pd.DataFrame:
    figures = shown_figures(goal.figure)

    def row(candidate: Candidate) -> dict[str, object]:
        values = parameters(candidate.repeater) | dict.fromkeys(idle_parameters(candidate.repeater))
        cells = {"family": candidate.family} | {name: values[name] for name in _CHOICES}
        for figure in figures:
            cells[figure], cells[f"{figure}_sem"] = candidate.figure(figure)
        cells |= {name: getattr(candidate, name) for name in ("method", "tuned", "chips_in_all")}
        return cells | {name: values[name] for name in _OF_A_ROW}

    measured = [name for figure in figures for name in (figure, f"{figure}_sem")]
    columns = ["family", *_CHOICES, *measured, "method", "tuned", "chips_in_all", *_OF_A_ROW]
    table = pd.DataFrame(map(row, candidates), columns=columns)
    return table if candidates else table.astype(dict.fromkeys(measured, float))
