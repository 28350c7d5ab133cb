"""Range checks that return the value in its normal form, or name what is wrong with it."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real


def refuse(name: str, value: object, allowed: str) -> ValueError:
    """The one-line error for a bad value."""
    shown = str(value) if isinstance(value, Real) else " ".join(repr(value).split())
    if len(shown) > 60:
        shown = shown[:57] + "..."
    return ValueError(f"{name} = {shown} is not allowed: it must be {allowed}")


def real(name: str, value: object, allowed: str, accept: Callable[[float], bool]) -> float:
    """`value` as a float, if it is a number that `accept` takes. NaN fails every comparison."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value) + 0.0  # Adding zero turns -0.0 into 0.0.
        except OverflowError:
            number = math.nan
        if accept(number):
            return number
    raise refuse(name, value, allowed)


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """`value` as an int.

    >>> whole("m", 16.0, 1)
    16
    """
    span = f"of at least {least}" if most == math.inf else f"from {least} to {int(most):,}"
    number = real(
        name, value, f"a whole number {span}", lambda x: x.is_integer() and least <= x <= most
    )
    return int(value) if isinstance(value, Integral) else int(number)


def cutoff(name: str, value: object, least: int) -> float:
    """A whole number, or infinity for no cutoff."""
    number = real(
        name,
        value,
        f"a whole number of at least {least}, or inf",
        lambda x: x == math.inf or (x.is_integer() and x >= least),
    )
    return number if number == math.inf else int(number)


def success_probability(name: str, value: object) -> float:
    return real(name, value, "in (0, 1]", lambda x: 0 < x <= 1)


def fraction(name: str, value: object) -> float:
    return real(name, value, "in [0, 1]", lambda x: 0 <= x <= 1)


def lifetime(name: str, value: object) -> float:
    return real(name, value, "greater than 0, or inf", lambda x: x > 0)


def positive(name: str, value: object) -> float:
    return real(name, value, "finite and greater than 0", lambda x: 0 < x < math.inf)


def non_negative(name: str, value: object) -> float:
    return real(name, value, "finite and at least 0", lambda x: 0 <= x < math.inf)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    raise refuse(name, value, "one of " + ", ".join(options))
