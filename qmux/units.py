"""The units that qmux reads, in Python, in flags and in files."""

import math
import re
import unicodedata
from decimal import Decimal

ROUNDING = 5e-7
"""The relative error that a computation may leave: four steps of single precision."""
RESIDUE = 1e-15
"""What is left of 0 when numbers near 1 cancel in double precision."""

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
    },
    "length": {
        "1e-3": "m metre metres meter meters",
        "1": "km kilometre kilometres kilometer kilometers",
    },
    "attenuation": {"1": "dB/km", "1e3": "dB/m"},
    "speed": {"1e-3": "m/s", "1": "km/s"},
    "fraction": {"0.01": "% percent"},
}
SCALES = {
    kind: {
        name.casefold(): Decimal(worth) for worth, names in units.items() for name in names.split()
    }
    for kind, units in _UNITS.items()
}
# Letter case is ignored, except where it spells a larger unit.
_MEGA = {"Ms": "megaseconds"}
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200b": "", "\xb5": "μ"}
_WITH_UNIT = re.compile(
    r"(?i)([+-]?(?:inf(?:inity)?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?)) *(\D*)"
)


def symbols(kind: str) -> str:
    """The units of a kind, for a message.

    >>> symbols("time")
    'ps, ns, us, ms, s, min or h'
    """
    *most, last = (names.split()[0] for names in _UNITS[kind].values())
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
    if kind in _UNITS and kind != "fraction" and 0 < value < math.inf:
        fitting = (w for w in _UNITS[kind] if float(w) <= min(value, 1))
        worth = max(fitting, key=float, default="1")
        value, unit = value / float(worth), " " + _UNITS[kind][worth].split()[0]
    return f"{value:g}".replace("e-0", "e-") + unit


def scale(unit: str, kind: str) -> Decimal:
    """What a unit is worth, in seconds, in km or as a plain number."""
    name = narrow(unit).strip()
    if not name:
        return Decimal(1)
    if name.casefold() not in SCALES.get(kind, {}):
        advice = f"use {symbols(kind)}" if kind in _UNITS else "it takes no such unit"
    elif name in _MEGA:
        advice = f"it could mean {_MEGA[name]}, so write {name.lower()} if you mean that"
    else:
        return SCALES[kind][name.casefold()]
    raise ValueError(f"unknown unit {unit!r}: {advice}")


def quantity(text: str, kind: str) -> float | None:
    """The value of a number with its unit, or None if the text is no such thing.

    >>> quantity("0.07 ms", "time"), quantity("0.07", "time")
    (7e-05, None)
    """
    found = _WITH_UNIT.fullmatch(narrow(text).strip())
    if not found or not (found[2] or Decimal(found[1]).is_infinite()):
        return None
    return float(Decimal(found[1]) * scale(found[2], kind))


def narrow(text: str) -> str:
    """`text` with ordinary spaces, signs and digits, and without full-width forms.

    Unicode's own normalization goes too far: it would turn 10⁵ into 105.
    """
    return text if text.isascii() else "".join(map(_narrow, text))


def _narrow(character: str) -> str:
    if character.isdecimal():
        return str(int(character))
    if unicodedata.category(character) == "Zs":
        return " "
    if unicodedata.decomposition(character).startswith(("<wide>", "<square>")):
        return unicodedata.normalize("NFKC", character)
    return _LOOKALIKES.get(character, character)
