"""Runs a user's Python file, which can import the modules beside it as a script can.

Those modules are loaded under a private name, and only the user's own import statements lead to
them. So a neighbour called markov.py or signal.py replaces nothing for qmux or its libraries, and
two folders can each have their own helper.py.
"""

import builtins
import itertools
import runpy
import sys
from importlib.machinery import FrozenImporter, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from experiments.writing import provenance

_PRIVATE = "_qmux_folder_"
_numbers = itertools.count()
_HOME = Path(__file__).resolve().parents[2]


def run(path: Path) -> dict[str, Any]:
    """The names that the file defines."""
    provenance.add_input(path, path.read_bytes())
    folder, before = _Folder(path.parent.resolve()), list(sys.path)
    sys.modules[folder.__name__] = folder
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    # For importlib, and for folders without an __init__.py. In last place it can hide nothing.
    sys.path.append(last := folder.__path__[0])
    try:
        return runpy.run_path(str(path), {"__builtins__": folder.__builtins__})
    finally:
        sys.path[:] = before + [entry for entry in sys.path if entry not in (*before, last)]


class _Folder(ModuleType):
    """The private package of a folder's modules."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{_PRIVATE}{next(_numbers)}")
        self.__path__ = [str(path)]
        self.__builtins__ = vars(builtins) | {"__import__": self.__import}

    def __import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not self.__holds(top):
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.__name__}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{self.__name__}.{top}"]

    def __holds(self, name: str) -> bool:
        if name == "qmux" or name in sys.builtin_module_names or FrozenImporter.find_spec(name):
            return False
        spec = PathFinder.find_spec(name, self.__path__)
        if spec is None or spec.origin is None:
            return False
        # What Python has loaded from this very file, or qmux is made of, must not exist twice.
        loaded = getattr(sys.modules.get(name), "__file__", None)
        taken = [_HOME / name / "__init__.py", *([Path(loaded).resolve()] if loaded else [])]
        return Path(spec.origin).resolve() not in taken


class _Finder:
    """Makes a neighbour's own import statements work in the same way."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PRIVATE) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        folder = sys.modules[self.name.partition(".")[0]]
        vars(module)["__builtins__"] = folder.__builtins__
        provenance.add_input(Path(self.path), self.get_data(self.path))
        super().exec_module(module)
