"""The `qmux` command. Each command imports what it needs when it runs, so that help is instant."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import qmux
from experiments.cli import (
    checking,
    comparing,
    designing,
    exploring,
    hardware,
    plot_cache,
    presets,
    requiring,
    single,
    studies,
)
from experiments.cli.flags import DISAGREED, Grouped

app = typer.Typer(
    help="Simulate, predict and design multiplexed quantum repeaters.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    exploring.explore,
    single.predict,
    single.simulate,
    checking.validate,
    checking.reproduce,
    studies.sweep,
    studies.analyze,
    designing.design,
    hardware.sensitivity,
    requiring.require,
    comparing.compare,
    presets.presets,
    checking.doctor,
):
    app.command(cls=Grouped)(_command)


def _say_version(asked: bool) -> None:
    if asked:
        sys.stdout.write(f"qmux {qmux.__version__}\n")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_say_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


BAD_INPUT, INTERRUPTED = 2, 130


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        status = app(list(arguments) or ["--help"], prog_name="qmux", standalone_mode=False)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except typer.Abort as error:  # Typer's name for any EOFError, as if a prompt had been closed.
        return _fail(f"a file or a stream ended too early ({error.__cause__})")
    except BrokenPipeError:
        return DISAGREED
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}")
    except MemoryError:
        return _fail("out of memory: lower runs, links or m")
    except ValueError as error:
        return _fail(str(error))
    except Exception as error:
        # Typer's usage errors have moved between its releases; all have this method.
        if hasattr(error, "format_message"):
            return _fail(error.format_message())
        raise
    if status == INTERRUPTED:
        sys.stderr.write("qmux: interrupted\n")
    return int(status or 0)


def _fail(message: str) -> int:
    sys.stderr.write(f"qmux: error: {' '.join(message.split())}\n")
    return BAD_INPUT


def main() -> None:
    plot_cache.provide()
    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        # A thread may be inside the compiler, which neither stops nor survives a normal shutdown.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
