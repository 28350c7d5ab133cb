"""How the values that a user gives combine with those of a preset."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from qmux._inputs import by_node, ranges
from qmux._inputs.declaration import declarations, given_values
from qmux._inputs.keywords import KEYWORDS
from qmux.hardware import FROM_LOCAL_LINK
from qmux.noise import T1T2, lindblad_rates
from qmux.optics import Optics
from qmux.parameters import BEST, MEMORY_TIMES
from qmux.repeater import FROM_OPTICS, Repeater

# Each of these takes the place of some others, or leaves them without a meaning.
_REPLACES = {
    "p": ("p_segments",),
    "p_segments": ("p", "p_right"),
    "dark_rate": ("dark_count",),
    "dark_count": ("dark_rate",),
    "losses": ("attenuation",),
    "attenuation": ("losses",),
    "distance": ("positions", "stations", "sites", "losses"),
    "sites": ("positions", "stations", "losses", "repeaters"),
    "repeaters": ("positions", "stations"),
}


def flat(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """With `optics` and `nodes` taken apart into their single values."""
    values = by_node.gathered(overrides)
    if isinstance(values.get("optics"), Optics):
        values = given_values(values.pop("optics")) | values
    if values.get("nodes") is not None:
        values |= by_node.flat(by_node.read(values.pop("nodes")))
    return values


def merged(
    preset: Mapping[str, Any], overrides: Mapping[str, Any], assumed: Collection[str]
) -> dict[str, Any]:
    """`assumed` names those values of the preset that its source does not give."""
    values, given = dict(preset), flat(overrides)
    changed = (n for n, v in given.items() if v is not None and not _is_same(v, values.get(n)))
    dropped = [other for name in changed for other in _REPLACES.get(name, ())]
    dropped += by_node.among(values) if "nodes" in given else []
    local_link = KEYWORDS["local_link"]
    if local_link.allowed.read("local_link", given.get("local_link", "given")) != "given":
        dropped += [*FROM_LOCAL_LINK, *{"t_local"}.intersection(assumed)]
    for name in dropped:
        values.pop(name, None)
    _fit_links(values, given)
    _fit_memory(values, given)
    return values | given


def _is_same(one: Any, other: Any) -> bool:
    return isinstance(one, int | float) and one == other


def _fit_links(values: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Links follow from optics, or are given as `p`, `t_long` and `remote_state`, but not both."""
    optical = {name: values[name] for name in declarations(Optics) if name in values}
    dropped: Collection[str] = ()
    if overrides.keys() & declarations(Optics):
        dropped = FROM_OPTICS
    elif "optics" in overrides:
        dropped = optical
    elif "distance" in optical and overrides.keys() & FROM_OPTICS:
        # What is not overridden keeps the value that the optics give it, and does not turn ideal.
        numbers = {name: value for name, value in optical.items() if value is not BEST}
        line = Repeater(**numbers, repeaters=(values | dict(overrides)).get("repeaters", 1))
        link, dropped = line.segments[0], optical
        values |= {"t_long": float(line.t_long), "remote_state": link.state}
        values |= {} if "p_segments" in overrides else {"p": link.chance}
        if line.derives_local_link:
            values |= {"p_local": line.local_chance, "local_state": line.fresh_local_state}
            values.setdefault("t_local", float(line.t_local))
    for name in dropped:
        values.pop(name, None)


def _fit_memory(values: dict[str, Any], overrides: dict[str, Any]) -> None:
    """`t_coh_idle` and the T2 of a T1/T2 memory stand in for each other."""
    memory = overrides.get("memory_noise")
    if memory is not None:
        memory = KEYWORDS["memory_noise"].allowed.read("memory_noise", memory)
    if "t2" not in values:
        if overrides.keys() & MEMORY_TIMES or isinstance(memory, T1T2):
            values.pop("memory_noise", None)
            seconds = values.pop("t_coh_idle", None)
            values |= {"t2": seconds} if memory is None and seconds else {}
        return
    if memory is not None:
        _, seconds = values.pop("t1", None), values.pop("t2")
        values |= {} if isinstance(memory, T1T2) else {"t_coh_idle": seconds}
    elif "t_coh_idle" in overrides and "t2" not in overrides:
        seconds = ranges.LIFETIME.read("t_coh_idle", overrides["t_coh_idle"])
        if seconds < math.inf or "t1" in overrides or values["t2"] == math.inf:
            overrides["t2"] = overrides.pop("t_coh_idle")
        else:  # A busy memory still decays, and in the preset's own way.
            own = T1T2(t1=values.pop("t1", math.inf), t2=values.pop("t2"))
            values["memory_noise"] = lindblad_rates(own)
