"""Range checks that return the value in its normal form, or name what is wrong with it."""

import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any

from qmux.units import RESIDUE, ROUNDING

Check = Callable[[str, object], float]


def refuse(name: str, value: object, allowed: str) -> ValueError:
    """The one-line error for a bad value."""
    shown = str(value) if isinstance(value, Real) else " ".join(repr(value).split())
    if len(shown) > 60:
        shown = shown[:57] + "..."
    return ValueError(f"{name} = {shown} is not allowed: it must be {allowed}")


def real(name: str, value: object, allowed: str, accept: Callable[[float], bool]) -> float:
    """`value` as a float, if it is a number that `accept` takes. NaN fails every comparison."""
    if accept(number := _float(_number(name, value))):
        return number
    raise refuse(name, value, allowed)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """`value` as an int.

    >>> whole("m", 16.0, 1), whole("c_memory", 0.7 / 1e-3, 0)
    (16, 700)
    """
    count = value if type(value) is int else _nearest_whole(_number(name, value))
    if count is not None and least <= count <= most:
        return count
    span = f"of at least {least}" if most == math.inf else f"from {least} to {int(most):,}"
    raise refuse(name, value, f"a whole number {span}")


def cutoff(name: str, value: object, least: int) -> float:
    """A whole number, or infinity for no cutoff."""
    number = _number(name, value)
    if _float(number) == math.inf:
        return math.inf
    if (count := _nearest_whole(number)) is not None and count >= least:
        return int(float(count))  # The engines and the store hold a cutoff as a float.
    raise refuse(name, value, f"a whole number of at least {least}, or inf")


def success_probability(name: str, value: object) -> float:
    return min(real(name, value, "in (0, 1]", lambda x: 0 < x <= 1 + ROUNDING), 1.0)


def fraction(name: str, value: object) -> float:
    number = real(name, value, "in [0, 1]", lambda x: -ROUNDING <= x <= 1 + ROUNDING)
    return min(max(number, 0.0), 1.0)


def lifetime(name: str, value: object) -> float:
    return real(name, value, "greater than 0, or inf", lambda x: x > 0)


def positive(name: str, value: object) -> float:
    return real(name, value, "finite and greater than 0", lambda x: 0 < x < math.inf)


def non_negative(name: str, value: object) -> float:
    return max(real(name, value, "finite and at least 0", lambda x: -RESIDUE <= x < math.inf), 0.0)


def with_unit(kind: str, check: Check) -> Check:
    """`check`, for a value that may bring its own unit of this kind.

    >>> with_unit("time", positive)("t_long", "2 ms")
    0.002
    """

    def converted(name: str, value: object) -> float:
        number = _float(_number(name, value, kind))
        return check(name, value if type(value) is int or math.isnan(number) else number)

    return converted


def choice(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    raise refuse(name, value, "one of " + ", ".join(options))


def _number(name: str, value: object, kind: str = "number") -> Any:
    if type(value) in (int, float):
        return value
    from qmux import scalars  # It loads NumPy, which plain numbers do not need.

    try:
        return scalars.number(value, kind)
    except ValueError as error:
        raise refuse(name, value, str(error)) from None


def _float(number: Any) -> float:
    try:
        return float(number) + 0.0  # Adding zero turns -0.0 into 0.0.
    except OverflowError:
        return math.nan


def _nearest_whole(number: Any) -> int | None:
    """The whole number from which `number` differs by a rounding error at most, if there is one."""
    if not math.isfinite(size := _float(number)):
        return None
    count = int(number)  # Not through a float, which would change a long seed.
    if count == number:
        return count
    count = round(size)
    # Of a large number even a half is a small share, so there only the last bits may be off.
    last_bits = ROUNDING if getattr(number, "dtype", None) == "float32" else RESIDUE
    slack = max(min(ROUNDING * abs(count), 1e-3), min(last_bits * abs(count), 0.1), 1e3 * RESIDUE)
    return count if abs(size - count) <= slack and abs(size) < 2**52 else None
