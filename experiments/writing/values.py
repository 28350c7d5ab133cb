"""Values as people and programs read them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from qmux import T1T2, Noise, Performance, Policy, Repeater
from qmux._inputs import by_node, units
from qmux._inputs.by_node import ByNode
from qmux._inputs.declaration import Implied, ImpliedWord, declarations, flat_values, given_values
from qmux._inputs.tiers import Nesting
from qmux._runtime.notes import codes
from qmux._runtime.showing import with_error
from qmux.messages import periods_differ
from qmux.parameters import MEMORY_TIMES


def parameters(repeater: Repeater) -> dict[str, Any]:
    """Every parameter as a number, or as text that a flag accepts. None if it has no effect.

    With optics, `p`, `p_right` and `t_long` are those that follow from them. So is `p_local` with
    a `local_link`.
    """
    given = flat_values(repeater)
    values = {name: as_written(given.get(name)) for name in declarations(Repeater)}
    if repeater.p_segments:
        values["p"] = None
    elif repeater.repeaters == 1:
        values["p_right"] = values["p_right"] or values["p"]
    for name in ("remote_state", "local_state"):
        values[name] = values[name] or "singlet"
    if repeater.repeaters == 1:
        values["m_right"] = repeater.shares[1]
    if not repeater.distill:
        values["distillation"] = None
    if repeater.optics:
        values |= dict.fromkeys(["remote_state", *repeater.optics.without_effect])
    if repeater.derives_local_link:
        values["local_state"] = None
    if values["losses"] is not None:
        values["attenuation"] = None
    if isinstance(repeater.memory_noise, T1T2):
        values["t_coh_idle"] = None
    return values


def of_nodes(nodes: Mapping[int, Mapping[str, Any]] | None) -> dict[str, Any]:
    """What single repeaters were given, as in `parameters`, under names such as nodes.2.m."""
    values = by_node.flat(nodes).items()
    return {name: "singlet" if value is None else as_written(value) for name, value in values}


def unit(name: str) -> str:
    """Of a parameter's values, or of a session's, or empty."""
    if name == "duration" or name.startswith("shortest_session"):
        return units.base("time")
    declared = by_node.declared(name)
    return units.base(declared.allowed.kind) if declared else ""


def as_written(value: Any) -> Any:
    """A parameter's value as a number, or as text that a flag accepts."""
    if isinstance(value, Policy):
        return value.name
    if isinstance(value, ByNode):
        pairs = of_nodes(value).items()
        return "; ".join(f"{name.removeprefix('nodes.')}={each}" for name, each in pairs)
    if isinstance(value, Noise | T1T2):
        return "; ".join(f"{name}={number!r}" for name, number in asdict(value).items())
    if isinstance(value, Implied):
        return float(value)
    if isinstance(value, ImpliedWord | Nesting):
        return str(value)
    if isinstance(value, tuple) and value and not isinstance(value[0], tuple):
        return value[0] if len(value) == 1 else "; ".join(map(repr, value))
    if isinstance(value, tuple):
        return str([[entry if entry.imag else entry.real for entry in row] for row in value])
    return value


def with_its_unit(name: str, value: Any) -> Any:
    """The same with every digit, and as text if the parameter has a unit."""
    declared = by_node.declared(name)
    kind = declared.allowed.kind if declared else ""
    if kind == "state" and not isinstance(value, str):
        value = "singlet" if value is None else tuple(tuple(map(complex, row)) for row in value)
    value = as_written(value)
    if isinstance(value, float) and units.base(kind) and value < math.inf:
        return units.exact_text(value, kind)
    return value


def as_text(name: str, value: Any) -> str:
    """
    >>> as_text("t2", 0.085), as_text("c_local", 20.0), as_text("nesting", None)
    ('85 ms', '20', 'none')
    """
    return str(with_its_unit(name, value)).removesuffix(".0").replace("None", "none")


