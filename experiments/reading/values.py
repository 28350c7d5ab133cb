"""From a flag, a cell or a TOML value to the value of a parameter."""

import io
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.reading import route_file, user_code
from experiments.reading.meanings import Meanings
from experiments.reading.vocabulary import TERMS
from experiments.running.settings import BEST, TUNABLE
from experiments.writing import provenance
from qmux import Policy, presets
from qmux._inputs import by_node, written
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.numerals import TYPED
from qmux._inputs.spelling import narrow
from qmux.policy import checked_policy

# Two threads that redirect the output at once could leave it redirected.
_REDIRECTING = threading.RLock()


class Parser:
    """Paths are relative to `folder`. `mark` is the decimal mark, as in `numerals.read`.

    With no folder, the value of a parameter cannot name a file.
    """

    def __init__(self, folder: Path | None = Path(), mark: str | None = TYPED) -> None:
        self._folder, self._mark, self._opens_files = folder or Path(), mark, folder is not None
        self._modules: dict[Path, dict[str, Any]] = {}
        self._routes: dict[str, object] = {}
        self._presets: dict[str, presets.Preset] = {}

    def value(self, name: str, given: Any, unit: str = "", kind: str | None = None) -> Any:
        """A parameter's range is checked here, and a setting's by whatever takes it."""
        if place := by_node.parts(name):
            with by_node.naming(place[0]):
                return self.own_value(place[1], given, unit)
        kind = kind or TERMS[name].kind
        if kind == "nodes" and given is not None:
            values = {key: self.value(key, each) for key, each in by_node.as_given(given).items()}
            return by_node.read(by_node.gathered(values).get("nodes"))
        if kind == "route" and given is not None:
            # This reads it later, and only once, however many rows of a study name it.
            read = cache(partial(route_file.read, given, self._folder, Parser))
            return self._routes.setdefault(given, read) if isinstance(given, str) else read
        if kind == "preset":
            return self._preset(given)
        if kind == "columns":
            return Meanings(name, given)
        if kind == "text":
            return str(given)
        if isinstance(given, str | Path):
            word = narrow(str(given)).strip().casefold()
            if name in TUNABLE and word == BEST:
                return BEST
            if kind == "word" and name not in KEYWORDS:
                return word
            try:
                given = self._from_file(kind, str(given).strip())
            except ValueError as error:
                raise ValueError(f"{name} = {given!r}: {error}") from None
        if name not in KEYWORDS:
            return written.value(name, given, kind, unit, self._mark)
        if given is None and KEYWORDS[name].default is None:
            return None
        return KEYWORDS[name].allowed.read(name, given, unit, self._mark)

    def own_value(self, name: str, given: Any, unit: str) -> Any:
        """That of a single repeater."""
        if (value := self.value(name, given, unit)) is BEST:
            raise ValueError(f"{name} = {BEST} can be asked only for the whole line")
        return value

    def _preset(self, given: Any) -> presets.Preset:
        """It is read only once, however many rows of a study name it."""
        if (name := str(given)) not in self._presets:
            self._presets[name] = presets.load(given, self._folder)
            self._presets[name].tell_how_it_was_read()
        for path, content in self._presets[name].files.items():
            provenance.add_input(path, content)
        return self._presets[name]

    def _from_file(self, kind: str, text: str) -> Any:
        """The policy or the state in the file that `text` names, or else `text` itself."""
        is_code = kind == "policy" and (":" in text or text.lower().endswith(".py"))
        is_array = kind == "state" and text.lower().endswith(".npy")
        if (is_code or is_array) and not self._opens_files:
            raise ValueError("the page runs no code and opens no file. The command line does")
        if is_code and ":" in text:
            return self._policy(text)
        if is_code:
            raise ValueError(f"name the function too, as in {text}:my_policy")
        return self._matrix(text) if is_array else text

    def _matrix(self, file: str) -> Any:
        try:
            provenance.add_input(path := self._folder / file, data := path.read_bytes())
            return np.load(io.BytesIO(data), allow_pickle=False)
        except OSError as error:
            raise ValueError(f"cannot read it: {error.strerror}") from None
        except (ValueError, EOFError):
            raise ValueError("it is not a matrix or a ket of numbers") from None

    def _policy(self, text: str) -> Policy:
        file, _, name = text.rpartition(":")
        path = self._folder / file
        if not path.is_file():
            raise ValueError(f"there is no file {path}")
        if path not in self._modules:
            self._modules[path] = _run(path)
        functions = {
            key: value
            for key, value in self._modules[path].items()
            if callable(value) or isinstance(value, Policy)
        }
        if name not in functions:
            raise ValueError(f"{file} has no function or Policy named {name!r}")
        policy = checked_policy(functions[name])
        assert isinstance(policy, Policy)
        return replace(policy, function=partial(_aside, policy.function), name=text)


def _run(path: Path) -> dict[str, Any]:
    """Like a script, the file can import the modules beside it."""
    try:
        return dict(_aside(user_code.run, path))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} raises {type(error).__name__}: {error}") from error


def _aside(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a user's code prints must not mix with the results."""
    with _REDIRECTING, redirect_stdout(sys.stderr):
        return function(*arguments)
