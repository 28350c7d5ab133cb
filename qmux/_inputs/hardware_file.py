"""A hardware file in TOML: `name = "value with unit"` lines, or values with their sources."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from qmux._inputs import by_node, checks
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.numerals import TYPED
from qmux._inputs.spelling import known_name, match_name
from qmux._inputs.text_files import Toml
from qmux.noise import T1T2
from qmux.parameters import BEST, MEMORY_TIMES, TUNABLE

# What stands under these headings counts as if it stood at the top.
_SECTIONS = ("values", "repeater", "hardware", "optics")
_TEXTS = ("description", "preset")
_REFERENCES = {"source": "sources", "reading": "readings"}
_OF_AN_ENTRY = ("value", "unit", "assumed", *_REFERENCES)
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")


class Entry(NamedTuple):
    value: Any
    """As it is written."""
    source: str = ""
    assumed: bool = False
    """Whether the preset's own source does not give it, so that `source` is only a reason."""
    reading: str = ""
    """How qmux reads the source, where the source's quantity is not exactly this parameter."""


class Datasheet(NamedTuple):
    """What one file says. Both tables are by parameter, with t1 and t2 for a T1T2 memory."""

    entries: dict[str, Entry]
    values: dict[str, Any]
    """The same values, read and checked one by one."""
    description: str = ""
    base: str = ""
    """The name or the path of the preset that it starts from."""
    left_out: tuple[str, ...] = ()
    """Of another tool's file, each thing that has no place in qmux."""


def read(path: Path, text: str) -> Datasheet:
    file, entries, values, texts = Toml(path, text), {}, {}, dict[str, str]()
    tables = {name: _references(file, name) for name in _REFERENCES.values()}
    for key, given in _lines(file.document):
        try:
            if name := match_name(key, _TEXTS):
                if not isinstance(given, str) or name in texts:
                    raise checks.refuse(name, given, "one text in quotes")
                texts[name] = given
                continue
            name, entry = _entry(key, given, tables)
            for each, value in _checked(name, entry.value).items():
                if each in entries:
                    raise ValueError(f"{each} is given twice")
                entries[each] = entry if each == name else entry._replace(value=value)
                values[each] = value
        except ValueError as error:
            raise file.error(key, error) from None
    if not (entries or "preset" in texts):
        raise ValueError(f'{path}: it gives no value. Write lines such as t2 = "1 s", without a #')
    return Datasheet(entries, values, texts.get("description", ""), texts.get("preset", ""))


def _references(file: Toml, heading: str) -> Mapping[str, str]:
    """A line that is added at the end of a file can slip under its last heading."""
    table = file.document.pop(heading, {})
    if not isinstance(table, Mapping):
        raise file.error(heading, f"{heading} must be a table, under the heading [{heading}]")
    cited = repr(file.document)
    for key, text in table.items():
        if not isinstance(text, str) or (repr(key) not in cited and _may_be_a_value(key, text)):
            raise file.error(key, f"{key} stands under [{heading}]: move it above that heading")
    return table


def _may_be_a_value(key: str, text: str) -> bool:
    return bool(match_name(key, [*KEYWORDS, *_TEXTS]) or re.match(r"[\d.]+ ?\S*$", text))


def _lines(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, given in table.items():
        if isinstance(given, Mapping) and match_name(key, _SECTIONS):
            yield from _lines(given)
        elif _is_by_node(key, given):
            for number, own in given.items():
                yield from ((by_node.name_of(number, name), value) for name, value in own.items())
        else:
            yield key, given


def _is_by_node(key: str, given: Any) -> bool:
    is_table = isinstance(given, Mapping) and all(isinstance(v, Mapping) for v in given.values())
    return is_table and bool(match_name(key, ["nodes"]))


def _entry(key: str, given: Any, tables: Mapping[str, Mapping[str, str]]) -> tuple[str, Entry]:
    """A unit may also follow the name in brackets, or be a field of its own."""
    written, unit = found.groups() if (found := _WITH_UNIT.fullmatch(key)) else (key, "")
    if place := by_node.parts(written):
        name = by_node.name_of(*place)
    elif isinstance(given, Mapping) and "value" not in given and not match_name(written, KEYWORDS):
        raise ValueError(f"unknown heading [{key}]: leave it out, as values need no heading")
    else:
        name = known_name(written, KEYWORDS)
    fields = {"value": given}
    if isinstance(given, Mapping) and any(match_name(each, _OF_AN_ENTRY) for each in given):
        fields = {known_name(k, _OF_AN_ENTRY, f"field of {name}"): v for k, v in given.items()}
    if "value" not in fields:
        raise ValueError(f"{name} has no value")
    value = fields["value"]
    for each in filter(None, [unit, fields.get("unit")]):
        value = f"{'; '.join(map(str, value)) if isinstance(value, list) else value} {each}"
    cited = {field: str(fields.get(field, "")) for field in _REFERENCES}
    source, reading = (tables[_REFERENCES[field]].get(text, text) for field, text in cited.items())
    return name, Entry(value, source, fields.get("assumed") is True, reading)


def _checked(name: str, value: Any) -> dict[str, Any]:
    """A memory and `nodes` are taken apart, so that a flag can replace one of their values."""
    if isinstance(value, str) and re.search(r"\.(py|npy)\b", value, re.IGNORECASE):
        raise checks.refuse(name, value, "in the file itself, which runs no code and opens no file")
    if place := by_node.parts(name):
        return {name: by_node.checked(*place, value, mark=TYPED)}
    if name == "nodes":
        return by_node.flat(by_node.read(value))
    if name in TUNABLE and str(value).strip().casefold() == BEST:
        return {name: BEST}
    checked = KEYWORDS[name].allowed.read(name, value, mark=TYPED)
    if isinstance(checked, T1T2):
        return {each: asdict(checked)[each] for each in MEMORY_TIMES}
    return {name: checked}
