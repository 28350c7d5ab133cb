"""From an uploaded hardware file or route to settings. Nothing in one can name another file."""

import io
import logging
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.exploring.settings import NO_PRESET, Settings, with_a_distance
from experiments.reading import route_file
from experiments.reading.meanings import Meanings
from experiments.reading.route import with_route
from experiments.reading.values import Parser
from experiments.running.point import Point
from experiments.writing.values import as_text
from qmux import presets
from qmux._inputs import by_node

MOST_BYTES = 1_000_000
# A workbook is an archive, and a small one can unpack to any size.
_MOST_UNPACKED = 20 * MOST_BYTES
_OF_A_ROUTE = ("distance", "sites", "losses", "positions", "stations", "nodes", "timing")


def only_the_route(settings: Settings) -> Settings:
    """What stays when other hardware is chosen."""
    if "sites" not in settings.typed:
        return Settings()
    return replace(settings.without(settings.typed.keys() - {*_OF_A_ROUTE}), preset=NO_PRESET)


def with_hardware(settings: Settings, name: str, content: bytes) -> tuple[Settings, list[str]]:
    """The new settings, and what the reader has said of the file."""
    route = only_the_route(settings)
    with _remarks() as remarks:
        hardware = presets.from_content(Path(name), content, opens_files=False)
        hardware.tell_how_it_was_read()
    point = Point.of(with_a_distance({"preset": hardware, **route.values}))
    return replace(Settings.of_line(point.repeater, point.tuned), names=route.names), remarks


def with_a_route(
    settings: Settings, name: str, content: bytes, columns: str
) -> tuple[Settings, list[str]]:
    """`columns` says what some of its columns are, as `--route-columns` does."""
    _check_unpacked_size(name, content)
    meanings = Meanings("route_columns", columns or None)
    with TemporaryDirectory() as folder, _remarks() as remarks:
        path = Path(folder, "route" + ".xlsx" * zipfile.is_zipfile(io.BytesIO(content)))
        path.write_bytes(content)
        try:
            route = route_file.read(path, Path(), lambda _, mark: Parser(None, mark), meanings)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), name)) from None
    meanings.check_all_met()
    values = by_node.gathered(with_route({"route": route}))
    names = Settings.of_line(Point.of(values).repeater).names
    if values.pop("_answers") and route.repeaters:  # A search must not move these repeaters.
        values.setdefault("positions", values["sites"])
    values |= {"nodes": by_node.read(values.get("nodes")), "_names": None}
    typed = {name: as_text(name, value) for name, value in values.items() if value is not None}
    kept = settings.without([*route.conflicts(), *_OF_A_ROUTE, "repeaters", "m_right"])
    found = replace(kept, typed={**kept.typed, **typed}, names=names)
    return found, [each.replace(str(path), name) for each in remarks]


def _check_unpacked_size(name: str, content: bytes) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(each.file_size for each in archive.infolist())
    except zipfile.BadZipFile:
        return
    if size > _MOST_UNPACKED:
        raise ValueError(f"{name}: it unpacks to more than {_MOST_UNPACKED // 10**6} MB")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.said: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.said.append(record.getMessage())


@contextmanager
def _remarks() -> Iterator[list[str]]:
    """A reader tells standard error how it has taken a file, and nobody looks there."""
    collector, loggers = _Collector(), [*map(logging.getLogger, ("qmux", "experiments.reading"))]
    for logger in loggers:
        logger.addHandler(collector)
    try:
        yield collector.said
    finally:
        for logger in loggers:
            logger.removeHandler(collector)
