"""Values as people and programs read them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from qmux import T1T2, Noise, Performance, Policy, Repeater
from qmux.declaration import declarations, flat_values


def parameters(repeater: Repeater) -> dict[str, Any]:
    """Every parameter as a number, or as text that a flag accepts. None if it has no effect."""
    given = flat_values(repeater)
    values = {name: _parameter(given.get(name)) for name in declarations(Repeater)}
    values["p_right"] = repeater.p_right or repeater.p
    for name in ("remote_state", "local_state"):
        values[name] = values[name] or "singlet"
    if isinstance(repeater.memory_noise, T1T2):
        values["t_coh_idle"] = None
    return values


def _parameter(value: Any) -> Any:
    if isinstance(value, Policy):
        return value.name
    if isinstance(value, Noise | T1T2):
        return "; ".join(f"{name}={number!r}" for name, number in asdict(value).items())
    if isinstance(value, tuple):
        return str([[entry if entry.imag else entry.real for entry in row] for row in value])
    return value


def strict_json(value: Any) -> Any:
    """Plain JSON values, with infinity as "inf" and NaN as null."""
    if isinstance(value, Repeater):
        value = parameters(value)
    elif isinstance(value, Performance):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        content = {name: getattr(value, name) for name in names if name != "repeater"}
        if hasattr(value, "queue_distribution"):
            chances = value.queue_distribution
            content["queue_distribution"] = chances[chances > 0].to_dict()
        value = content
    elif isinstance(value, np.ndarray):
        value = {"real": value.real.tolist(), "imag": value.imag.tolist()}
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value.item() if isinstance(value, np.generic) else value


def number(value: Any, digits: int = 6) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        if f"{value:.{digits}g}" == "1":  # Nearly certain is not certain.
            digits = 12
        return "" if math.isnan(value) else str(int(value)) if whole else f"{value:.{digits}g}"
    return "" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_error(value: float, error: float) -> str:
    """A value to the precision of its standard error.

    >>> with_error(0.756123, 0.00071), with_error(4.4e-5, 2e-7)
    ('0.75612 ± 0.00071', '(4.400 ± 0.020)e-5')
    """
    if not error > 1e-12 * max(abs(value), 1e-3):
        return number(value)
    last = math.floor(math.log10(error)) - 1
    power = math.floor(math.log10(max(abs(value), error)))
    if power >= -3:
        return f"{value:.{max(0, -last)}f} ± {error:.{max(0, -last)}f}"
    return f"({value / 10**power:.{power - last}f} ± {error / 10**power:.{power - last}f})e{power}"
