"""The value of `nesting`, however it is written."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from qmux._inputs import checks
from qmux._inputs.spelling import narrow

MOST_LEVELS = 16
NONE = "none"
_FORM = 'lengths with their levels, such as {4: 1, 8: 1} or "4: 1, 8: 1", or none'
_ENTRY = re.compile(r"(\d+)\s*[:=]\s*(\d+)")


class Nesting(Mapping[int, int]):
    """The levels of distillation for each length of link, shortest first. It never changes."""

    def __init__(self, levels: Mapping[int, int]) -> None:
        self._levels = dict(sorted(levels.items()))

    def __getitem__(self, length: int) -> int:
        return self._levels[length]

    def __iter__(self) -> Iterator[int]:
        return iter(self._levels)

    def __len__(self) -> int:
        return len(self._levels)

    def __hash__(self) -> int:
        return hash(tuple(self._levels.items()))

    def __repr__(self) -> str:
        return repr(self._levels)

    def __str__(self) -> str:
        """As a flag takes it. A comma would split a cell of some CSV files."""
        return "; ".join(f"{length}: {levels}" for length, levels in self.items())


def read(name: str, given: Any) -> Nesting | None:
    """From a table or from text. None if no length has any level.

    >>> read("nesting", "8: 1, 4: 2, 3: 0"), read("nesting", "none")
    ({4: 2, 8: 1}, None)
    """
    if given is None or isinstance(given, Nesting):
        return given
    levels: dict[int, int] = {}
    for key, value in _entries(name, given):
        length = checks.whole(f"a length in {name}", _as_number(key), 0)
        if length in levels:
            raise ValueError(f"{name} gives the length {length} twice")
        of_length = f"the levels of length {length} in {name}"
        levels[length] = checks.whole(of_length, _as_number(value), 0, MOST_LEVELS)
    nesting = Nesting({length: count for length, count in levels.items() if count})
    _check_lengths(name, nesting)
    return nesting or None


def _entries(name: str, given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, str):
        text = re.sub(r"""["'{}]""", " ", narrow(given))
        if _ENTRY.sub("", text).strip(" ,;\t") == "" or text.strip().casefold() == NONE:
            return _ENTRY.findall(text)
    raise checks.refuse(name, given, _FORM)


def _as_number(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.strip().isdecimal() else value


def _check_lengths(name: str, nesting: Nesting) -> None:
    if nesting and min(nesting) < 2:
        raise ValueError(
            f"{name} takes lengths of at least 2 segments, not {min(nesting)}. To distil the links "
            "of single segments, give distill"
        )
    for shorter, longer in pairwise(nesting):
        if longer % shorter:
            raise ValueError(
                f"in {name}, each length must be a multiple of the one before it, but {shorter} "
                f"does not divide {longer}"
            )
