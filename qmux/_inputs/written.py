"""Values as people write them: numbers with units, lists, memories and states."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from qmux._inputs import checks, numerals, units
from qmux._inputs.spelling import known_name, narrow
from qmux.noise import T1T2, Noise

_BELL_STATES = ("psi_minus", "psi_plus", "phi_minus", "phi_plus")


def value(
    name: str, given: Any, kind: str, unit: str, mark: str | None, several: bool = False
) -> Any:
    """`given` without text and units. Its range is left to a check. See `Allowed.read`."""
    within = numerals.TYPED if mark == checks.IN_PYTHON and isinstance(given, str) else mark
    if several:
        items = _explained(name, given, lambda: _items(given, within))
        return [value(name, item, kind, unit, within) for item in items]
    if kind == "number" or kind in units.KINDS:
        return checks.in_base_unit(name, given, kind, unit, mark)
    if kind == "noise" and isinstance(given, str | Mapping):
        return _explained(name, given, lambda: _noise(given, within))
    if kind == "state" and isinstance(given, str | Mapping):
        return _explained(name, given, lambda: _state(given, within))
    return given


def _explained(name: str, given: Any, read: Any) -> Any:
    try:
        return read()
    except ValueError as error:
        if str(error).startswith(name):
            raise
        raise ValueError(f"{name} = {given!r}: {error}") from None


def _items(given: Any, mark: str | None) -> list[Any]:
    """The values of a list. In text, a unit after the last one alone is that of them all.

    >>> _items("61, 118, 201 km", numerals.TYPED)
    ['61 km', '118 km', '201 km']
    """
    if not isinstance(given, str):
        try:
            return list(given)
        except TypeError:
            return [given]
    if given.strip() == "[]":
        return []
    separators = ";" if mark == "," else ";,"
    items = re.split(rf"\s*[{separators}]\s*|\s+(?=[\d.])", narrow(given).strip(" []()"))
    *others, last = (numerals.unit_in(item) for item in items)
    if last and not any(others):
        return [f"{item} {last}" for item in items[:-1]] + items[-1:]
    if any(others) and "" in (*others, last):
        raise ValueError("some values have a unit and some have none: give each one its unit")
    return items


def _noise(given: str | Mapping[str, Any], mark: str | None) -> str | Noise | T1T2:
    if isinstance(given, str) and "=" not in narrow(given):
        return given
    pairs = named_values(given, ("t1", "t2", "x", "y", "z", "damping"))
    kind = "time" if pairs.keys() & {"t1", "t2"} else "number"
    if kind == "time" and pairs.keys() != {"t1", "t2"}:
        raise ValueError("give both t1 and t2, or else the rates x, y, z and damping")
    numbers = {key: value(key, each, kind, "", mark) for key, each in pairs.items()}
    return T1T2(**numbers) if kind == "time" else Noise(**numbers)


def _state(given: str | Mapping[str, Any], mark: str | None) -> Any:
    from qmux.states import bell_diagonal  # It loads NumPy.

    if isinstance(given, str) and "=" not in (text := narrow(given).strip()):
        return None if text.casefold() == "singlet" else _matrix(text)
    weights = {
        key: checks.fraction(key, value(key, each, "fraction", "", mark))
        for key, each in named_values(given, ("fidelity", *_BELL_STATES)).items()
    }
    if "fidelity" in weights:
        if len(weights) > 1:
            raise ValueError("give either a fidelity or the weights of the Bell states")
        rest = (1 - weights["fidelity"]) / 3
        weights = dict.fromkeys(_BELL_STATES, rest) | {"psi_minus": weights["fidelity"]}
    return bell_diagonal(**weights)


def _matrix(text: str) -> Any:
    if not text.startswith("["):
        raise ValueError(
            "give fidelity=0.97, Bell weights as psi_minus=1, a matrix, a ket or a .npy file"
        )
    try:
        return ast.literal_eval(_with_commas(text))
    except (SyntaxError, TypeError, ValueError):
        raise ValueError("it is not a matrix or a ket of numbers") from None


def _with_commas(text: str) -> str:
    """An array as NumPy prints it, as a Python list.

    >>> _with_commas("[[0. +0.j  0.5-0.5j] [1 -1]]")
    '[[0.+0.j,0.5-0.5j],[1,-1]]'
    """
    if "," in text:
        return text
    text = re.sub(r"(?<=[\d.])\s+(?=[+-][\d.e+-]+j)", "", text)
    return re.sub(r"(?<=[\d.j\]])\s+(?=[-+\d.\[])", ",", text)


def named_values(given: str | Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Those of a table, or of text such as "t1=2 s; t2=1 s", whatever separates them."""
    before, pairs = "", list(given.items()) if isinstance(given, Mapping) else []
    if isinstance(given, str):
        before, *rest = re.split(r"[\s;,]*\b([A-Za-z][\w-]*)\s*=\s*", narrow(given))
        pairs = [(key, text.strip(" ;,")) for key, text in zip(rest[::2], rest[1::2], strict=True)]
    named = {known_name(str(key), names): each for key, each in pairs}
    if before.strip() or len(named) < len(pairs) or not pairs:
        raise ValueError("it must be a list of distinct pairs, such as a=1; b=2")
    return named
