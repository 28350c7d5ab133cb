"""Hardware to start from: a user's own file, or a published one from preset_data/."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from qmux._inputs import checks, flat, hardware_file, overriding, text_files
from qmux._inputs.declaration import declarations
from qmux._inputs.hardware_file import Datasheet, Entry
from qmux.optics import Optics
from qmux.parameters import BEST, TUNABLE
from qmux.repeater import Repeater

__all__ = ["Entry", "Preset", "load", "preset", "presets"]

_YAML = {".yaml", ".yml"}


@dataclass(frozen=True)
class Preset:
    description: str
    entries: dict[str, Entry]
    """By parameter, with t1 and t2 for a T1T2 memory."""
    values: dict[str, Any]
    """The same values, read and checked one by one."""
    left_out: tuple[str, ...] = ()
    """Of another tool's file, each thing that has no place in qmux."""
    files: dict[Path, bytes] = field(default_factory=dict, repr=False)
    """The user's file, and then those that it starts from."""

    def overridden(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Its values and these. An override also drops those that it would contradict."""
        assumed = [name for name, entry in self.entries.items() if entry.assumed]
        return overriding.merged(self.values, overrides, assumed)

    def line(self, overrides: Mapping[str, Any]) -> Repeater:
        """A value of its own that the overrides leave nothing to do is left out."""
        values = self.overridden(overrides)
        own = (values.keys() & self.values.keys()) - overriding.flat(overrides).keys()
        while True:
            try:
                return flat.build(_without_best(values, own), from_preset=True)
            except ValueError as error:
                idle = error.parameter if isinstance(error, checks.NoEffect) else ""
                if not (idle in own and self._has_a_use(idle)):
                    raise self._blamed(error, own) from None
                own.remove(idle)
                del values[idle]

    def tell_how_it_was_read(self) -> None:
        """One line on standard error, if it comes from another tool's file."""
        if self.left_out:
            path, entries = [*self.files][-1], self.entries.items()
            own_way = [name for name, entry in entries if entry.reading]
            defaults = ", ".join(name for name, entry in entries if entry.assumed)
            assumed = f"The file does not give {defaults}, so SquidASM's defaults hold. "
            logging.getLogger(__name__).warning(
                f"{path}: qmux took {', '.join(n for n in self.entries if n not in own_way)}. It "
                f"read {', '.join(own_way)} in its own way. "
                + assumed
                * bool(defaults)
                + f"There is no place for {', '.join(self.left_out)}. The file says nothing of m, "
                f"switches or local links. For the details, run: qmux presets {path}"
            )

    def _has_a_use(self, name: str) -> bool:
        """Whether this parameter has an effect if nothing is overridden."""
        alone = {name: value for name, value in self.values.items() if value is not BEST}
        try:
            flat.build({"distance": 1} | alone if alone.keys() & declarations(Optics) else alone)
        except ValueError as error:
            return getattr(error, "parameter", "") != name
        return True

    def _blamed(self, error: ValueError, own: Collection[str]) -> ValueError:
        """With the name of the user's file, if the error names one of that file's values."""
        words = set(re.findall(r"\w+", str(error)))
        if self.files and any(name.rpartition(".")[2] in words for name in own):
            return ValueError(f"{next(iter(self.files))}: {error}")
        return error


def _without_best(values: dict[str, Any], own: Collection[str]) -> dict[str, Any]:
    for name in (name for name in TUNABLE if name in own and values[name] is BEST):
        raise ValueError(
            f"{name} = {BEST} is found by the commands and by studies. Here, give {name} a number"
        )
    return values


def preset(name: str | PathLike[str], **overrides: Any) -> Repeater:
    """A `Repeater` with published hardware, or with that of a hardware file.

    `name` is "colour_centre", "trapped_ion" or "paper", or the path of a .toml file or of a YAML
    file in SquidASM's layout. `overrides` replace any of its parameters, such as `distance` or
    `t2`, and the others stay. `qmux presets` shows each number and its source.

    >>> ions = preset("trapped_ion", distance="50 km", m=4)
    >>> ions.optics.efficiency, ions.coherence_time
    (0.111, 0.085)
    """
    (found := load(name)).tell_how_it_was_read()
    return found.line(overrides)


@cache
def presets() -> dict[str, Preset]:
    """Those that come with qmux."""
    found = {}
    for file in sorted((files("qmux") / "preset_data").iterdir(), key=lambda file: file.name):
        # File managers and editors leave their own files in any folder.
        if file.name.endswith(".toml") and not file.name.startswith("."):
            sheet = hardware_file.read(Path(file.name), file.read_text(encoding="utf-8"))
            found[file.name.removesuffix(".toml")] = _of(sheet)
    return found


def load(name: object, folder: Path = Path(), readers: tuple[Path, ...] = ()) -> Preset:
    """A path is relative to `folder`. `readers` are the files that start from this one."""
    if isinstance(name, Preset):
        return name
    if not isinstance(name, PathLike) and (known := _known_name(name)):
        return presets()[known]
    if not isinstance(name, str | PathLike) or not re.search(r"[./\\]", str(name)):
        raise checks.refuse("preset", name, f"one of {', '.join(presets())}, or a hardware file")
    path = folder / Path(name.strip() if isinstance(name, str) else name).expanduser()
    if path.resolve() in readers:
        raise ValueError(f"preset = {str(name)!r} leads back to a file that starts from it")
    return from_content(path, text_files.content(path), readers)


def from_content(
    path: Path, content: bytes, readers: tuple[Path, ...] = (), *, opens_files: bool = True
) -> Preset:
    text = text_files.decoded(path, content)
    if _YAML.intersection(map(str.casefold, path.suffixes)):
        from qmux._inputs import squidasm  # It loads PyYAML.

        return replace(_of(squidasm.read(path, text)), files={path: content})
    sheet = hardware_file.read(path, text)
    if not sheet.base:
        return replace(_of(sheet), files={path: content})
    try:
        if not (opens_files or _known_name(sheet.base)):
            raise checks.refuse("preset", sheet.base, f"one of {', '.join(presets())} in an upload")
        base = load(sheet.base, path.parent, (*readers, path.resolve()))
        values = base.overridden(sheet.values)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    kept = {n: entry for n, entry in base.entries.items() if values.get(n) is base.values[n]}
    entries = {n: Entry(value, f"It follows from {sheet.base}") for n, value in values.items()}
    entries |= {n: entry for n, entry in (kept | sheet.entries).items() if n in values}
    description = sheet.description or base.description
    return Preset(description, entries, values, base.left_out, {path: content} | base.files)


def _of(sheet: Datasheet) -> Preset:
    return Preset(sheet.description, sheet.entries, sheet.values, sheet.left_out)


def _known_name(name: object) -> str | None:
    """In any case, with hyphens or spaces, and in American spelling too."""
    spelt = "_".join(str(name).lower().replace("-", " ").split()).removesuffix("s")
    spelt = spelt.replace("color", "colour").replace("center", "centre")
    return spelt if spelt in presets() else None
