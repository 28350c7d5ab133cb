"""Designs with their figures, and which of two is better."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

import netsim
from experiments.running.derived import with_optics
from experiments.searching.methods.trials import Entrant
from experiments.writing.values import count_text, parameters
from markov.interface import why_not_exact
from netsim.interface import Measured, Tally
from qmux import Performance, Repeater, ideals
from qmux._runtime.showing import LABELS, html_table, number, short, with_error
from qmux.direct import idle_parameters
from qmux.nodes import all_chips
from qmux.performance import FIGURES
from qmux.repeater import is_single

_SHOWN = ("key_rate", "rate", "fidelity")
FIGURE_LABELS = LABELS | {"secret_bits": "secret bits", "rate_above": "good links/s"}
BRIGHTNESSES = ("alpha", "local_alpha")
SOME_STORAGE_CUTOFF = 2**60
"""It stands for any finite cutoff, and is so long that a user's policy will accept it."""


@dataclass(frozen=True, repr=False)
class Candidate:
    """A design with its figures, which are a `netsim.Result` if they were simulated."""

    repeater: Repeater
    performance: Performance
    tuned: bool = True
    """False if the search left it before its peak, so that its family may do better."""
    sought: str = "key_rate"
    """The name of the goal's figure: "key_rate", "rate", "secret_bits" or "rate_above"."""
    tally: Tally | None = field(default=None, compare=False)
    """What is known of its single links, if the goal is about those."""
    _achieved: Measured | Callable[[], Measured] | None = field(default=None, compare=False)
    """Or what works it out, which takes long for a finite key, and few trials need."""
    _names_heralding: bool = False

    @property
    def design(self) -> Repeater:
        """The same as `repeater`."""
        return self.repeater

    @property
    def chips_in_all(self) -> int:
        """Those of its repeaters and of its two end nodes."""
        return chips_in_all(self.repeater)

    @property
    def achieved(self) -> Measured:
        """The goal's figure as a `value` with its standard error `sem`, which is 0 if exact."""
        return self.figure(self.sought)

    def figure(self, name: str) -> Measured:
        """The goal's figure, or any of those of `performance`."""
        if name == self.sought and self._achieved is not None:
            return self._achieved() if callable(self._achieved) else self._achieved
        return Measured(getattr(self.performance, name), self.error(name))

    @property
    def method(self) -> str:
        return "simulated" if isinstance(self.performance, netsim.Result) else "exact"

    @property
    def family(self) -> str:
        repeater = self.repeater
        words = ["direct link"]
        if repeater.repeaters:
            words = [str(getattr(repeater.policy, "name", repeater.policy)), repeater.matching]
            words += ["storage cutoff"] * (repeater.c_memory < math.inf)
            words += [f"{repeater.repeaters} repeaters"] * (repeater.repeaters > 1)
            words += [f"{repeater.distill} × {repeater.distillation}"] * (repeater.distill > 0)
            words += [f"nesting {repeater.nesting}"] * bool(repeater.nesting)
        if self._names_heralding and repeater.optics:
            words.append(repeater.optics.heralding.replace("_", " "))
        return ", ".join(words)

    @property
    def key_rate(self) -> float:
        return self.performance.key_rate

    @property
    def deliveries(self) -> float:
        """How many links its figures rest on, which is infinite if they are exact."""
        links = self.performance
        return links.runs * links.links if isinstance(links, netsim.Result) else math.inf

    def error(self, figure: str) -> float:
        """The standard error, which is 0 for an exact figure."""
        return getattr(self.performance, f"{figure}_sem", 0.0)

    def at_least(self, figure: str, errors: float = 2) -> float:
        return float(getattr(self.performance, figure)) - errors * self.error(figure)

    def text(self, figure: str) -> str:
        return figure_text(figure, *self.figure(figure), digits=4)

    def _of_the_goal(self) -> dict[str, float]:
        return {self.sought: self.achieved.value, f"{self.sought}_sem": self.achieved.sem}

    def cells(self) -> dict[str, str]:
        """Its choices and its figures, as text."""
        values = parameters(self.repeater)
        choices = ["m", "c_local", "c_memory"] if self.repeater.repeaters else ["m"]
        choices += ["m_right"] * (self.repeater.shares[1] != self.repeater.m)
        choices += brightnesses(self.repeater)
        figures = {FIGURE_LABELS[name]: self.text(name) for name in shown_figures(self.sought)}
        return {"design": self.family} | {n: number(values[n], 4) for n in choices} | figures

    def to_frame(self) -> pd.DataFrame:
        """One row with the parameters and the figures."""
        row = parameters(self.repeater) | self.performance.to_frame().to_dict("records")[0]
        return pd.DataFrame([row if self.sought in _SHOWN else row | self._of_the_goal()])

    @property
    def ideal_text(self) -> str:
        """The line on what is taken as ideal, or empty."""
        return ideals.sentence(ideals.taken_as_ideal(self.repeater))

    def __repr__(self) -> str:
        figure = f"{self.sought}={self.text(self.sought)}"
        return short("Candidate", [self.family, f"m={self.repeater.m}", figure])

    def _repr_html_(self) -> str:
        return html_table(["", self.method], self.cells().items(), (), self.ideal_text)

    def entry(self) -> dict[str, Any]:
        """What `--json` prints."""
        entry: dict[str, Any] = {"repeater": self.repeater, "method": self.method}
        entry |= {"tuned": self.tuned, "chips_in_all": self.chips_in_all}
        for name in FIGURES:
            entry |= {name: getattr(self.performance, name), f"{name}_sem": self.error(name)}
        return entry | self._of_the_goal() | with_optics(self.repeater, {self.method: entry})


