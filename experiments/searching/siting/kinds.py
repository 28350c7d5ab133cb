"""The families of design for a line whose repeaters have their own numbers of chips."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from experiments.searching.candidates import Candidate
from experiments.searching.designer import Designer
from experiments.searching.families import Family
from experiments.searching.knobs import free_in
from experiments.searching.siting.huts import own_values
from experiments.searching.siting.sharing import most_links
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.nodes import largest_m

_CHIPS = ("m", "m_right")


class Kind(NamedTuple):
    """The choices that can change which huts are best, and how the chips are best shared."""

    policy: object
    distill: int
    distillation: str

    @classmethod
    def of(cls, line: Repeater) -> "Kind":
        return cls(line.policy, line.distill, line.distillation)


class LayoutDesigner(Designer):
    """The search among the ways to run a line whose huts, stations and chips are settled."""

    baseline: Candidate | None = None
    """The direct link. It does not follow from such a line, whose repeaters may all differ."""
    most_levels: float = math.inf
    """Of distillation. More have been tried with this number of repeaters, and have lost."""

    def direct_link(self, line: Repeater) -> Candidate | None:
        return self.baseline

    def families_of(self, hardware: Repeater) -> list[Family]:
        """No bound covers repeaters that differ, so they borrow those of a line of the largest."""
        differs = hardware.in_nodes(*_CHIPS)
        families = self._borrowed(hardware) if differs else super().families_of(hardware)
        return [each for each in families if each.start.distill <= self.most_levels]

    def families_if_alike(self, line: Repeater) -> list[Family]:
        """Those of the same line with as many chips in each repeater as its largest has."""
        nodes = {
            number: {name: value for name, value in own.items() if name not in _CHIPS}
            for number, own in enumerate(own_values(line), 1)
        }
        return super().families_of(changed(line, m=largest_m(line), nodes=nodes))

    def most_for(self, line: Repeater) -> float:
        """The bound on the goal's figure for the designs of this line's kind."""
        families = (each for each in self.families_of(line) if Kind.of(each.start) == Kind.of(line))
        return max((each.bound for each in families), default=math.inf)

    def _borrowed(self, hardware: Repeater) -> list[Family]:
        chips = {name: getattr(hardware, name) for name in (*_CHIPS, "nodes")}
        found = {}
        for family in self.families_if_alike(hardware):
            with suppress(ValueError):  # A side may have too few chips to distil.
                start = changed(family.start, **chips)
                found[start.fingerprint] = moved(family, start, self.hold)
        return list(found.values())


def moved(family: Family, start: Repeater, hold: Collection[str]) -> Family:
    """The family on a line with other chips. Smaller routers may let that pass more light."""
    gain = max(1.0, most_links(start) / most_links(family.start)) if start.repeaters else 1.0
    free = tuple(name for name in free_in(start, hold) if name in family.free)
    return family._replace(start=start, free=free, bound=family.bound * gain)
