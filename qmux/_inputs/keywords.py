"""Keywords of a `Repeater` that are no fields of it: the optics, `t1`, `t2` and `nodes.2.m`."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from qmux import noise
from qmux._inputs import by_node, checks
from qmux._inputs.declaration import Declaration, Implied, declarations, nested
from qmux._inputs.spelling import similar_name
from qmux.noise import T1T2
from qmux.optics import Optics
from qmux.parameters import MEMORY_TIMES, Parameters

KEYWORDS: dict[str, Declaration] = declarations(Parameters) | MEMORY_TIMES
"""All that can be given side by side, in Python as in flags and files."""
_FIELDS = {each.name for each in fields(Parameters)}


def of_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, as fields of `Parameters`."""
    values = by_node.gathered(values)
    for name in values.keys() - KEYWORDS.keys() - _FIELDS:
        hint = f": did you mean {near}?" if (near := similar_name(name, KEYWORDS)) else ""
        hint = ": use experiments.read_route for a route file" if name == "route" else hint
        raise TypeError(f"Repeater() got an unexpected keyword argument {name!r}{hint}")
    values = nested(Parameters, values)
    given = {name: values.pop(name, None) for name in MEMORY_TIMES}
    times = {n: MEMORY_TIMES[n].allowed.read(n, t) for n, t in given.items() if t is not None}
    return values | _memory(times, values) if times else values


def along_route(values: dict[str, Any], before: int | None) -> dict[str, Any]:
    """The fields, with the number of repeaters that follows from `sites` unless one was given.

    `before` is the number in the line that is being copied. The copy of a direct link stays one.
    """
    optics = values.get("optics")
    count = optics.route.repeaters if isinstance(optics, Optics) else None
    is_unchanged = before and values.get("repeaters") is before
    if count is None or ("repeaters" in values and not is_unchanged):
        return values
    return values | {"repeaters": count}


def _memory(times: dict[str, float], values: Mapping[str, Any]) -> dict[str, Any]:
    """The fields for `t1` and `t2`. Each replaces its own part of a T1/T2 memory."""
    allowed = KEYWORDS["memory_noise"].allowed
    memory = allowed.read("memory_noise", values.get("memory_noise", Parameters.memory_noise))
    # `dataclasses.replace` names every field, also those that the user never gave.
    is_copy = values.keys() >= _FIELDS
    if isinstance(memory, T1T2):
        times = asdict(memory) | times
    elif "memory_noise" in values and not (is_copy and memory == Parameters.memory_noise):
        raise checks.refuse(
            "memory_noise", memory, "left out if t1 or t2 is given, because they describe the noise"
        )
    if "t2" not in times:
        raise ValueError("t1 needs t2, which is not given")
    t1, t2 = times.get("t1", math.inf), times["t2"]
    if t1 == t2 == math.inf:  # A busy memory still dephases, by `n_coh_active`.
        if not isinstance(t_coh_idle := values.get("t_coh_idle", Parameters.t_coh_idle), Implied):
            raise noise.second_coherence_time(t_coh_idle)
        return {"memory_noise": "dephasing", "t_coh_idle": math.inf}
    return {"memory_noise": T1T2(t1=t1, t2=t2)}
