"""The value of `nodes`: what single repeaters have of their own, however it is written.

Outside Python, one such value has a name like `nodes.2.m`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any

from qmux._inputs import checks, numerals
from qmux._inputs.declaration import Declaration, declarations
from qmux._inputs.spelling import known_name, narrow
from qmux.parameters import MEMORY_TIMES, OF_A_NODE, Parameters

_DECLARED = declarations(Parameters) | MEMORY_TIMES
_NAME = re.compile(r"\s*nodes?\s*\.\s*([^.\s]+)\s*\.\s*(\S.*?)\s*", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"(?:^|[\s;,]+)(?:nodes?\.)?(\d+)\.([a-z][\w-]*)\s*=\s*", re.IGNORECASE)
_FORM = 'a table such as {2: {"m": 32}}, or text such as "2.m=32; 3.t2=1 s"'


class ByNode(Mapping[int, Mapping[str, Any]]):
    """Checked values by the repeater's number and the parameter's name. It never changes."""

    def __init__(self, values: Mapping[int, Mapping[str, Any]]) -> None:
        self._values = {
            number: {name: own[name] for name in OF_A_NODE if name in own}
            for number, own in sorted(values.items())
        }

    def __getitem__(self, number: int) -> Mapping[str, Any]:
        return MappingProxyType(self._values[number])

    def __iter__(self) -> Iterator[int]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple((number, *own.items()) for number, own in self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def name_of(number: int, parameter: str) -> str:
    return f"nodes.{number}.{parameter}"


def parts(name: str) -> tuple[int, str] | None:
    """The number and the parameter in a name like this one. None for any other name.

    >>> parts("Nodes.2.T-gate"), parts("m")
    ((2, 't_gate'), None)
    """
    if not (match := _NAME.fullmatch(narrow(name))):
        return None
    number = _number(match[1])
    return number, _parameter(number, match[2])


def declared(name: str) -> Declaration | None:
    """Of a parameter of the line, or of a node."""
    return _DECLARED.get(plain_name(name))


def plain_name(name: str) -> str:
    """The parameter alone, if the name is that of a node's."""
    return match[2] if (match := _NAME.fullmatch(name)) else name


def among(names: Iterable[Any]) -> list[str]:
    """Those of the names that are a node's."""
    return [name for name in names if isinstance(name, str) and _NAME.fullmatch(name)]


def flat(nodes: Mapping[int, Mapping[str, Any]] | None) -> dict[str, Any]:
    """
    >>> flat({2: {"m": 32}})
    {'nodes.2.m': 32}
    """
    return {
        name_of(number, name): value
        for number, own in (nodes or {}).items()
        for name, value in own.items()
    }


def gathered(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, with those like `nodes.2.m` put into `nodes`, where they take precedence."""
    single = {name: found for name in values if name not in _DECLARED and (found := parts(name))}
    if not single:
        return dict(values)
    nodes = {number: dict(own) for number, own in (read(values.get("nodes")) or {}).items()}
    for name, (number, parameter) in single.items():
        nodes.setdefault(number, {})[parameter] = values[name]
    return {name: value for name, value in values.items() if name not in single} | {"nodes": nodes}


def read(given: Any) -> ByNode | None:
    """From nested tables or from text. None if no node has anything of its own."""
    if given is None or isinstance(given, ByNode):
        return given
    mark = numerals.TYPED if isinstance(given, str) else checks.IN_PYTHON
    nodes: dict[int, dict[str, Any]] = {}
    for (number, parameter), value in _entries(given).items():
        nodes.setdefault(number, {})[parameter] = checked(number, parameter, value, mark=mark)
    return ByNode(nodes) if nodes else None


def as_given(given: Any) -> dict[str, Any]:
    """Each value of `nodes` under its own name, and not yet read.

    >>> as_given("2.m=32; 3.t2=1 s")
    {'nodes.2.m': '32', 'nodes.3.t2': '1 s'}
    """
    return {name_of(*place): value for place, value in _entries(given).items()}


def checked(
    number: int, parameter: str, value: Any, unit: str = "", mark: str | None = checks.IN_PYTHON
) -> Any:
    if value is None and parameter == "local_state":
        return None  # The singlet.
    with naming(number):
        return _DECLARED[parameter].allowed.read(parameter, value, unit, mark)


@contextmanager
def naming(number: int) -> Iterator[None]:
    """Say in which node a value is refused."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"node {number}: {error}") from None


def _entries(given: Any) -> dict[tuple[int, str], Any]:
    """The values by node and parameter."""
    entries = {}
    for key, name, value in _written(given):
        place = (number := _number(key)), _parameter(number, name)
        if place in entries:
            raise ValueError(f"{name_of(*place)} is given twice")
        entries[place] = value
    return entries


def _written(given: Any) -> list[tuple[Any, Any, Any]]:
    """Each node, parameter and value, as they were written."""
    if isinstance(given, str):
        before, *rest = _ASSIGNMENT.split(narrow(given).strip(" ;,"))
        if not before:
            return list(zip(rest[::3], rest[1::3], rest[2::3], strict=True))
    elif isinstance(given, Mapping) and all(isinstance(own, Mapping) for own in given.values()):
        return [(key, name, value) for key, own in given.items() for name, value in own.items()]
    raise checks.refuse("nodes", given, _FORM)


def _number(key: Any) -> int:
    try:
        return checks.whole("node", int(key) if isinstance(key, str) else key, 1)
    except ValueError:
        shown = repr(key) if isinstance(key, str) and not key.isdecimal() else key
        raise ValueError(
            f"there is no node {shown}: nodes takes the repeaters by their number from 1"
        ) from None


def _parameter(number: int, name: Any) -> str:
    with naming(number):
        parameter = known_name(str(name), _DECLARED, "parameter")
        if parameter not in OF_A_NODE:
            raise ValueError(
                f"{parameter} belongs to the whole line. A repeater can have its own "
                + ", ".join(OF_A_NODE)
            )
    return parameter