Family = Entrant[Candidate]
"""Lines that differ only in some numbers, such as their cutoffs, at the best one so far."""


def among_its_like(candidate: Candidate) -> Candidate:
    """Without what its errors allow for a deep LIFO stack, which similar designs share."""
    if not (scatter := getattr(candidate.performance, "_scatter", None)):
        return candidate
    errors = {f"{name}_sem": error for name, error in scatter.items()}
    return replace(candidate, performance=replace(candidate.performance, **errors))


def chips_in_all(line: Repeater) -> int:
    """An end node needs as many as the repeater beside it can turn to its side at once.

    >>> [chips_in_all(Repeater(m=4, policy=policy)) for policy in ("fxdmux", "dynmux")]
    [16, 22]
    """
    if not line.repeaters:
        return 2 * line.m
    ends = line.hardware[0].attempts.left.max(), line.hardware[-1].attempts.right.max()
    return all_chips(line) + sum(int(min(each, line.end_memories)) for each in ends)


def brightnesses(line: Repeater) -> list[str]:
    """Those of `BRIGHTNESSES` that it has."""
    idle = (*line.optics.without_effect, *idle_parameters(line)) if line.optics else BRIGHTNESSES
    return [name for name in BRIGHTNESSES if name not in idle]


def shown_figures(sought: str) -> tuple[str, ...]:
    """The names of the figures in a table of designs for this goal."""
    return _SHOWN if sought in _SHOWN else (sought, *_SHOWN)


def figure_text(name: str, value: float, sem: float, digits: int = 6) -> str:
    """Secret bits are a count, and are written as one."""
    return count_text(value, sem) if name == "secret_bits" else with_error(value, sem, digits)


def is_exact(repeater: Repeater, **changes: Any) -> bool:
    """Whether the exact analysis covers this kind of design."""
    return not why_not_exact(replace(repeater, **changes) if changes else repeater)


def is_quickly_exact(repeater: Repeater) -> bool:
    """Solving a chain, or distillation, takes longer than a short simulation of it."""
    return (is_single(repeater) or not repeater.repeaters) and is_exact(repeater)


def stays_exact(line: Repeater, free: Collection[str]) -> bool:
    """Whether it is quickly exact at any values of these numbers."""
    if not is_quickly_exact(line):
        return False
    return "c_memory" not in free or is_exact(line, c_memory=SOME_STORAGE_CUTOFF)
