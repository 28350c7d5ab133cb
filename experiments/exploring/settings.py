"""What a page is set to. It is only text, so that the address can hold all of it."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from experiments.reading.values import Parser
from experiments.running.point import Point
from experiments.writing.values import all_given, as_text, as_written
from qmux import Optics, Repeater, presets
from qmux._inputs import checks, overriding
from qmux._inputs.declaration import declarations
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.spelling import known_name
from qmux.nodes import largest_m
from qmux.parameters import BEST

# A larger line can take seconds before it even starts to simulate, and is for the command line.
LIMITS = {"m": 1024, "repeaters": 63}
_FIRST_KM = 50.0
NO_PRESET = "none"


class Refused(ValueError):
    """A bad value, and the parameter that has it, if that is known."""

    def __init__(self, error: object, name: str = "") -> None:
        super().__init__(str(error))
        self.name = name


@dataclass(frozen=True)
class Settings:
    preset: str = NO_PRESET
    typed: Mapping[str, str] = field(default_factory=dict)
    """What differs from the preset, as flags would give it."""
    names: str = ""
    """Of a route's places, as a JSON list."""

    @classmethod
    def of_address(cls, query: Mapping[str, str]) -> "Settings":
        typed = dict(query)
        return cls(typed.pop("preset", NO_PRESET), typed, typed.pop("names", ""))

    @classmethod
    def of_line(cls, line: Repeater, tuned: Collection[str] = ()) -> "Settings":
        """With every value spelt out, so that no file is needed to get the line back."""
        typed = {name: as_text(name, value) for name, value in all_given(line).items()}
        if "sites" in typed and line.repeaters:  # The route says how many there are.
            typed.pop("repeaters", None)
        places = (0.0, *(line.optics.sites or ()), line.optics.distance) if line.optics else ()
        names = json.dumps([line.names.get(km, "") for km in places]) if line.names else ""
        return cls(NO_PRESET, typed | dict.fromkeys(tuned, BEST), names)

    @property
    def address(self) -> str:
        names = {"names": self.names} if self.names else {}
        return "/?" + urlencode({"preset": self.preset, **self.typed, **names})

    @cached_property
    def values(self) -> dict[str, Any]:
        """Only parameters, and only values that name no file."""
        parser, values = Parser(folder=None), {}
        for name, text in self.typed.items():
            try:
                checks.choice("a name in the address", name, [known_name(name, KEYWORDS)])
                values[name] = parser.value(name, text)
            except ValueError as error:
                raise Refused(error, name) from None
        return values

    @cached_property
    def point(self) -> Point:
        values = dict(self.values)
        if checks.choice("preset", self.preset, [NO_PRESET, *presets.presets()]) != NO_PRESET:
            values["preset"] = self.preset
        point = Point.of(values | self._places())
        for name, size in (
            ("m", largest_m(point.repeater)),
            ("repeaters", point.repeater.repeaters),
        ):
            if size > (most := LIMITS[name]):
                allowed = f"at most {most} on this page. The command line goes further"
                raise Refused(checks.refuse(name, size, allowed), name)
        return point

    @property
    def line(self) -> Repeater:
        return self.point.repeater

    def with_value(self, name: str, text: str) -> "Settings":
        """Empty text takes a value back. A new one drops those that it takes the place of."""
        changed = replace(self, typed={**self.typed, name: text})
        if not text:
            return self.without([name])
        if "sites" not in self.typed:  # A route is too much to lose without a word.
            with suppress(ValueError):
                kept = overriding.merged(self.values, {name: changed.values[name]}, ())
                return changed.without(self.typed.keys() - {name, *kept})
        return changed

    def without(self, names: Collection[str]) -> "Settings":
        return replace(self, typed={n: text for n, text in self.typed.items() if n not in names})

    def taking(self, line: Repeater) -> "Settings":
        """Those of this line. The preset stays, if changing some of its values gives the line."""
        spelt_out, now = Settings.of_line(line), Settings.of_line(self.line, self.point.tuned).typed
        changes = {n: text for n, text in spelt_out.typed.items() if text != now.get(n)}
        short = self.without(now.keys() - spelt_out.typed.keys())
        short = replace(short, typed={**short.typed, **changes})
        with suppress(ValueError):
            if short.line.fingerprint == line.fingerprint and not short.point.tuned:
                return short
        return spelt_out

    def keywords(self) -> dict[str, Any]:
        """The values as Python takes them."""
        written = {name: as_written(value) for name, value in self.values.items()}
        is_plain = {n: isinstance(v, int | float) and v != float("inf") for n, v in written.items()}
        return {name: written[name] if is_plain[name] else self.typed[name] for name in written}

    def _places(self) -> dict[str, Any]:
        if not (self.names and {"sites", "distance"} <= self.values.keys()):
            return {}
        places = (0.0, *self.values["sites"], self.values["distance"])
        try:
            return {"_names": tuple(zip(places, map(str, json.loads(self.names)), strict=True))}
        except (ValueError, TypeError, RecursionError):
            raise Refused(
                "the names in the address do not fit the route's sites", "sites"
            ) from None


def with_a_distance(values: dict[str, Any]) -> dict[str, Any]:
    """A datasheet has optics but no fibre, so the page offers a first value for that slider."""
    given = {**(values["preset"].values if "preset" in values else {}), **values}
    lacks_one = given.keys() & declarations(Optics) and "distance" not in given
    return values | {"distance": _FIRST_KM} if lacks_one else values


FIRST = Settings("paper", {"m": "64", "c_local": BEST})
"""What a page starts with: the repeater of the paper's figure of the key rate."""
