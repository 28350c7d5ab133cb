"""The one number in a value, whichever library made it. A unit is converted, never dropped."""

import math
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Complex, Real
from typing import Any

import numpy as np

from qmux import units
from qmux.units import RESIDUE, ROUNDING

# NumPy's months and years have no fixed length.
_NUMPY_SECONDS = {"W": Fraction(604_800), "D": Fraction(86_400), "h": Fraction(3600)}
_NUMPY_SECONDS |= {"m": Fraction(60), "s": Fraction(1)}
_NUMPY_SECONDS |= {f"{prefix}s": Fraction(1, 1000**i) for i, prefix in enumerate("munpfa", 1)}


def number(value: Any, kind: str = "number") -> Any:
    """A real number in the base unit of `kind`, or NaN if `value` holds no single number.

    For text or a unit that does not fit, a ValueError says what the value must be.

    >>> number(np.array([[4]])).item(), float(number(timedelta(milliseconds=1), "time"))
    (4, 0.001)
    """
    if type(value) in (int, float):
        return value
    if isinstance(value, str):
        return _from_text(value, kind)
    if isinstance(value, timedelta | np.timedelta64):
        return _seconds(value, kind)
    if (unit := unit_of(value)) is not None:
        return _from_quantity(value, unit, kind)
    if isinstance(value, bool) or np.ma.is_masked(value):
        return math.nan
    if isinstance(value, Decimal):
        return math.nan if value.is_nan() else value
    if isinstance(value, Real):
        return value
    if isinstance(value, Complex):
        z = complex(value)
        return value.real if abs(z.imag) <= ROUNDING * abs(z.real) + RESIDUE else math.nan
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        array = np.asarray(value)
        return number(array.flat[0], kind) if array.size == 1 else math.nan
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


def _from_text(text: str, kind: str) -> float:
    if kind not in units.SCALES:
        raise ValueError("a number, not text")
    try:
        value = units.quantity(text, kind)
    except ValueError as error:
        raise ValueError(f"a {kind} ({error})") from None
    if value is None:
        raise ValueError(f"a number, or text with a number and its unit ({units.symbols(kind)})")
    return value


def _seconds(duration: Any, kind: str) -> Fraction:
    if kind != "time":
        raise ValueError("a plain number, not a duration")
    if hasattr(duration, "to_timedelta64"):  # pandas, which also counts nanoseconds.
        duration = duration.to_timedelta64()
    if isinstance(duration, timedelta):
        return Fraction(duration // timedelta(microseconds=1), 10**6)
    unit, multiple = np.datetime_data(duration.dtype)
    if np.isnat(duration) or unit not in _NUMPY_SECONDS:
        raise ValueError("a duration with a unit of fixed length")
    return int(duration.astype(np.int64)) * multiple * _NUMPY_SECONDS[unit]


def _from_quantity(value: Any, unit: str, kind: str) -> Any:
    # Here case matters: these libraries also know mS and H.
    scales = units.SCALES.get(kind, {"": Decimal(1)})
    bare = getattr(value, "magnitude", getattr(value, "value", None))
    if (scale := scales.get(units.narrow(unit))) is None or bare is None:
        if kind in units.SCALES:
            raise ValueError(f"a plain number, or a {kind} in {units.symbols(kind)}")
        raise ValueError(f"a plain number, without the unit {unit}")
    if math.isnan(size := number(bare)):
        raise ValueError("one number")
    return size if scale == 1 else Decimal(repr(float(size))) * scale
