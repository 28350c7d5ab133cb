"""The imperfections that a result leaves out because nobody gave them.

Every parameter counts as one unless it is listed here, so a new one cannot be forgotten.
"""

import math
from collections.abc import Sequence

from qmux import direct
from qmux._inputs.declaration import declarations, flat_values
from qmux.hardware import FROM_LOCAL_LINK, Hardware
from qmux.messages import messages_matter
from qmux.noise import T1T2
from qmux.parameters import OF_A_NODE
from qmux.repeater import FROM_OPTICS, Repeater
from qmux.stretches import distils

# fmt: off
_CHOICES = frozenset({
    "policy", "m", "m_right", "repeaters", "end_memories", "matching", "c_local", "c_memory",
    "distill", "distillation", "distance", "positions", "heralding", "alpha", "timing", "nodes",
    "sites", "stations", "local_link", "local_alpha", "nesting",
})
_DEFAULT_IS_NOT_IDEAL = frozenset({
    "p", "p_right", "p_segments", "t_long", "t_local", "t_coh_idle", "memory_noise", "t_coh_comm",
    "attenuation", "losses", "fibre_speed", "local_efficiency", "decay_exponent",
})
# fmt: on
_COUNTED_AS_DARK_COUNT = frozenset({"dark_rate", "t_window"})


def taken_as_ideal(line: Repeater) -> tuple[str, ...]:
    """The imperfections that are at their ideal defaults, and that could act on this line.

    There are none to name without optics or a preset, since the line is then the paper's abstract
    model, and nobody takes it for a description of their hardware.

    >>> taken_as_ideal(Repeater(distance=10, repeaters=0, m=1, efficiency=0.1, visibility=0.9))
    ('dark_count', 't_emit', 'emission_fidelity', 'converter_noise', 't_coh_end')
    """
    if line.optics is None and not vars(line).get("_from_preset"):
        return ()
    declared, values = declarations(type(line)), flat_values(line)
    names = [name for name, value in values.items() if value == declared[name].default]
    if any(_is_ideal("t1", each) for each in line.hardware or (line,)):
        names.append("t1")
    unnamed = _CHOICES | _DEFAULT_IS_NOT_IDEAL | _COUNTED_AS_DARK_COUNT | without_effect(line)
    return tuple(filter(None, (_with_exceptions(n, line) for n in names if n not in unnamed)))


def _with_exceptions(name: str, line: Repeater) -> str:
    """The name, and the repeaters that have this imperfection after all. Empty if all have it."""
    if name not in OF_A_NODE or not line.nodes:
        return name
    others = [str(n) for n, each in enumerate(line.hardware, 1) if not _is_ideal(name, each)]
    if len(others) in (0, line.repeaters):
        return "" if others else name
    return f"{name} (not in node{'s' * (len(others) > 1)} {' and '.join(others)})"


def _is_ideal(name: str, own: Hardware) -> bool:
    if name == "t1":
        return isinstance(own.memory_noise, T1T2) and own.memory_noise.t1 == math.inf
    return bool(own.own_values[name] == declarations(Repeater)[name].default)


def sentence(names: Sequence[str]) -> str:
    """The last line of a result, or empty if there are no names."""
    return f"Taken as ideal: {', '.join(names)}." if names else ""


def without_effect(line: Repeater) -> set[str]:
    """The parameters that cannot act on this line."""
    names = set(direct.idle_parameters(line))
    if line.optics:
        names.update(FROM_OPTICS, line.optics.without_effect)
    if line.derives_local_link:
        names.update(FROM_LOCAL_LINK)
    if not distils(line):
        names.add("end_gates")
    # Messages are instant only in time slots. Otherwise they take real time by default.
    if line.timing == "asynchronous" or not messages_matter(line):
        names.add("t_message")
    if not any(each.router_depth for each in line.hardware or (line,)):
        names.add("eta_switch")
    return names
