"""What the design command writes when it has placed repeaters or shared chips."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.cli import rerunning
from experiments.reading.route import steps
from experiments.reading.workbook import file_and_sheet
from experiments.searching.candidates import FIGURE_LABELS
from experiments.searching.design import Design
from experiments.searching.route.huts import own_values
from experiments.writing import route
from experiments.writing.failures import attempting
from experiments.writing.files import make_room, write_csv
from qmux import Repeater
from qmux._inputs.flat import changed

_BEST_ROUTE, _SO_FAR, _BY_REPEATERS = "best_route.csv", "route_so_far.csv", "repeaters.csv"


class Siting:
    """`flags` are those of the hardware, as the user typed them."""

    def __init__(
        self, result: Design, hardware: Repeater, flags: Mapping[str, str | None], folder: Path
    ) -> None:
        self._result, self._folder = result, folder
        self._flags = {name: text for name, text in flags.items() if text is not None}
        self._winner = result.best.repeater if result.best else None
        if self._winner and hardware.in_nodes("m"):
            self._winner = _with_own_chips(self._winner)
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
        }

    def command(self) -> list[str]:
        """For the winner, if there is one."""
        return rerunning.command(self._winner, self._flags, self.route_file) if self._winner else []

    def _tables(self) -> dict[Path, Any]:
        tables = {self._folder / _BY_REPEATERS: self._result.by_repeaters}
        if self.route_file and self._winner:
            tables[self.route_file] = _sheet(self._winner)
        return tables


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


def _with_own_chips(line: Repeater) -> Repeater:
    """So that its sheet has a column m, even if all its repeaters are alike."""
    nodes = {}
    for number, (own, each) in enumerate(zip(own_values(line), line.hardware, strict=True), 1):
        split = {} if each.shares[1] == each.m else {"m_right": each.shares[1]}
        nodes[number] = {**own, "m": each.m, **split}
    return changed(line, m_right=None, nodes=nodes or None)
