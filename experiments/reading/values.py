"""From a flag, a cell or a TOML value to the value of a parameter."""

import ast
import re
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.reading import numbers, user_code
from experiments.reading.vocabulary import TERMS, known_name
from experiments.running.settings import BEST, TUNABLE
from qmux import T1T2, Noise, Policy, bell_diagonal, checks
from qmux.policy import checked_policy
from qmux.units import narrow

_BELL_STATES = ("psi_minus", "psi_plus", "phi_minus", "phi_plus")
# Two threads that redirect the output at once could leave it redirected.
_REDIRECTING = threading.RLock()


class Parser:
    """Paths are relative to `folder`. `mark` is the decimal mark, as in `numbers.number`."""

    def __init__(self, folder: Path = Path(), mark: str | None = numbers.TYPED) -> None:
        self._folder, self._mark = folder, mark
        self._modules: dict[Path, dict[str, Any]] = {}

    def value(self, name: str, given: Any, unit: str = "", kind: str | None = None) -> Any:
        """Ranges are left to whatever takes the value."""
        if name in TUNABLE and isinstance(given, str) and narrow(given).strip().casefold() == BEST:
            return BEST
        kind = kind or TERMS[name].kind
        try:
            if name in TERMS and TERMS[name].several:
                return [self._convert(kind, each, unit) for each in self._items(given)]
            return self._convert(kind, given, unit)
        except ValueError as error:
            if str(error).startswith(name):
                raise
            raise ValueError(f"{name} = {given!r}: {error}") from None

    def _items(self, given: Any) -> list[Any]:
        """The values of a list, or of text such as "60 km; 140 km"."""
        if not isinstance(given, str):
            return list(given) if np.iterable(given) else [given]
        separators = ";" if self._mark == "," else ";,"
        return re.split(rf"\s*[{separators}]\s*|\s+(?=[\d.])", narrow(given).strip(" []()"))

    def _convert(self, kind: str, given: Any, unit: str) -> Any:
        if kind == "text":
            return str(given)
        if isinstance(given, Path):
            given = str(given)
        if kind in ("noise", "state") and isinstance(given, str) and "=" in narrow(given):
            given = _pairs(narrow(given))
        if isinstance(given, dict) and kind in ("noise", "state"):
            return self._noise(given) if kind == "noise" else self._mixture(given)
        if unit and isinstance(given, int | float):
            return numbers.number(repr(given), kind, unit)
        if not isinstance(given, str):
            return given
        word = narrow(given).strip().casefold()
        if kind == "policy" and ":" in given:
            return self._policy(given.strip())
        if kind == "policy" and word.endswith(".py"):
            raise ValueError(f"name the function too, as in {given}:my_policy")
        if kind == "state":
            return None if word == "singlet" else self._matrix(given.strip())
        if kind in ("policy", "word", "noise"):
            return word
        return numbers.number(given, kind, unit, self._mark)

    def _noise(self, given: dict[str, Any]) -> Noise | T1T2:
        names = ("t1", "t2", "x", "y", "z", "damping")
        raw = {known_name(key, names): value for key, value in given.items()}
        if set(raw) == {"t1", "t2"}:
            return T1T2(**{key: self._convert("time", value, "") for key, value in raw.items()})
        if set(raw) & {"t1", "t2"}:
            raise ValueError("give both t1 and t2, or else the rates x, y, z and damping")
        return Noise(**{key: self._convert("number", value, "") for key, value in raw.items()})

    def _mixture(self, given: dict[str, Any]) -> Any:
        weights = {
            known_name(key, ("fidelity", *_BELL_STATES)): checks.fraction(
                key, self._convert("fraction", value, "")
            )
            for key, value in given.items()
        }
        if "fidelity" in weights:
            if len(weights) > 1:
                raise ValueError("give either a fidelity or the weights of the Bell states")
            rest = (1 - weights["fidelity"]) / 3
            weights = dict.fromkeys(_BELL_STATES, rest) | {"psi_minus": weights["fidelity"]}
        return bell_diagonal(**weights)

    def _matrix(self, text: str) -> Any:
        try:
            if text.lower().endswith(".npy"):
                return np.load(self._folder / text, allow_pickle=False)
            if narrow(text).startswith("["):
                return ast.literal_eval(_with_commas(narrow(text)))
        except OSError as error:
            raise ValueError(f"cannot read it: {error.strerror}") from None
        except (SyntaxError, TypeError, ValueError, EOFError):
            raise ValueError("it is not a matrix or a ket of numbers") from None
        raise ValueError(
            "give fidelity=0.97, Bell weights as psi_minus=1, a matrix, a ket or a .npy file"
        )

    def _policy(self, text: str) -> Policy:
        file, _, name = text.rpartition(":")
        path = self._folder / file
        if not path.is_file():
            raise ValueError(f"there is no file {path}")
        if path not in self._modules:
            self._modules[path] = _run(path)
        functions = {
            key: value
            for key, value in self._modules[path].items()
            if callable(value) or isinstance(value, Policy)
        }
        if name not in functions:
            raise ValueError(f"{file} has no function or Policy named {name!r}")
        policy = checked_policy(functions[name])
        assert isinstance(policy, Policy)
        return replace(policy, function=partial(_aside, policy.function), name=text)


def _run(path: Path) -> dict[str, Any]:
    """Like a script, the file can import the modules beside it."""
    try:
        return dict(_aside(user_code.run, path))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} raises {type(error).__name__}: {error}") from error


def _aside(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a user's code prints must not mix with the results."""
    with _REDIRECTING, redirect_stdout(sys.stderr):
        return function(*arguments)


def _with_commas(text: str) -> str:
    """An array as NumPy prints it, as a Python list.

    >>> _with_commas("[[0. +0.j  0.5-0.5j] [1 -1]]")
    '[[0.+0.j,0.5-0.5j],[1,-1]]'
    """
    if "," in text:
        return text
    text = re.sub(r"(?<=[\d.])\s+(?=[+-][\d.e+-]+j)", "", text)
    return re.sub(r"(?<=[\d.j\]])\s+(?=[-+\d.\[])", ",", text)


def _pairs(text: str) -> dict[str, str]:
    """The pairs of "t1=2 s; t2=1 s", whatever separates them."""
    before, *rest = re.split(r"[\s;,]*\b([A-Za-z][\w-]*)\s*=\s*", text)
    pairs = dict(zip(rest[::2], (value.strip(" ;,") for value in rest[1::2]), strict=True))
    if before.strip() or 2 * len(pairs) < len(rest) or not pairs:
        raise ValueError("it must be a list of distinct pairs, such as a=1; b=2")
    return pairs
