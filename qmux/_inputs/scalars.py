"""The one number in a value, whichever library made it. A unit is converted, never dropped."""

import math
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Complex, Real
from typing import Any

import numpy as np

from qmux._inputs import numerals, units
from qmux._inputs.numerals import TYPED
from qmux._inputs.units import RESIDUE, ROUNDING

# NumPy's months and years have no fixed length.
_NUMPY_SECONDS = {"W": Fraction(604_800), "D": Fraction(86_400), "h": Fraction(3600)}
_NUMPY_SECONDS |= {"m": Fraction(60), "s": Fraction(1)}
_NUMPY_SECONDS |= {f"{prefix}s": Fraction(1, 1000**i) for i, prefix in enumerate("munpfa", 1)}


def number(value: Any, kind: str = "number", unit: str = "", mark: str | None = TYPED) -> Any:
    """A real number in the base unit of `kind`, or NaN if `value` holds no single number.

    `unit` is that of the value's column or key, and `mark` the decimal mark of its file. A
    ValueError says what is wrong with text, or with a unit.

    >>> number(np.array([[4]])).item(), float(number(timedelta(milliseconds=1), "time"))
    (4, 0.001)
    >>> number("1.5 µs", "time"), number(np.int64(100), "time", "ms"), number("0,9", mark=",")
    (1.5e-06, 0.1, 0.9)
    """
    on_clock = numerals.clock_seconds(value) if kind == "time" and isinstance(value, str) else None
    if on_clock is not None:
        return float(on_clock)  # Its form gives its unit, whatever the column says.
    size, own = _size_and_unit(value, kind, mark)
    if own and unit and units.scale(own, kind) != units.scale(unit, kind):
        raise ValueError(f"its unit differs from the column's {unit}")
    if not (own or unit or isinstance(value, str)) or size != size:
        return size
    # Decimal arithmetic, so that "0.1 ms" and 1e-4 are the same float, and so the same point.
    exact = Decimal(size) if isinstance(size, int | Decimal) else Decimal(repr(float(size)))
    exact = units.converted(exact, own or unit, kind)
    return int(exact) if abs(exact) < 1e40 and exact == int(exact) else float(exact)


def _size_and_unit(value: Any, kind: str, mark: str | None) -> tuple[Any, str]:
    if type(value) in (int, float):
        return value, ""
    if isinstance(value, str):
        return numerals.read(value, mark)
    if isinstance(value, timedelta | np.timedelta64):
        return _seconds(value, kind), "s"
    if (unit := unit_of(value)) is not None:
        return _from_quantity(value, unit, kind)
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        array = np.asarray(value)
        if array.size == 1 and not np.ma.is_masked(value):
            return _size_and_unit(array.flat[0], kind, mark)
    return _real(value), ""


def _real(value: Any) -> Any:
    if isinstance(value, bool):
        return math.nan
    if isinstance(value, Decimal):
        return math.nan if value.is_nan() else value
    if isinstance(value, Real):
        return value
    if isinstance(value, Complex):
        z = complex(value)
        return value.real if abs(z.imag) <= ROUNDING * abs(z.real) + RESIDUE else math.nan
    return math.nan


def unit_of(value: Any) -> str | None:
    """The unit of a quantity from a library such as Pint, Astropy or unyt, or None."""
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "kind", "") == "m":  # Durations, whose elements each know their unit.
        return None
    for holder in (value, dtype):
        for name in ("units", "unit"):
            if (unit := getattr(holder, name, None)) is not None:
                return str(unit).replace("dimensionless", "")
    if isinstance(value, np.ndarray) and hasattr(value, "dim"):  # As in Brian.
        return f"dimension {value.dim}"
    return None


def _seconds(duration: Any, kind: str) -> Fraction:
    if kind != "time":
        raise ValueError("a duration was given, but this parameter is not a time")
    if hasattr(duration, "to_timedelta64"):  # pandas, which also counts nanoseconds.
        duration = duration.to_timedelta64()
    if isinstance(duration, timedelta):
        return Fraction(duration // timedelta(microseconds=1), 10**6)
    unit, multiple = np.datetime_data(duration.dtype)
    if np.isnat(duration) or unit not in _NUMPY_SECONDS:
        raise ValueError("its unit has no fixed length")
    return int(duration.astype(np.int64)) * multiple * _NUMPY_SECONDS[unit]


def _from_quantity(value: Any, unit: str, kind: str) -> tuple[Any, str]:
    """A unit that qmux does not know is converted by the library that made the quantity."""
    base = units.base(kind)
    if not (units.is_unit(unit, kind, any_case=False) or unit == base):
        try:
            value, unit = value.to(base), base
        except Exception:  # Each library has errors of its own.
            raise ValueError(f"its unit {unit!r} does not fit: use {units.symbols(kind)}") from None
    return number(getattr(value, "magnitude", getattr(value, "value", None))), unit
