"""`require`: the least joint improvement of given hardware that reaches a target."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.searching import design_notes
from experiments.searching.arguments import checked_request
from experiments.searching.bench import confirmed, doubts_of, open_trials
from experiments.searching.candidates import Candidate, Family
from experiments.searching.methods import constants as c
from experiments.searching.methods.race import race
from experiments.searching.methods.trials import Entrant
from experiments.searching.plans import Plan, Planner
from experiments.searching.request import Request
from experiments.searching.requiring import Requiring
from experiments.searching.space.factors import MOST, Factors, Scope, checked_scope
from experiments.searching.space.imperfections import imperfections
from experiments.searching.targets import Target, chosen_target
from experiments.writing import hardware_file, provenance
from experiments.writing.values import quantity
from qmux import Repeater
from qmux._inputs import checks
from qmux._runtime.notes import Note
from qmux._runtime.progress import Progress
from qmux._runtime.showing import counted, html_table, short
from qmux.caveats import notes_on

HARDWARE_FILE = "needed.toml"
# It gets so many times the budget of one search for a design, as it takes about that many.
_SEARCHES = 2.5
# To show what can be had at most, m grows by no more than this, as more would take long to try.
_MORE_CHIPS = 16.0
_COLUMNS = ("parameter", "today", "needed", "factor", "weight", "limit", "floor", "floor_is_found")


@dataclass(frozen=True, repr=False)
class Requirement:
    """What `require` found."""

    cost: float
    """The sum of all factors, each times its weight. Infinite if the target is out of reach."""
    factors: dict[str, float]
    """By parameter. If the target is out of reach, they are the largest that were allowed."""
    best: Candidate | None
    """The improved line with its figures, which are exact or from a simulation of their own. If
    the target is out of reach, it is the most that can be had."""
    table: pd.DataFrame = field(compare=False)
    """A row for each parameter that may improve, the largest `factor` first.

    It has the value of `today`, the one that is `needed`, and any `limit`. The `floor` is the worst
    value with which this kind of design could still do if all the other rows were perfect. Unless
    `floor_is_found`, that value does, and worse ones were not tried or too rare to simulate.
    """
    target: Target
    notes: tuple[str, ...]

    @property
    def is_reached(self) -> bool:
        return self.cost < math.inf

    @property
    def repeater(self) -> Repeater | None:
        """The improved line as it should be run. None if the target is out of reach."""
        return self.best.repeater if self.best and self.is_reached else None

    @property
    def title(self) -> str:
        return f"What {self.target} needs" if self.is_reached else f"Not enough for {self.target}"

    def hardware_file(self) -> str:
        """The text of a hardware file that gives `repeater`."""
        if not (line := self.repeater):
            raise ValueError(f"no hardware was found that gives {self.target}")
        remarks = {
            row.parameter: f"Today {quantity(row.parameter, row.today)}. Factor {row.factor:.4g}."
            for row in self.table[self.table["factor"] > 1].itertuples()
        }
        return hardware_file.of_line(line, f"{self.title}, and how to run it", remarks)

    def cells(self) -> list[list[str]]:
        """The table as text, under its headings."""
        rows = [
            ["parameter", "today", "needed" if self.is_reached else "allowed", "factor", "floor"]
        ]
        for row in self.table.itertuples():
            today, needed = (quantity(row.parameter, v) for v in (row.today, row.needed))
            floor = "" if math.isnan(row.floor) else quantity(row.parameter, row.floor, digits=2)
            floor += " or worse" * (bool(floor) and not row.floor_is_found)
            needed += " (limit)" * math.isclose(row.needed, row.limit, rel_tol=c.LAST_STEP**2)
            name = row.parameter + " fidelity" * row.parameter.endswith("_state")
            rows.append(
                [name, today, needed if row.factor > 1 else "the same", f"{row.factor:,.2f}", floor]
            )
        return rows if self.is_reached else [row[:-1] for row in rows]

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        factors = [f"{name} × {k:.3g}" for name, k in self.factors.items() if k > 1]
        entries = [f"cost={self.cost:.4g}", *factors] if self.is_reached else ["out of reach"]
        return short("Requirement", entries, self.notes, self.best.ideal_text if self.best else "")

    def _repr_html_(self) -> str:
        heads, *rows = self.cells()
        return html_table(heads, rows, self.notes, self.best.ideal_text if self.best else "")


def require(
    hardware: Repeater,
    *,
    target_key_rate: float | str | None = None,
    target_rate: float | str | None = None,
    min_fidelity: float | None = None,
    target_secret_bits: float | str | None = None,
    duration: float | str | None = None,
    epsilon: float | None = None,
    f: float | None = None,
    improve: Collection[str] | None = None,
    limits: Mapping[str, Any] | str | None = None,
    weights: Mapping[str, float] | str | None = None,
    max_repeaters: int | None = None,
    chips: int | None = None,
    heralding: str | None = None,
    hold: Collection[str] = (),
    seed: int = 1,
    workers: int | None = None,
    client: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool | Progress = False,
) -> Requirement:
    """The least joint improvement of `hardware` that reaches a target.

    Improving a parameter by a factor k turns its chance P that nothing goes wrong into P^(1/k), and
    the cost is the sum of all k. All that `design` chooses is free, and is chosen anew.

    Parameters
    ----------
    hardware : the repeater, chain or route as it is today.
    target_key_rate : in bit/s.
    target_rate, min_fidelity : links per second, at this mean fidelity.
    target_secret_bits, duration, epsilon, f : the key of one session, as in `design`.
    improve : the names of the parameters that may improve.
        By default these are all that are imperfect, but not the fibre and not "m".
    limits : the best value that some of them can get, such as `{"efficiency": 0.6}`.
    weights : what a factor costs for some of them, in place of 1.
    max_repeaters, chips, heralding, hold, seed, workers, client, progress : as in `design`.
    out : a folder for the hardware file needed.toml.
        It also keeps the simulations, so that repeating the call resumes the search.

    Examples
    --------
    >>> today = Repeater(m=4, p=1e-4, t_coh_idle=100, lambda_static=0.7)
    >>> held = ["policy", "c_memory"]
    >>> found = require(today, target_key_rate=1, improve=["p", "lambda_static"], hold=held)
    >>> {name: round(factor, 1) for name, factor in found.factors.items()}
    {'p': 1.6, 'lambda_static': 1.7}
    """
    arguments = {n: v for n, v in locals().items() if n not in provenance.NOT_RECORDED}
    names = ("target_key_rate", "target_rate", "min_fidelity", "target_secret_bits", "duration")
    target = chosen_target(**{name: arguments[name] for name in (*names, "epsilon", "f")})
    choices: dict[str, Any] = {
        "hold": hold,
        "chips": chips,
        "max_repeaters": max_repeaters,
        "heralding": heralding,
    }

    def request_for(line: Repeater) -> Request:
        return checked_request(line, target.goal, **choices)

    seconds, seed = _SEARCHES * request_for(hardware).seconds, checks.whole("seed", seed, 0, 2**64)
    scope = checked_scope(hardware, improve, limits, weights)
    if chips and "m" in scope.open:
        raise ValueError("improve cannot name m beside chips, which the search shares out")
    options: dict[str, Any] = {
        "workers": workers,
        "client": client,
        "out": out,
        "progress": progress,
    }
    with open_trials(target.goal, seed, seconds, **options) as trials:
        result = _searched(Requiring(trials, Planner(scope, target), request_for))
    if out is None:
        return result
    kept = provenance.save_call("require", Path(out), hardware, seed, arguments)
    text = result.hardware_file() if result.is_reached else None
    kept += hardware_file.write(text, Path(out, HARDWARE_FILE))
    return replace(result, notes=(*result.notes, *kept))


def _searched(search: Requiring) -> Requirement:
    budget, scope, target = search.trials.budget, search.scope, search.planner.target
    with budget.stage(0.7):
        plan = search.cheapest()
    with budget.stage(0.45, "confirming"):
        done = plan and search.completed(plan)
    if not done:
        most = {name: scope.most(name) for name in scope.open}
        most |= {"m": min(most["m"], _MORE_CHIPS)} if "m" in most else {}
        with budget.stage(0.4, "trying the best that is allowed"):
            leader = next(iter(search.designs_for(most)), None)
        if leader and target.is_met(leader.trial):
            done = search.completed(search.from_design(leader, most))
        if not done:
            return _out_of_reach(search, most, leader)
    plan, found = done
    floors = {}
    for count, name in enumerate(scope.open):
        with budget.stage(1 / (len(scope.open) - count), "finding the floors"):
            floors[name] = search.floor(plan, name)
    best = replace(found.found, tuned=True)
    request = search.request_for(scope.improved(scope.today, plan.factors))
    notes = (
        *_on_the_plan(search, plan),
        *design_notes.on_what_was_held(request, best.repeater),
        *doubts_of(search.trials),
        *notes_on(best.repeater, vars(best.performance)),
    )
    table = _table(scope, plan.factors, floors)
    return Requirement(scope.cost(plan.factors), dict(plan.factors), best, table, target, notes)


def _table(scope: Scope, factors: Factors, floors: Mapping[str, Plan]) -> pd.DataFrame:
    def row(name: str) -> tuple[Any, ...]:
        floor, is_found = math.nan, False
        if plan := floors.get(name):
            floor = scope.value(name, plan.factors[name])
            is_found = name == "m" or plan.factors[name] > (1 + c.LAST_STEP) * plan.ranges[name][0]
            is_found &= not plan.is_blocked
        values = scope.value(name), scope.value(name, factors[name]), factors[name]
        return name, *values, scope.weights[name], scope.limits.get(name, math.nan), floor, is_found

    table = pd.DataFrame(map(row, scope.open), columns=_COLUMNS)
    return table.sort_values("factor", ascending=False, kind="stable", ignore_index=True)


def _on_the_plan(search: Requiring, plan: Plan) -> Iterator[Note]:
    if max(plan.factors.values()) == 1:
        yield Note("target-reached", "the hardware already reaches the target, if it is run well")
        return
    if plan.is_blocked:
        yield Note(
            "too-rare",
            "designs close to this one deliver too rarely to simulate, so less may be enough",
        )
    cost = search.scope.cost(plan.factors)
    if rivals := [each for each in search.left_out if search.scope.cost(each.factors) < cost]:
        yield Note(
            "designs-left-out",
            f"the search left out {counted(len(rivals), 'kind')} of design for lack of time or of "
            "links, and one of them may need less. Hold some choices to give the others more time",
        )


def _out_of_reach(search: Requiring, most: Factors, leader: Family | None) -> Requirement:
    trials, scope, target = search.trials, search.scope, search.planner.target
    best, can_be_had = None, "no design delivers often enough to simulate"
    if leader:
        with trials.budget.stage(0.3):
            best = target.goal.result(confirmed(trials, leader, c.PRECISE, c.CLOSE, c.TOP))
        chips = f" with m = {best.repeater.m}" * ("m" in most)
        can_be_had = f"the best design{chips} gives {target.goal.achievement(best)}"
        if not target.goal.score(best, 0).meets_goal:
            can_be_had = target.goal.why_missed([best], is_sure=False)
    obstacle = _obstacle(search, most, leader) if leader else ""
    text = (
        f"{target} is out of reach. With the best values that are allowed, {can_be_had}{obstacle}"
    )
    table = _table(scope, most, {})
    return Requirement(math.inf, dict(most), best, table, target, (Note("out-of-reach", text),))


def _obstacle(search: Requiring, most: Factors, leader: Family) -> str:
    """Each claim that a limit is to blame rests on a design that reaches the target without it."""
    scope, limited = search.scope, [n for n in search.scope.limits if n != "m" and most[n] < MOST]

    def reaches_without(names: Collection[str]) -> bool:
        line = scope.improved(leader.design, {name: MOST / most[name] for name in names})
        with search.trials.budget.stage(1 / (len(limited) + 1)):
            [found] = race(search.trials, [Entrant(line, leader.free)], last=c.CLOSE)
        return search.planner.target.is_met(found.trial, c.LUCK)

    if alone := [name for name in limited if reaches_without([name])]:
        return f". It is within reach without the limit on {' or on '.join(alone)}"
    if limited[1:] and reaches_without(limited):
        return f". It needs more than one of the limits on {', '.join(limited)} to be lifted"
    own = (each.name for each in imperfections(scope.today) if not each.of_the_fibre)
    others = [name for name in own if name not in (*scope.open, "t1")]
    others += ["the number of chips"] * ("m" not in most) + ["the fibre"] * bool(scope.today.optics)
    return f". The obstacle is among what may not improve: {', '.join(others)}"
