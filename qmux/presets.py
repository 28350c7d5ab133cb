"""Published hardware, from the files in preset_data/. Each number there names its source."""

import math
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from qmux import checks, flat, ranges
from qmux.declaration import flat_values
from qmux.noise import T1T2, lindblad_rates, second_coherence_time
from qmux.optics import Optics
from qmux.repeater import FROM_OPTICS, Repeater


class Entry(NamedTuple):
    value: Any
    source: str
    assumed: bool = False
    """Whether the preset's own source does not give it, so that `source` is only a reason."""


class Preset(NamedTuple):
    description: str
    entries: dict[str, Entry]
    """By parameter, with t1 and t2 for a T1T2 memory."""


def preset(name: str, **overrides: Any) -> Repeater:
    """The hardware with the `name` "colour_centre", "trapped_ion" or "paper".

    `overrides` replace any of its parameters.
    Those of `Optics` are plain keywords here. `qmux presets` shows each number and its source.

    >>> ions = preset("trapped_ion", distance="50 km", m=4)
    >>> ions.optics.efficiency, ions.coherence_time
    (0.111, 0.085)
    """
    return flat.build(overridden(name, overrides))


@cache
def presets() -> dict[str, Preset]:
    found = {}
    for file in sorted((files("qmux") / "preset_data").iterdir(), key=lambda file: file.name):
        content = tomllib.loads(file.read_text(encoding="utf-8"))
        entries = {
            name: Entry(
                entry["value"], content["sources"][entry["source"]], entry.get("assumed", False)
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
        overrides |= flat_values(overrides.pop("optics"))
    if "distance" in overrides:
        values = {key: value for key, value in values.items() if key not in FROM_OPTICS}
    if "p_segments" in overrides:
        values.pop("p", None)
    if "t2" in values:
        values |= _memory(values.pop("t1"), values.pop("t2"), overrides)
        overrides.pop("t_coh_idle", None)
    if isinstance(overrides.get("memory_noise"), T1T2):
        values.pop("t_coh_idle", None)
    return values | overrides


def _memory(t1: Any, t2: Any, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`t_coh_idle` and the T2 of a T1T2 memory stand in for each other."""
    seconds = ranges.LIFETIME.check("t_coh_idle", overrides.get("t_coh_idle", t2))
    if isinstance(overrides.get("memory_noise"), T1T2) and "t_coh_idle" in overrides:
        raise second_coherence_time(seconds)
    if "memory_noise" in overrides:
        return {"t_coh_idle": seconds}
    if seconds == math.inf:  # A busy memory still decays, and in the preset's own way.
        return {"t_coh_idle": seconds, "memory_noise": lindblad_rates(T1T2(t1=t1, t2=t2))}
    return {"memory_noise": T1T2(t1=t1, t2=seconds)}


def _named(name: object) -> Preset:
    """In any case, with hyphens or spaces, and in American spelling too."""
    spelt = "_".join(str(name).lower().replace("-", " ").split()).removesuffix("s")
    spelt = spelt.replace("color", "colour").replace("center", "centre")
    return presets()[spelt if spelt in presets() else checks.choice("preset", name, presets())]
