"""How a parameter is declared, once, as a field of a dataclass.

Checks, fingerprints, flags, study files, summaries and the docs all read these declarations. A
field can also be a group: an object of its own, whose parameters stand beside the others everywhere
but in Python.
"""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from typing import Any, NamedTuple

from qmux import checks, units

REQUIRED: Any = MISSING


class Implied(float):
    """A number that the user did not give: a default, or what other parameters imply.

    Unlike a plain float it is still known as such after `dataclasses.replace`.
    """

    parameter = ""

    @classmethod
    def of(cls, parameter: str, value: float) -> "Implied":
        implied = cls(value)
        implied.parameter = parameter
        return implied

    def passed_to(self, parameter: str, checked: Any) -> Any:
        """For any other parameter than its own, it is a value like any other."""
        return self if parameter == self.parameter else checked


class Allowed(NamedTuple):
    """A kind of value with its range. See ranges.py."""

    kind: str
    """A kind of unit such as "time", or a form such as "word" or "state"."""
    text: str
    check: Callable[[str, Any], Any]
    """Returns the value in its normal form, or raises a ValueError that names the parameter."""
    several: bool = False
    """Whether one value is a list of this kind."""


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


def check_fields(instance: Any) -> None:
    """Bring each field of a frozen instance to its normal form."""
    for each in fields(instance):
        value = getattr(instance, each.name)
        if kind := each.metadata.get("group"):
            if not (value is None or isinstance(value, kind)):
                raise checks.refuse(each.name, value, f"a qmux.{kind.__name__}, or None")
        elif value is not each.default:
            checked = each.metadata["declared"].allowed.check(each.name, value)
            if isinstance(value, Implied):
                checked = value.passed_to(each.name, checked)
            object.__setattr__(instance, each.name, checked)


def flat_values(instance: Any) -> dict[str, Any]:
    """Every parameter's value by name. Those of a group that is None are left out."""
    holders = {
        name: getattr(instance, declared.group) if declared.group else instance
        for name, declared in declarations(type(instance)).items()
    }
    return {name: getattr(holder, name) for name, holder in holders.items() if holder is not None}


def nested(cls: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `cls` for flat `values`. Naming any parameter of a group makes the group."""
    keywords = dict(values)
    for each in fields(cls):
        members = declarations(kind) if (kind := each.metadata.get("group")) else {}
        if given := {name: keywords.pop(name) for name in members if name in keywords}:
            for name, declared in members.items():
                if declared.default is REQUIRED and name not in given:
                    raise ValueError(f"{next(iter(given))} needs {name}, which is not given")
            keywords[each.name] = each.metadata["group"](**given)
    return keywords


def as_call(instance: Any) -> str:
    """With only what was given, since other defaults may be out of use, or replaced by optics."""
    given = (
        f"{each.name}={value!r}"
        for each in fields(instance)
        if not isinstance(value := getattr(instance, each.name), Implied) and value != each.default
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
