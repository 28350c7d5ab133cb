"""A repeater from parameters that all stand side by side, as in flags, files and presets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qmux import noise
from qmux.declaration import declarations, nested
from qmux.optics import Optics
from qmux.repeater import Repeater, given_twice


def build(values: Mapping[str, Any]) -> Repeater:
    """Here a value that has no effect is refused even if it is the default."""
    if isinstance(values.get("memory_noise"), noise.T1T2) and "t_coh_idle" in values:
        raise noise.second_coherence_time(values["t_coh_idle"])
    if values.get("distillation", "dejmps") != "dejmps" and "distill" not in values:
        raise ValueError("distillation has no effect without distill, the number of levels")
    if "distance" in values and "remote_state" in values:
        raise given_twice("remote_state")
    return Repeater(**nested(Repeater, values))


def changed(repeater: Repeater, **values: Any) -> Repeater:
    """Like `dataclasses.replace`, but the parameters of the optics can be named too."""
    if optical := {name: values.pop(name) for name in declarations(Optics) if name in values}:
        values["optics"] = (
            replace(repeater.optics, **optical) if repeater.optics else Optics(**optical)
        )
    return replace(repeater, **values)