def all_given(line: Repeater) -> dict[str, Any]:
    """The values that give this line again, with `t1` and `t2` for such a memory."""
    values = given_values(line)
    if isinstance(memory := values.get("memory_noise"), T1T2):
        values = {n: v for n, v in values.items() if n != "memory_noise"} | asdict(memory)
    return {name: v for name, v in values.items() if name != "distillation" or line.distill}


def shown_values(line: Repeater) -> dict[str, Any]:
    """`parameters`, and with them `t1` and `t2`."""
    memory = line.memory_noise
    return parameters(line) | (
        asdict(memory) if isinstance(memory, T1T2) else dict.fromkeys(MEMORY_TIMES)
    )


def strict_json(value: Any) -> Any:
    """Plain JSON values, with infinity as "inf" and NaN as null. Notes get their `note_codes`."""
    if isinstance(value, Repeater):
        value = parameters(value)
    elif isinstance(value, Performance):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        content = {name: getattr(value, name) for name in names if name != "repeater"}
        if hasattr(value, "queue_distribution"):
            chances = value.queue_distribution
            content["queue_distribution"] = chances[chances > 0].to_dict()
        if (chip_time := getattr(value, "chip_time", None)) is not None:
            content["chip_time"] = chip_time.to_dict("list")
        if (tiers := getattr(value, "tiers", None)) is not None:
            content["tiers"] = tiers.to_dict("records")
        value = content
    elif isinstance(value, np.ndarray):
        value = {"real": value.real.tolist(), "imag": value.imag.tolist()}
    if isinstance(value, Mapping):
        if isinstance(value.get("notes"), list | tuple):
            value = {**value, "note_codes": codes(value["notes"])}
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value.item() if isinstance(value, np.generic) else value


def quantity(name: str, value: float, digits: int = 4) -> str:
    """A parameter's value with its unit, and with enough digits to tell it from 1."""
    if unit(name) == "s":
        return units.text(float(f"{value:.{digits}g}"), "time")
    if 1e4 <= value < 1e9:
        return f"{value:,.0f} {unit(name)}".strip()
    digits -= 1 + math.floor(math.log10(1 - value)) if 0.9 < value < 1 else 0
    rounded = float(f"{value:.{min(digits, 15)}g}")
    return f"{rounded:.{min(max(digits, 4), 15)}g} {unit(name)}".strip()


def chips_text(counts: Sequence[int]) -> str:
    """
    >>> chips_text([8, 8]), chips_text([32, 8, 16])
    ('8 chips', '8 to 32 chips')
    """
    least, most = min(counts), max(counts)
    return f"{least} chips" if least == most else f"{least} to {most} chips"


def change(name: str, before: float, after: float) -> str:
    """
    >>> change("t2", 0.085, 0.17), change("remote_state", 0.98, 0.99)
    ('t2 85 ms to 170 ms', 'remote_state fidelity 0.98 to 0.99')
    """
    what = f"{name} fidelity" if name.endswith("_state") else name
    return f"{what} {quantity(name, before)} to {quantity(name, after)}"


def segment_texts(repeater: Repeater) -> list[str]:
    """What the optics make of each segment. Its period is named if they are not all the same."""
    with_period = periods_differ(repeater)
    return [
        f"{each.length:g} km, p = {each.chance:.4g}, fidelity = {each.fidelity:.6g}"
        + f", period = {each.period:.4g} s" * with_period
        for each in repeater.segments
    ]


def count_text(value: float, sem: float) -> str:
    """A number of bits with its standard error, if it has one.

    >>> count_text(5454, 0.0), count_text(58103, 241.0)
    ('5,454', '58,100 ± 240')
    """
    longest = 1e12  # Above this, the last digits of a count would only show the rate's rounding.
    if sem >= 10 and value <= longest:  # Two digits of the error, as for other figures.
        digits = 1 - math.floor(math.log10(sem))
        return f"{round(value, digits):,.0f} ± {round(sem, digits):,.0f}"
    if sem > 0 or value > longest:
        return with_error(float(value), sem)
    return f"{value:,.0f}"
