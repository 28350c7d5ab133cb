"""The improvements that can be made in one place of a line: in a span, or in a repeater."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

from experiments.searching.space.imperfections import longer_memory, with_own
from experiments.writing.values import change
from qmux import T1T2, Optics, Repeater
from qmux._inputs.flat import changed


class Place(NamedTuple):
    """One improvement in one place."""

    place: str
    change: str
    parameter: str
    value: float
    improved: float
    repeater: Repeater
    """The line with that improvement."""


def places(line: Repeater) -> list[Place]:
    """Each span of a route, and each repeater of an asynchronous chain or route."""
    is_route = line.optics is not None and line.optics.sites is not None
    found = list(_spans(line, line.optics)) if line.optics and is_route else []
    if line.timing == "asynchronous" and (is_route or line.repeaters > 1):
        for number in range(1, line.repeaters + 1):
            found += [*_memory(line, number), *_chips(line, number)]
    return found


def _spans(line: Repeater, optics: Optics) -> Iterator[Place]:
    spans = optics.route.spans
    for index, (start, end, loss) in enumerate(spans):
        if loss:
            losses = [each.loss / (2 if i == index else 1) for i, each in enumerate(spans)]
            better = changed(line, losses=losses, attenuation=Optics.attenuation)
            names = [line.names.get(km) for km in (start, end)]
            ends = f"{start:g} to {end:g} km"
            if any(names):  # A route's sheet seldom names the place where it starts.
                ends = f"{names[0] or f'{start:g} km'} to {names[1] or f'{end:g} km'}"
            name = f"span {index + 1} ({ends})"
            yield Place(name, change("losses", loss, loss / 2), "losses", loss, loss / 2, better)


def _name(line: Repeater, number: int) -> str:
    """With the name of its hut, if a route file gave one."""
    huts = (line.optics.positions or line.optics.sites) if line.optics else None
    name = line.names.get(huts[number - 1]) if huts else None
    return f"node {number} ({name})" if name else f"node {number}"


def _memory(line: Repeater, number: int) -> Iterator[Place]:
    """One that lasts twice as long, in T1 as in T2."""
    own = line.hardware[number - 1]
    if (seconds := own.coherence_time) == math.inf:
        return
    memory = own.memory_noise
    times = asdict(memory) if isinstance(memory, T1T2) else {"t_coh_idle": seconds}
    text = ", ".join(change(name, t, 2 * t) for name, t in times.items() if t < math.inf)
    better = changed(line, nodes=with_own(line.nodes, number, longer_memory(own, 0.5, 0.5)))
    yield Place(_name(line, number), text, [*times][-1], seconds, 2 * seconds, better)


def _chips(line: Repeater, number: int) -> Iterator[Place]:
    """Twice as many, of which the same share faces right."""
    own = line.hardware[number - 1]
    values, before = {"m": 2 * own.m}, {"m": own.m}
    if (right := own.shares[1]) != own.m:
        values["m_right"], before["m_right"] = 2 * right, right
    text = ", ".join(change(name, before[name], after) for name, after in values.items())
    with suppress(ValueError):  # A user's policy may not know what to do with so many.
        better = changed(line, nodes=with_own(line.nodes, number, values))
        yield Place(_name(line, number), text, "m", own.m, 2 * own.m, better)
