"""The text of a hardware file: a template with every parameter, or only some values."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.writing.failures import has_failed
from experiments.writing.files import replacing, set_aside
from experiments.writing.values import all_given, with_its_unit
from qmux import Policy, Repeater
from qmux._inputs import by_node
from qmux._inputs.keywords import KEYWORDS
from qmux.presets import Entry

_WIDTH = 88
# These say how hardware is run or where it stands, so a template leaves them to the flags.
_NO_HARDWARE = (
    *("policy", "matching", "c_local", "c_memory", "m_right", "distill", "distillation", "timing"),
    *("repeaters", "positions", "sites", "losses", "stations", "nodes", "p_right", "p_segments"),
    "nesting",
)
_HOW_TO = (
    "A hardware file for qmux. Give it to any command with --preset, or to qmux.preset. A line "
    "that starts with # is not in use, and shows the default. Most defaults are ideal, so remove "
    "the # and fill in every value that you know. A value with a unit needs quotes."
)


def template(description: str, entries: Mapping[str, Entry], values: Mapping[str, Any]) -> str:
    """Every parameter of hardware with its meaning, by topic. Those in `values` are filled in."""
    lines = [*_comment(_HOW_TO), "", _assignment("description", description or "My chips")]
    lines += ["# Published hardware, or another file, can fill in what this one leaves out."]
    lines += ['# preset = "colour_centre"']
    names = [name for name in KEYWORDS if name in values or name not in _NO_HARDWARE]
    for topic in dict.fromkeys(KEYWORDS[name].topic for name in names):
        lines += ["", f"# ---- {topic} ----"]
        for name in (name for name in names if KEYWORDS[name].topic == topic):
            lines += ["", *_explained(name, entries.get(name), values)]
    lines += [_assignment(name, values[name]) for name in by_node.among(values)]
    return "\n".join(lines) + "\n"


def of_line(line: Repeater, description: str, remarks: Mapping[str, str]) -> str:
    """All that was given for it, some with a remark. A user's policy cannot be in a file."""
    values = all_given(line)
    values |= by_node.flat(values.pop("nodes", None))
    lines = [_assignment("description", description)]
    if isinstance(line.policy, Policy):
        lines += _comment(f"Give your own policy, {values.pop('policy').name}, as a flag.")
    lines += (
        _assignment(n, v) + f"  # {remarks.get(n)}" * (n in remarks) for n, v in values.items()
    )
    return "\n".join(lines) + "\n"


def write(text: str | None, path: Path) -> list[str]:
    """An earlier file that differs is set aside with a note, also if there is no new text."""
    notes = set_aside(path, unless=lambda: path.read_bytes() == (text or "").encode())
    if text and not has_failed(path):
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode())
    return notes


def _explained(name: str, entry: Entry | None, values: Mapping[str, Any]) -> Iterator[str]:
    declared = KEYWORDS[name]
    words = f" It is {declared.allowed.text}." * (declared.allowed.kind == "word")
    unset = f" Default: {declared.unset}." * bool(declared.unset)
    yield from _comment(declared.meaning + words + unset)
    if entry is None:
        default = declared.default if declared.default_text != declared.unset else None
        yield f"# {name} =" if default is None else f"# {_assignment(name, default)}"
        return
    if entry.source:
        yield from _comment(f"{'Assumed' if entry.assumed else 'Source'}: {entry.source}.")
    if entry.reading:
        yield from _comment(f"Our reading: {entry.reading}.")
    yield _assignment(name, entry.value if isinstance(entry.value, str) else values[name])


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _assignment(name: str, value: Any) -> str:
    """Every digit is kept, so that the file gives the very same line.

    >>> _assignment("t2", 0.085), _assignment("m", 4), _assignment("t1", float("inf"))
    ('t2 = "85 ms"', 'm = 4', 't1 = inf')
    """
    value = with_its_unit(name, value)
    return f"{name} = {json.dumps(value, ensure_ascii=False) if isinstance(value, str) else value}"
