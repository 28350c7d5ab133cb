"""A repeater from only what the user gave, as in flags, files and presets."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qmux.hardware import beside_local_link
from qmux.noise import second_coherence_time
from qmux.repeater import Repeater, given_twice, unused_defaults


def build(values: Mapping[str, Any], *, from_preset: bool = False) -> Repeater:
    """Here every name was typed, so one that has no effect is refused even at its default."""
    repeater = Repeater(**values, _from_preset=from_preset)
    if "t_coh_idle" in unused_defaults(repeater):
        raise second_coherence_time(values["t_coh_idle"])
    # A study leaves `distill` out of its direct links, whose own note then names `distillation`.
    lacks_levels = repeater.repeaters and "distill" not in values
    if repeater.distillation != Repeater.distillation and lacks_levels:
        raise ValueError("distillation has no effect without distill, the number of levels")
    if repeater.optics and "remote_state" in values:
        raise given_twice("remote_state")
    if repeater.derives_local_link and "local_state" in values:
        raise beside_local_link("local_state")
    return repeater


def changed(repeater: Repeater, **values: Any) -> Repeater:
    """`dataclasses.replace`, for keywords that a type checker does not know as fields."""
    return replace(repeater, **values)
