"""What the design command says and writes when it has placed repeaters or shared chips."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli import display, layout, rerunning
from experiments.reading.route import steps
from experiments.reading.workbook import file_and_sheet
from experiments.searching.candidates import FIGURE_LABELS, figure_text
from experiments.searching.design import Design
from experiments.writing import route
from experiments.writing.failures import attempting
from experiments.writing.files import make_room, write_csv
from qmux import Repeater
from qmux._runtime.showing import counted
from qmux.nodes import all_chips, positions_of

_BEST_ROUTE, _SO_FAR, _BY_REPEATERS = "best_route.csv", "route_so_far.csv", "repeaters.csv"


class Siting:
    """`flags` are those of the hardware, as the user typed them."""

    def __init__(self, result: Design, flags: Mapping[str, str | None], folder: Path) -> None:
        self._result, self._folder = result, folder
        self._flags = {name: text for name, text in flags.items() if text is not None}
        self._winner = result.best.repeater if result.best else None
        self.route_file: Path | None = None
        if self._winner and route.fits_a_sheet(self._winner):
            self.route_file = _beside_the_input(folder / _BEST_ROUTE, self._flags.get("route"))

    @property
    def written(self) -> list[str]:
        """The names of the files, but for the figure."""
        return [_BY_REPEATERS, *([self.route_file.name] if self.route_file else [])]

    def make_room(self) -> list[str]:
        """Earlier files with other contents are kept, and each then gets a note."""
        return [note for path, table in self._tables().items() for note in make_room(table, path)]

    def write(self) -> None:
        for path, table in self._tables().items():
            write_csv(table, path)
        sought, table = self._result.goal.figure, self._result.by_repeaters
        label = FIGURE_LABELS[sought].capitalize()
        lines = [each.repeater for each in self._result.each_count]
        errors = table[f"{sought}_sem"].where(table["achieved"] > 0, 0.0)
        figures = list(zip(table["achieved"], errors, strict=True))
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
            others = "The other rows" if self._result.best else "The rows"
            remarks.append(f"{others} with repeaters were tuned less, and may be too low.")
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
        display.say_verbatim(rerunning.folded(self._command(line), display.width()) + "\n")

    def _tables(self) -> dict[Path, Any]:
        tables = {self._folder / _BY_REPEATERS: self._result.by_repeaters}
        if self.route_file and self._winner:
            tables[self.route_file] = _sheet(self._winner)
        return tables

    def _command(self, line: Repeater) -> list[str]:
        return rerunning.command(line, self._flags, self.route_file)


def command_so_far(line: Repeater, flags: Mapping[str, str | None], folder: Path) -> list[str]:
    """For the leader of a search that was stopped. A route's huts need a file, which is written."""
    typed = {name: text for name, text in flags.items() if text is not None}
    if not ("route" in typed and route.fits_a_sheet(line)):
        return rerunning.command(line, typed, None)
    path = _beside_the_input(folder / _SO_FAR, typed["route"])
    make_room(_sheet(line), path)
    write_csv(_sheet(line), path)
    return rerunning.command(line, typed, path)


def check_route_is_safe(given: str | None, folder: Path) -> None:
    """No result may take the place of the file that the route came from."""
    for name in (_BY_REPEATERS, "design.csv", "frontier.csv"):
        if _is_the_input(folder / name, given):
            raise ValueError(
                f"the results would replace the route file {given}. Give another folder as --out"
            )


def _sheet(line: Repeater) -> Any:
    assert line.optics is not None
    return route.sheet_of(line, steps(span.end for span in line.optics.route.spans))


def _beside_the_input(path: Path, given: str | None) -> Path:
    """An earlier winner is a likely input, so that does not stop the search."""
    return path.with_stem(f"{path.stem}_again") if _is_the_input(path, given) else path


def _is_the_input(path: Path, given: str | None) -> bool:
    if given is None or not path.exists():
        return False
    return path.samefile(file_and_sheet(Path(given.strip()))[0])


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
    if not row["achieved"]:
        return ["0" if row["tuned"] else "none found", ""]
    return [figure_text(sought, row[sought], row[f"{sought}_sem"], 4), _gain_text(row["gain"])]


def _repeater_table(line: Repeater) -> tuple[list[str], list[list[str]]]:
    places = [route.place_name(line, km) for km in positions_of(line)]
    numbers = map(str, range(1, line.repeaters + 1))
    rows = [
        [place, str(2 * own.m), *map(str, own.shares)]
        for place, own in zip(places or numbers, line.hardware, strict=True)
    ]
    return ["repeater", "chips", "facing left", "facing right"], rows
