"""Flags that several commands share. All arrive as text, and qmux's own parser reads them."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from experiments.reading.vocabulary import TERMS
from experiments.writing.quoting import quoted
from qmux._inputs import by_node

DISAGREED = 1
_KINDS = {"target_key_rate": "key rate", "target_rate": "count rate", "clock": "count rate"}
_METAVARS = {"time": "TIME", "length": "LENGTH", "route": "FILE", "preset": "FILE|NAME"}
# These say where and how a command works or reports, and change none of its figures.
_NOT_RECORDED = ("out", "workers", "scheduler", "json", "deliveries", "trace", "plot", "kind")
_LISTS = ("--nodes", "--route-columns", "--columns")
_Command = TypeVar("_Command", bound=Callable[..., Any])


class Grouped(TyperCommand):
    """A command whose help lists its own flags first, and then the others by topic."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _with_lists_joined(args))

    def invoke(self, ctx: Any) -> Any:
        from experiments.writing import provenance

        with provenance.recording(self._to_repeat(ctx.params)):
            return super().invoke(ctx)

    def _to_repeat(self, given: Mapping[str, Any]) -> str:
        """The command line, with its flags in the order of their declaration."""
        arguments, flags = [], []
        for flag in self.params:
            value = given.get(str(flag.name))
            if flag.name in _NOT_RECORDED or value is None or value is False:
                continue
            if flag.param_type_name == "argument":
                arguments.append("./" * str(value).startswith("-") + str(value))
            else:
                flags += [flag.opts[0]] if value is True else [flag.opts[0], str(value)]
        return " ".join(map(quoted, ["qmux", str(self.name), *arguments, *flags]))

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for flag in self.get_params(ctx):
            if record := flag.get_help_record(ctx):
                plain = "Arguments" if flag.param_type_name == "argument" else "Options"
                topic = getattr(flag, "rich_help_panel", None) or plain
                sections.setdefault(topic, []).append(record)
        for topic, records in sections.items():
            if records:
                with formatter.section(topic):
                    formatter.write_dl(records)


def _with_lists_joined(arguments: list[str]) -> list[str]:
    """A repeated flag would keep only its last value, and no flag can be declared for each node.

    >>> _with_lists_joined(["--nodes.2.m", "8", "--m", "4", "--nodes=3.t2=1 s"])
    ['--nodes', 'nodes.2.m=8; 3.t2=1 s', '--m', '4']
    """
    lists: dict[str, list[str]] = {}
    others, rest = [], iter(arguments)
    for argument in rest:
        flag, has_value, value = argument.partition("=")
        place = by_node.parts(flag[2:]) if flag.startswith("--") else None
        if not (place or flag in _LISTS):
            others.append(argument)
        elif not (value := value if has_value else next(rest, "")):
            raise ValueError(f"{flag} needs a value")
        elif place:
            lists.setdefault("--nodes", []).append(f"{by_node.name_of(*place)}={value}")
        else:
            lists.setdefault(flag, []).append(value)
    return [*(word for flag in lists for word in (flag, "; ".join(lists[flag]))), *others]


def text(description: str, metavar: str = "VALUE", topic: str | None = None) -> Any:
    return typer.Option(
        help=description, metavar=metavar, show_default=False, rich_help_panel=topic
    )


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Workers = Annotated[str | None, text("Cores to use. Default: all.", "N")]
Scheduler = Annotated[str | None, text("Run on this Dask scheduler.", "ADDRESS")]
MaxRepeaters = Annotated[str | None, text("Also choose the number of repeaters, from 0 to N.", "N")]
Chips = Annotated[
    str | None, text("Share this many chips among the repeaters and their two sides.", "N")
]
Out = Annotated[Path, typer.Option(help="Folder for the results.", metavar="DIR")]


def takes(*names: str) -> Callable[[_Command], _Command]:
    """Give a command a flag for each of these terms. It receives them as keywords."""

    def extend(command: _Command) -> _Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = []
        for name in names:
            term = TERMS[name]
            description = term.help + (f" Default: {term.default}." if term.default else "")
            option = text(
                description,
                _METAVARS.get(term.kind, "VALUE"),
                term.topic,
            )
            kind, annotation = inspect.Parameter.KEYWORD_ONLY, Annotated[str | None, option]
            flags.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
        own = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own]
        vars(command)["__signature__"] = signature.replace(parameters=[*flags, *own])
        command.__annotations__ = {p.name: p.annotation for p in [*flags, *own]}
        return command

    return extend


def parsed(flags: Mapping[str, str | None]) -> dict[str, Any]:
    """The values of the flags that were given. One that is no term is a number."""
    from experiments.reading.route import with_route
    from experiments.reading.values import Parser

    parser = Parser()
    values = {
        name: parser.value(
            name, given, kind=None if name in TERMS else _KINDS.get(name, "fraction")
        )
        for name, given in flags.items()
        if given is not None
    }
    return with_route(values)
