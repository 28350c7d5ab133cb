"""What the design command says and writes when it has placed repeaters or shared chips."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli import display, layout
from experiments.reading.route import TIMING, steps
from experiments.searching.candidates import FIGURE_LABELS, figure_text
from experiments.searching.design import SEARCHED, Design
from experiments.writing import route
from experiments.writing.failures import attempting
from experiments.writing.files import make_room, write_csv
from experiments.writing.values import parameters
from qmux import Repeater
from qmux._runtime.showing import counted, number
from qmux.direct import idle_parameters
from qmux.nodes import all_chips, positions_of

_IN_THE_SHEET = (
    "route",
    "distance",
    "sites",
    "losses",
    "positions",
    "stations",
    "nodes",
    "repeaters",
)


class Siting:
    """`flags` are those of the hardware, as the user typed them."""

    def __init__(self, result: Design, flags: Mapping[str, str | None], folder: Path) -> None:
        self._result, self._folder = result, folder
        self._flags = {name: text for name, text in flags.items() if text is not None}
        self._winner = result.best.repeater if result.best else None
        self.route_file: Path | None = None
        if self._winner and route.fits_a_sheet(self._winner):
            self.route_file = _beside(self._flags.get("route"), folder)

    @property
    def written(self) -> list[str]:
        """The names of the files, but for the figure."""
        return ["repeaters.csv", *([self.route_file.name] if self.route_file else [])]

    def make_room(self) -> list[str]:
        """Earlier files with other contents are kept, and each then gets a note."""
        return [note for path, table in self._tables().items() for note in make_room(table, path)]

    def write(self) -> None:
        for path, table in self._tables().items():
            write_csv(table, path)
        rows = self._result.each_count
        label = FIGURE_LABELS[self._result.goal.figure].capitalize()
        lines, figures = [each.repeater for each in rows], [each.achieved for each in rows]
        with attempting(self._folder / "repeaters.png"):
            from experiments.presenting.repeaters import draw_repeaters

            draw_repeaters(lines, figures, label, self._folder / "repeaters")

    def entry(self) -> dict[str, Any]:
        """What `--json` prints of it."""
        return {
            "by_repeaters": [each.entry() for each in self._result.each_count],
            "route_file": self.route_file and str(self.route_file),
            "command": self._winner and " ".join(self._command(self._winner)),
        }

    def say_counts(self) -> None:
        table, sought = self._result.by_repeaters, self._result.goal.figure
        if len(table) < 2:
            return
        rows = [
            [
                str(row["repeaters"]) + " *" * (each is self._result.best),
                *_figure_cells(row, sought),
                row["huts"].replace(";", ","),
            ]
            for each, row in zip(self._result.each_count, table.to_dict("records"), strict=True)
        ]
        display.say("What each further repeater buys:")
        display.say_table(["repeaters", FIGURE_LABELS[sought], "gain", "where"], rows)
        remarks = ["* The best."] * bool(self._result.best)
        if not table["tuned"].all():
            others = "The other lines" if self._result.best else "These lines"
            remarks.append(f"{others} with repeaters had a shorter search, and may give more.")
        display.say("\n".join(layout.wrap(" ".join(remarks), display.width())) + "\n")

    def say_line(self) -> None:
        """Where the winner's repeaters and stations stand, and how to simulate it."""
        if (best := self._result.best) is None:
            return
        line, achieved = best.repeater, self._result.goal.achievement(best)
        if line.repeaters:
            chips = f"{counted(line.repeaters, 'repeater')} and {all_chips(line)} chips in all"
            display.say(f"The best gives {achieved}, with {chips}:")
            display.say_table(*_repeater_table(line))
        else:
            chips = counted(line.m, "chip")
            display.say(
                f"The best gives {achieved}, with no repeater and {chips} in each end node."
            )
        display.say("To simulate it:" if line.repeaters else "To work out its figures:")
        display.say_verbatim(_folded(self._command(line), display.width()) + "\n")

    def _tables(self) -> dict[Path, Any]:
        tables = {self._folder / "repeaters.csv": self._result.by_repeaters}
        if self.route_file and self._winner and self._winner.optics:
            lengths = steps(span.end for span in self._winner.optics.route.spans)
            tables[self.route_file] = route.sheet_of(self._winner, lengths)
        return tables

    def _command(self, line: Repeater) -> list[str]:
        """The command and each flag with its value. They give exactly this line."""
        values, settled = parameters(line), ["m", *SEARCHED, "positions", "stations", "nodes"]
        flags = {n: text for n, text in self._flags.items() if n not in ("seed", *settled)}
        chosen = {"m", *line.normal_form, *{"policy"} - idle_parameters(line)}
        if self.route_file:
            flags = {"route": str(self.route_file)} | _without(flags, _IN_THE_SHEET)
            chosen -= set(_IN_THE_SHEET) - (
                {"stations"} if values["stations"] == "midpoints" else set()
            )
            chosen -= {"m"} if line.in_nodes("m") else set()
            if line.timing != TIMING:
                flags["timing"] = line.timing
        if "preset" in flags:  # A preset can have its own value for any choice.
            chosen |= {"matching", "c_local", "c_memory", "alpha"} - idle_parameters(line)
        flags |= {n: _exactly(values[n]) for n in settled if n in chosen and values[n] is not None}
        words = (f"--{name.replace('_', '-')} {_quoted(text)}" for name, text in flags.items())
        return [f"qmux {'simulate' if line.repeaters else 'predict'}", *words]


