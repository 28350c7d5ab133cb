"""The units that qmux reads, in Python, in flags and in files. All of them are applied here."""

import math
import re
from decimal import Decimal

from qmux._inputs.spelling import narrow

ROUNDING = 5e-7
"""The relative error that a computation may leave: four steps of single precision."""
RESIDUE = 1e-15
"""What is left of 0 when numbers near 1 cancel in double precision."""

_SHARES = {"0.01": "% percent", "1e-6": "ppm"}
# By kind of quantity: what a unit is worth, then its symbol and its other spellings. Decimals, so
# that "0.07 ms" and 7e-5 are the same float, and so the same point.
_UNITS = {
    "time": {
        "1e-12": "ps psec picosecond picoseconds",
        "1e-9": "ns nsec nanosecond nanoseconds",
        "1e-6": "us μs usec μsec microsecond microseconds",
        "1e-3": "ms msec millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
        "604800": "week weeks wk",
        "31557600": "year years yr",  # 365.25 days. A month has no such customary length.
    },
    "length": {
        "1e-3": "m metre metres meter meters",
        "1": "km kilometre kilometres kilometer kilometers",
        "1.609344": "mi mile miles",
        "0.0003048": "ft foot feet",
        "0.3048": "kft kilofoot kilofeet",
        "0.0009144": "yd yard yards",
    },
    "angle": {
        "1e-3": "mrad milliradian milliradians",
        "1": "rad radian radians",
        repr(math.pi / 180): "deg ° degree degrees",
    },
    "loss": {"1": "dB decibel decibels delta_decibel"},
    "bits": {"1e-3": "mbit", "1": "bit bits b", "1e3": "kbit kbits kb", "1e6": "Mbit Mbits Mb"},
    "attenuation": {"1": "dB/km", "1e3": "dB/m"},
    "speed": {"1e-3": "m/s", "1": "km/s", "299792.458": "c"},
    "key rate": {
        "1e-3": "mbit/s mbps",
        "1": "bit/s bps",
        "1e3": "kbit/s kbps",
        "1e6": "Mbit/s Mbps",
    },
    "count rate": {
        "1e-3": "mHz millihertz",
        "1": "Hz hertz cps counts/s 1/s /s s^-1 s⁻¹",
        "1e3": "kHz kilohertz kcps",
        "1e6": "MHz megahertz",
    },
    "fraction": _SHARES,
    # The share of light that gets through, which a datasheet often gives as a loss in dB.
    "transmission": _SHARES,
}
# These kinds also take any unit of the first kind over any unit of the second.
_QUOTIENTS = {
    "attenuation": ("loss", "length"),
    "speed": ("length", "time"),
    "key rate": ("bits", "time"),
}
_QUOTIENT = re.compile(r"(\w+)(?: */ *| per )(\w+)|(\w+)[ ·.*]+(\w+?)(?:\^?-1|⁻¹)")
_WORTH = {
    kind: {name: Decimal(worth) for worth, names in units.items() for name in names.split()}
    for kind, units in _UNITS.items()
}
KINDS = tuple(_UNITS)
# Letter case is ignored, except where it spells a larger unit.
_MEGA = {"Ms": "megaseconds"}
_BYTES = re.compile(r"[kKmM]?B(ps)?")


def symbols(kind: str) -> str:
    """The units of a kind, for a message.

    >>> symbols("time"), symbols("transmission")
    ('ps, ns, us, ms, s, min, h, d, week or year', 'a plain number, %, ppm or dB')
    """
    known = [names.split()[0] for names in _UNITS.get(kind, {}).values()]
    *most, last = ["a plain number"] * (not base(kind)) + known + ["dB"] * (kind == "transmission")
    return f"{', '.join(most)} or {last}" if most else last


def base(kind: str) -> str:
    """The unit in which plain numbers of a kind are given, or empty if they have none."""
    return _UNITS.get(kind, {}).get("1", "").partition(" ")[0]


def text(value: float, kind: str) -> str:
    """A number as a person would write it, in the largest metric unit that it fills.

    >>> text(1e-3, "time"), text(1e-5, "fraction"), text(float("inf"), "time")
    ('1 ms', '1e-5', 'inf')
    """
    unit = ""
    if base(kind) and 0 < value < math.inf:
        worth, unit = _largest_filled(value, kind)
        value /= float(worth)
    return f"{value:g} {unit}".replace("e-0", "e-").strip()


def exact_text(value: float, kind: str) -> str:
    """The same with every digit, for a finite number of a kind that has a unit.

    >>> exact_text(0.00130001, "time"), exact_text(0, "time")
    ('1.30001 ms', '0 s')
    """
    worth, unit = _largest_filled(value, kind)
    return f"{(Decimal(repr(value)) / Decimal(worth)).normalize():f} {unit}"


def _largest_filled(value: float, kind: str) -> tuple[str, str]:
    """What that metric unit is worth, and its symbol."""
    metric = (worth for worth in _UNITS[kind] if worth.startswith("1e-") or worth == "1")
    worth = max((w for w in metric if float(w) <= value), key=float, default="1")
    return worth, _UNITS[kind][worth].split()[0]


def converted(value: Decimal, unit: str, kind: str) -> Decimal:
    """`value` in `unit`, as seconds, as km or as whatever else the `base` of its kind is.

    >>> float(scale("m / ms", "speed")), converted(Decimal(10), "dB", "transmission")
    (1.0, Decimal('0.1'))
    """
    if kind == "transmission" and is_unit(unit, "loss"):
        # Nothing here amplifies, so -3 dB of gain and 3 dB of loss are the same.
        return Decimal(repr(10 ** (-abs(float(value)) / 10)))
    if (worth := _worth(unit, kind)) is not None:
        return value if worth == 1 else value * worth  # A product would round a long seed.
    advice = f"use {symbols(kind)}"
    if kind == "time" and unit in _MEGA:
        advice = f"it could mean {_MEGA[unit]}, so write {unit.lower()} if you mean that"
    raise ValueError(f"unknown unit {unit!r}: {advice}")


def scale(unit: str, kind: str) -> Decimal:
    """What 1 of a unit is worth. A ValueError if the kind has no such unit."""
    return converted(Decimal(1), unit, kind)


def is_unit(unit: str, kind: str, *, any_case: bool = True) -> bool:
    """Libraries of quantities also know mS and H, so for their units the case must be right."""
    kinds = [kind, "loss"] if kind == "transmission" else [kind]
    return bool(unit) and any(_worth(unit, each, any_case) for each in kinds)


def is_known(unit: str) -> bool:
    """Whether it is a unit of any kind."""
    return any(is_unit(unit, kind) for kind in KINDS)


def _worth(unit: str, kind: str, any_case: bool = True) -> Decimal | None:
    name, known = narrow(unit).strip(), _WORTH.get(kind, {})
    if not name or name in known:
        return known.get(name, Decimal(1))
    if kind in _QUOTIENTS and (found := _QUOTIENT.fullmatch(name)):
        parts = zip(filter(None, found.groups()), _QUOTIENTS[kind], strict=True)
        top, bottom = (_worth(part, its_kind, any_case) for part, its_kind in parts)
        return top / bottom if top and bottom else None
    alike = {worth for each, worth in known.items() if each.casefold() == name.casefold()}
    is_larger = name in _MEGA or _BYTES.fullmatch(name)
    return alike.pop() if any_case and len(alike) == 1 and not is_larger else None
