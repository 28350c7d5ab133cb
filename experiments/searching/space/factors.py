"""What `require` may improve, how far and at what price, and hardware with such factors."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from experiments.searching.space import imperfections as table
from experiments.searching.space import kinds
from experiments.searching.space.imperfections import Imperfection
from experiments.writing.values import quantity
from qmux import Repeater
from qmux._inputs import checks, written
from qmux._inputs.flat import changed
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.numerals import TYPED
from qmux._inputs.spelling import known_name

Factors = Mapping[str, float]

MEMORY = ("t2", "t_coh_idle")
"""Two names for one thing, of which a line has one."""
MOST = 1e4
"""The largest factor that is tried if there is no limit."""
PERFECT = 1e12
"""A factor that leaves nothing of an imperfection. A time in which nothing decays stays finite."""
_LARGEST_M = 4096
_NO_FACTOR = {
    "t1": "T1 and T2 improve together, as t2",
    "dead_chips": "a count has no factor, so give the number that you expect",
    "t_message": "messages can improve only from a t_message that you give, and where it matters",
}


@dataclass(frozen=True)
class Scope:
    today: Repeater
    open: dict[str, Imperfection]
    """By name, what may improve."""
    weights: dict[str, float]
    limits: dict[str, float]
    """The best value that the user allows, for some of them."""

    def cost(self, factors: Factors) -> float:
        return math.fsum(weight * factors[name] for name, weight in self.weights.items())

    def value(self, name: str, factor: float = 1.0) -> float:
        """Of repeaters that differ, the worst one's."""
        line = self.today if factor == 1 else self.improved(self.today, {name: factor})
        return self.open[name].value(line)

    def factor(self, name: str, value: float) -> float:
        factor = self.open[name].kind.factor(self.value(name), value)
        return float(factor ** self._exponent(name))

    def most(self, name: str) -> float:
        """Messages cannot outrun the light in the fibre."""
        line, best = self.today, []
        if name == "t_message" and line.optics:
            best.append(max(line.optics.lengths(line.repeaters)) / line.optics.fibre_speed)
        best += [max(_LARGEST_M, line.m)] * (name == "m")
        best += [self.limits[name]] if name in self.limits else []
        return max(1.0, min([MOST, *(self.factor(name, each) for each in best)]))

    def least(self, name: str) -> float:
        """The factor of the worst value that is tried for a floor."""
        worst = self.open[name].kind.worst(self.value(name))
        return self.factor(name, 1 if name == "m" else worst)

    def changes(self, line: Repeater, factors: Factors) -> dict[str, Any]:
        """The values that improve any design by these factors. One below 1 makes it worse."""
        values: dict[str, Any] = {"nodes": line.nodes}
        for name, factor in factors.items():
            if factor == 1:
                continue
            factor **= 1 / self._exponent(name)
            if name == "m":
                values |= table.with_more_chips(line, values["nodes"], factor)
            elif name in MEMORY:
                values |= table.with_longer_memories(line, values["nodes"], 1 / factor, 1 / factor)
            else:
                rule = partial(self.open[name].kind.improved, factor=factor)
                values |= table.with_rule(line, values["nodes"], name, rule)
        return values

    def improved(self, line: Repeater, factors: Factors) -> Repeater:
        return changed(line, **self.changes(line, factors))

    def as_today(self, design: Repeater, factors: Factors) -> Repeater:
        """A design for improved hardware, with today's hardware again to its last digit."""
        values = self.changes(design, {name: 1 / factor for name, factor in factors.items()})
        for name in values.keys() - {"nodes", "m", "m_right"}:
            values[name] = getattr(self.today.optics if KEYWORDS[name].group else self.today, name)
        return changed(design, **values)

    def _exponent(self, name: str) -> float:
        return self.today.decay_exponent if name in (*MEMORY, "t_coh_end") else 1.0


def checked_scope(line: Repeater, improve: Any, limits: Any, weights: Any) -> Scope:
    """From the arguments of `require`."""
    known = {each.name: each for each in (*table.imperfections(line), *table.more_chips(line))}
    for name in _NO_FACTOR.keys() - {"t_message"} | (
        {"t_message"} if not line.t_message else set()
    ):
        known.pop(name, None)
    names = [name for name, each in known.items() if not (each.of_the_fibre or name == "m")]
    if improve is not None:
        listed = improve.replace(";", ",").split(",") if isinstance(improve, str) else improve
        if not isinstance(listed, Collection):
            raise checks.refuse("improve", improve, "a list of names")
        names = list(dict.fromkeys(_improvable("improve", each, known) for each in listed))
    if not names:
        raise ValueError("there is nothing to improve: name a parameter that is not perfect")
    scope = Scope(line, {name: known[name] for name in names}, dict.fromkeys(names, 1.0), {})
    for name, given in _by_name("weights", weights, known, names).items():
        scope.weights[name] = checks.positive(f"weights: {name}", _number(name, given, "number"))
    for name, given in _by_name("limits", limits, known, names).items():
        scope.limits[name] = _checked_limit(scope, name, given)
    return scope


def _improvable(argument: str, given: Any, known: Mapping[str, Imperfection]) -> str:
    name = known_name(str(given).strip(), KEYWORDS, f"name in {argument}")
    if name in MEMORY:
        name = next((each for each in MEMORY if each in known), name)
    if name not in known:
        others = f"it is perfect, a choice or not in use here. These can: {', '.join(known)}"
        raise ValueError(f"{argument}: {name} cannot improve, as {_NO_FACTOR.get(name, others)}")
    return name


def _by_name(
    argument: str, given: Any, known: Mapping[str, Imperfection], names: Collection[str]
) -> dict[str, Any]:
    if not isinstance(given, str | Mapping | None):
        raise checks.refuse(argument, given, 'a dict, or text such as "efficiency=0.6; t2=10 s"')
    try:
        pairs = written.named_values(given, tuple(KEYWORDS)) if given else {}
    except ValueError as error:
        raise ValueError(f"{argument}: {error}") from None
    found = {_improvable(argument, name, known): value for name, value in pairs.items()}
    for name in found.keys() - names:
        raise ValueError(
            f"{argument}: {name} is not among those that may improve. Add it to improve"
        )
    return found


def _number(name: str, given: Any, kind: str) -> Any:
    return checks.in_base_unit(name, given, kind, mark=TYPED)


def _checked_limit(scope: Scope, name: str, given: Any) -> float:
    """That of a state is its fidelity, and that of a list is the number that stands for it."""
    allowed = KEYWORDS[name].allowed
    try:
        if scope.open[name].kind is kinds.STATE:
            limit = checks.fraction(name, _number(name, given, "fraction"))
        else:
            read = allowed.read(name, [given] if allowed.several else given, mark=TYPED)
            limit = read[0] if allowed.several else read
    except ValueError as error:
        raise ValueError(f"limits: {error}") from None
    if scope.factor(name, limit) < 1 - 1e-9:  # Today's value itself may have been rounded.
        raise ValueError(
            f"limits: {name} = {quantity(name, limit)} is worse than today's "
            f"{quantity(name, scope.value(name))}. A limit is the best value that you can hope for"
        )
    return float(limit)