def _beside(given: str | None, folder: Path) -> Path:
    """The winner's route file, which is never the file that the route came from."""
    path = folder / "best_route.csv"
    is_the_input = given is not None and path.exists() and path.samefile(given.strip())
    return folder / "best_route_again.csv" if is_the_input else path


def _without(flags: Mapping[str, str], names: tuple[str, ...]) -> dict[str, str]:
    return {name: text for name, text in flags.items() if name not in names}


def _exactly(value: Any) -> str:
    return number(value) if not isinstance(value, float) or value.is_integer() else repr(value)


def _quoted(text: str) -> str:
    """Double quotes work in the shells of Windows too, but protect fewer signs."""
    if shlex.quote(text) == text or set(text) & set('"$`\\!'):
        return shlex.quote(text)
    return f'"{text}"'


def _folded(words: list[str], width: int) -> str:
    """A command on lines that a shell joins again."""
    lines = ["  " + words[0]]
    for word in words[1:]:
        if len(f"{lines[-1]} {word} \\") > width:
            lines.append("   ")
        lines[-1] += f" {word}"
    return " \\\n".join(lines)


def _gain_text(factor: float) -> str:
    """
    >>> _gain_text(1.25), _gain_text(0.9), _gain_text(31.7), _gain_text(float("nan"))
    ('+25%', '-10%', '× 32', '')
    """
    if not factor >= 0:
        return ""
    return f"{factor - 1:+z.0%}" if factor < 2 else f"× {float(f'{factor:.2g}'):g}"


def _figure_cells(row: Mapping[str, Any], sought: str) -> list[str]:
    """A short search that finds nothing does not show that there is nothing."""
    if not (row[sought] or row["tuned"]):
        return ["none found", ""]
    return [figure_text(sought, row[sought], row[f"{sought}_sem"], 4), _gain_text(row["gain"])]


def _repeater_table(line: Repeater) -> tuple[list[str], list[list[str]]]:
    places = [route.place_name(line, km) for km in positions_of(line)]
    numbers = map(str, range(1, line.repeaters + 1))
    rows = [
        [place, str(2 * own.m), *map(str, own.shares)]
        for place, own in zip(places or numbers, line.hardware, strict=True)
    ]
    return ["repeater", "chips", "facing left", "facing right"], rows
