"""How a parameter is declared, once, as a field of a dataclass.

Checks, fingerprints, flags, study files, summaries and the docs all read these declarations. A
field can also be a group: an object of its own, whose parameters stand beside the others everywhere
but in Python.
"""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from functools import cache
from typing import Any, NamedTuple, cast

from qmux._inputs import checks, units, written

REQUIRED: Any = MISSING


class Implied(float):
    """A number that the user did not give: a default, or what other parameters imply.

    Unlike a plain float it is still known as such after `dataclasses.replace`.
    """

    parameter = ""
    origin: object = None
    """Equal for values that were derived together, and None for a default."""

    def __set_name__(self, owner: type, name: str) -> None:
        """Python calls this for the default of a field."""
        self.parameter = name

    @classmethod
    def of(cls, parameter: str, value: float, origin: object = None) -> "Implied":
        implied = cls(value)
        implied.parameter, implied.origin = parameter, origin
        return implied

    def passed_to(self, parameter: str, checked: Any) -> Any:
        """For any other parameter than its own, it is a value like any other."""
        return self if parameter == self.parameter else checked


class ImpliedWord(str):
    """The same for a word."""


class Allowed(NamedTuple):
    """A kind of value with its range. See ranges.py."""

    kind: str
    """A kind of unit such as "time", or a form such as "word" or "state"."""
    text: str
    check: Callable[[str, Any], Any]
    """Takes a value without units, and returns its normal form or raises a ValueError."""
    several: bool = False
    """Whether one value is a list of this kind."""
    words: tuple[str, ...] = ()
    """What may be given in place of such a value."""

    def read(
        self, name: str, given: Any, unit: str = "", mark: str | None = checks.IN_PYTHON
    ) -> Any:
        """The one way in, from a keyword, a flag or a file: any text and unit, then the check.

        `unit` is that of a column or key, and `mark` the decimal mark of a file.
        """
        if self.words and isinstance(given, str) and given.strip()[:1].isalpha():
            return checks.word(name, given.strip(), self.words)
        return self.check(name, written.value(name, given, self.kind, unit, mark, self.several))


@dataclass(frozen=True)
class Declaration:
    default: Any
    allowed: Allowed
    meaning: str
    topic: str
    unset: str = ""
    """What a default of None stands for."""
    group: str = ""
    """The field whose object holds this parameter, if there is one."""

    @property
    def default_text(self) -> str:
        """As a flag would give it, or in words."""
        if self.default is None or self.default is REQUIRED:
            return self.unset
        if isinstance(self.default, str):
            return self.default
        return units.text(self.default, self.allowed.kind)


def parameter(default: Any, allowed: Allowed, meaning: str, topic: str, unset: str = "") -> Any:
    declared = Declaration(default, allowed, meaning, topic, unset)
    return field(default=default, metadata={"declared": declared})


def group(kind: type) -> Any:
    """A field that holds None, or an object of this declared class."""
    return field(default=None, metadata={"group": kind})


def declarations(cls: Any) -> dict[str, Declaration]:
    """Every parameter of a class by name, with those of its groups."""
    return _declarations(cls)


@cache
def _declarations(cls: Any) -> dict[str, Declaration]:
    found: dict[str, Declaration] = {}
    for each in fields(cls):
        if kind := each.metadata.get("group"):
            found |= {n: replace(d, group=each.name) for n, d in declarations(kind).items()}
        else:
            found[each.name] = each.metadata["declared"]
    return found


# Most values of a copy are the very objects that were checked for its original. Skipping those
# saves a fifth of the time of a copy, and a search makes thousands.
_LAST_CHECKED: dict[Field[Any], Any] = {}


def check_fields(instance: Any) -> None:
    """Bring each field of a frozen instance to its normal form."""
    for each in fields(instance):
        value = getattr(instance, each.name)
        if kind := each.metadata.get("group"):
            if not (value is None or isinstance(value, kind)):
                raise checks.refuse(each.name, value, f"a qmux.{kind.__name__}, or None")
        elif not _is_normal_already(each, value):
            checked = each.metadata["declared"].allowed.read(each.name, value)
            if isinstance(value, Implied):
                checked = value.passed_to(each.name, checked)
            object.__setattr__(instance, each.name, checked)
            _LAST_CHECKED[each] = checked


def _is_normal_already(each: Field[Any], value: Any) -> bool:
    latest = _LAST_CHECKED.get(each, each.default)
    return value is latest or value is each.default or isinstance(value, ImpliedWord)


def flat_values(instance: Any) -> dict[str, Any]:
    """Every parameter's value by name. Those of a group that is None are left out."""
    holders = {
        name: getattr(instance, declared.group) if declared.group else instance
        for name, declared in declarations(type(instance)).items()
    }
    return {name: getattr(holder, name) for name, holder in holders.items() if holder is not None}


def given_values(instance: Any) -> dict[str, Any]:
    """Those of `flat_values` that the user gave, as far as a default can be told from them."""
    declared = declarations(type(instance))
    return {
        name: value
        for name, value in flat_values(instance).items()
        if _was_given(value, declared[name].default)
    }


def _was_given(value: Any, default: Any) -> bool:
    implied = Implied, ImpliedWord
    return not isinstance(value, implied) and (isinstance(default, implied) or value != default)


def nested(cls: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `cls` for flat `values`. A group's parameters make it, or change it."""
    keywords = dict(values)
    for name, kind in _groups(cls).items():
        members = declarations(kind)
        if not (given := {each: keywords.pop(each) for each in members if each in keywords}):
            continue
        if isinstance(whole := keywords.get(name), kind):
            keywords[name] = replace(cast(Any, whole), **given)
        elif whole is None:
            for each, declared in members.items():
                if declared.default is REQUIRED and each not in given:
                    raise ValueError(f"{next(iter(given))} needs {each}, which is not given")
            keywords[name] = kind(**given)
    return keywords


@cache
def _groups(cls: Any) -> dict[str, type]:
    return {each.name: each.metadata["group"] for each in fields(cls) if "group" in each.metadata}


def as_call(instance: Any) -> str:
    """With only what was given, since other defaults may be out of use, or replaced by optics."""
    given = (
        f"{each.name}={value!r}"
        for each in fields(instance)
        if _was_given(value := getattr(instance, each.name), each.default)
    )
    return f"{type(instance).__name__}({', '.join(given)})"


def describe(cls: Any) -> str:
    """The parameters, for the end of a class's docstring."""
    entries = []
    for each in fields(cls):
        if kind := each.metadata.get("group"):
            head, text = f"a qmux.{kind.__name__}, default None", kind.__doc__.partition("\n")[0]
        else:
            declared = each.metadata["declared"]
            default = f"default {declared.default_text}" if declared.default_text else "required"
            head, text = f"{declared.allowed.text}; {default}", declared.meaning
        entries.append(f"{each.name} : {head}\n    {text}")
    return textwrap.indent("\n".join(["", "Parameters", "----------", *entries, ""]), "    ")
