"""Published hardware, from the files in preset_data/. Each number there names its source."""

import math
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from qmux._inputs import checks, flat, ranges
from qmux._inputs.declaration import declarations, given_values
from qmux._inputs.keywords import KEYWORDS
from qmux.noise import T1T2, lindblad_rates
from qmux.optics import Optics
from qmux.parameters import MEMORY_TIMES
from qmux.repeater import FROM_OPTICS, Repeater


class Entry(NamedTuple):
    value: Any
    source: str
    assumed: bool = False
    """Whether the preset's own source does not give it, so that `source` is only a reason."""
    reading: str = ""
    """How qmux reads the source, where the source's quantity is not exactly this parameter."""


class Preset(NamedTuple):
    description: str
    entries: dict[str, Entry]
    """By parameter, with t1 and t2 for a T1T2 memory."""


def preset(name: str, **overrides: Any) -> Repeater:
    """A `Repeater` with the hardware called `name`: "colour_centre", "trapped_ion" or "paper".

    `overrides` replace any of its parameters, such as `distance` or `t2`, and the others stay.
    `qmux presets` shows each number and its source.

    >>> ions = preset("trapped_ion", distance="50 km", m=4)
    >>> ions.optics.efficiency, ions.coherence_time
    (0.111, 0.085)
    """
    return flat.build(overridden(name, overrides), from_preset=True)


@cache
def presets() -> dict[str, Preset]:
    found = {}
    for file in sorted((files("qmux") / "preset_data").iterdir(), key=lambda file: file.name):
        if file.name.startswith(".") or not file.name.endswith(".toml"):
            continue  # File managers and editors leave their own files in any folder.
        content = tomllib.loads(file.read_text(encoding="utf-8"))
        entries = {
            name: Entry(
                entry["value"],
                content["sources"][entry["source"]],
                entry.get("assumed", False),
                content["readings"][entry["reading"]] if "reading" in entry else "",
            )
            for name, entry in content["values"].items()
        }
        found[file.name.removesuffix(".toml")] = Preset(content["description"], entries)
    return found


def overridden(name: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A preset's flat values. An override also drops those that it would contradict."""
    values = {key: entry.value for key, entry in _named(name).entries.items()}
    overrides = dict(overrides)
    if isinstance(overrides.get("optics"), Optics):
        overrides = given_values(overrides.pop("optics")) | overrides
    _fit_links(values, overrides)
    _fit_memory(values, overrides)
    return values | overrides


def _fit_links(values: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Links follow from optics, or are given as `p`, `t_long` and `remote_state`, but not both."""
    dropped = ["p"] * ("p_segments" in overrides)
    if overrides.get("dark_rate") is not None:
        dropped += ["dark_count"]
    if overrides.get("losses") is not None:
        dropped += ["attenuation"]
    optical = {name: values[name] for name in declarations(Optics) if name in values}
    if overrides.keys() & declarations(Optics):
        dropped += FROM_OPTICS
    elif "optics" in overrides:
        dropped += optical
    elif optical and overrides.keys() & FROM_OPTICS:
        # What is not overridden keeps the value that the optics give it, and does not turn ideal.
        line = Repeater(**optical, repeaters=overrides.get("repeaters", 1))
        link = line.segments[0]
        values |= {"p": link.chance, "t_long": float(line.t_long), "remote_state": link.state}
        dropped += optical
    for name in dropped:
        values.pop(name, None)


def _fit_memory(values: dict[str, Any], overrides: dict[str, Any]) -> None:
    """`t_coh_idle` and the T2 of a T1/T2 memory stand in for each other."""
    memory = overrides.get("memory_noise")
    if memory is not None:
        memory = KEYWORDS["memory_noise"].allowed.read("memory_noise", memory)
    if "t2" not in values:
        if overrides.keys() & MEMORY_TIMES or isinstance(memory, T1T2):
            seconds = values.pop("t_coh_idle", None)
            values |= {"t2": seconds} if memory is None else {}
        return
    if memory is not None:
        _, seconds = values.pop("t1"), values.pop("t2")
        values |= {} if isinstance(memory, T1T2) else {"t_coh_idle": seconds}
    elif "t_coh_idle" in overrides and "t2" not in overrides:
        seconds = ranges.LIFETIME.read("t_coh_idle", overrides["t_coh_idle"])
        if seconds < math.inf or "t1" in overrides:
            overrides["t2"] = overrides.pop("t_coh_idle")
        else:  # A busy memory still decays, and in the preset's own way.
            values["memory_noise"] = lindblad_rates(T1T2(t1=values.pop("t1"), t2=values.pop("t2")))


def _named(name: object) -> Preset:
    """In any case, with hyphens or spaces, and in American spelling too."""
    spelt = "_".join(str(name).lower().replace("-", " ").split()).removesuffix("s")
    spelt = spelt.replace("color", "colour").replace("center", "centre")
    return presets()[spelt if spelt in presets() else checks.choice("preset", name, presets())]
