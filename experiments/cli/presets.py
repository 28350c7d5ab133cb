"""The command that shows published hardware, and writes a hardware file to fill in."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.flags import Json, text

if TYPE_CHECKING:
    from qmux.presets import Preset


def presets(
    name: Annotated[
        str | None,
        typer.Argument(
            help="One preset, or a hardware file.", metavar="[NAME]", show_default=False
        ),
    ] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Print a hardware file, empty or with NAME's values.")
    ] = False,
    out: Annotated[Path | None, text("Write that template to this .toml file.", "FILE")] = None,
    json: Json = False,
) -> None:
    """List the presets with the source of each number, or write a hardware file."""
    from experiments.cli import display
    from qmux import presets as known

    chosen = {name: known.load(name)} if name else known.presets()
    if template or out:
        if json:
            raise ValueError("json cannot be given beside template or out, which write TOML")
        _write_template(chosen[name] if name else known.Preset("", {}, {}), out)
    elif json:  # Programs take every key for a preset's name.
        display.say_plain_json({name: _content(each) for name, each in chosen.items()})
    else:
        for title, each in chosen.items():
            display.say(f"{title}: {each.description}".removesuffix(": "))
            _say_entries(each)
        if not name:
            display.say("To start a hardware file of your own: qmux presets --out my_chip.toml")


def _write_template(preset: "Preset", out: Path | None) -> None:
    from experiments.cli import display
    from experiments.writing import hardware_file
    from experiments.writing.files import check_writable

    content = hardware_file.template(preset.description, preset.entries, preset.values)
    if out is None:
        display.say_verbatim(content.removesuffix("\n"))
        return
    if out.suffix.casefold() != ".toml" or out.exists():
        cause = "it exists already" if out.exists() else "its name must end in .toml"
        raise ValueError(f"cannot write {out}: {cause}")
    check_writable(out)
    hardware_file.write(content, out)
    display.say(f"Wrote {out}. Fill it in, and give it to a command as --preset {out}")


def _content(preset: "Preset") -> dict[str, Any]:
    values = {name: entry._asdict() for name, entry in preset.entries.items()}
    for name, entry in values.items():
        entry["value"] = _as_shown(name, preset)
    left_out = {"left_out": preset.left_out} if preset.left_out else {}
    return {"description": preset.description, "values": values, **left_out}


def _as_shown(name: str, preset: "Preset") -> Any:
    written = preset.entries[name].value
    if isinstance(written, str | int | float):
        return written
    return "a density matrix" if name.endswith("_state") else str(written)


def _say_entries(preset: "Preset") -> None:
    """A table, and under it the sources and readings that it refers to by number."""
    from experiments.cli import display
    from experiments.writing.values import quantity, unit
    from qmux._runtime.showing import number

    entries = preset.entries
    # Another tool's file has a source for each value, which is one of its own keys.
    sources = [] if preset.left_out else [entry.source for entry in entries.values()]
    remarks = filter(None, [*sources, *(entry.reading for entry in entries.values())])
    marks = {text: f"[{i}]" for i, text in enumerate(dict.fromkeys(remarks), 1)}
    rows = []
    for name, entry in entries.items():
        source = (
            marks[entry.source] + " assumed" * entry.assumed
            if any(sources) and entry.source
            else entry.source
        )
        if entry.reading:
            source += f", our reading {marks[entry.reading]}"
        value = _as_shown(name, preset)
        has_unit = isinstance(value, float) and unit(name) == "s"
        shown = quantity(name, value) if has_unit else number(value)
        rows.append([name, shown, source.strip(" ,")])
    display.say_table(["parameter", "value", "source"], rows)
    lines = [f"{mark} {text}.\n" for text, mark in marks.items()]
    lines += [f"qmux has no place for {', '.join(preset.left_out)}.\n"] * bool(preset.left_out)
    display.say("".join(lines))
