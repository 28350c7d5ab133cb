"""The command and the Python that give what a page shows."""

import textwrap
from typing import Any

from experiments.exploring.settings import NO_PRESET, Settings
from experiments.writing.quoting import folded, quoted

_WIDTH = 88


def command(verb: str, settings: Settings, **more: object) -> str:
    preset = {} if settings.preset == NO_PRESET else {"preset": settings.preset}
    flags = preset | dict(settings.typed) | {name: str(value) for name, value in more.items()}
    words = (f"--{name.replace('_', '-')} {quoted(text)}" for name, text in flags.items())
    return textwrap.dedent(folded([f"qmux {verb}", *words], _WIDTH))


def python(function: str, settings: Settings, **more: Any) -> str:
    """`function` has its package in front, and takes the line and these keywords."""
    preset = [] if settings.preset == NO_PRESET else [settings.preset]
    line = call("qmux.preset" if preset else "qmux.Repeater", *preset, **settings.keywords())
    result = call(function, _Name("line"), **more)
    package = function.partition(".")[0]
    return f"import {package}\nimport qmux\n\nline = {line}\nresult = {result}\nprint(result)"


def call(function: str, *arguments: object, **keywords: object) -> str:
    parts = [*map(repr, arguments), *(f"{name}={value!r}" for name, value in keywords.items())]
    if len(text := f"{function}({', '.join(parts)})") < _WIDTH - len("result = "):
        return text
    return f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


class _Name(str):
    def __repr__(self) -> str:
        return str(self)
