"""Work that Numba would do while it compiles a loop, and that nothing needs.

Numba optimizes every function and makes machine code of it, with all that it calls. A part is only
ever copied into an entry point, which is optimized as a whole. So a part needs neither.

Importing this fails with an AttributeError if Numba no longer has the steps that it leaves out.
"""

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, event


class _PartLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls, each once. Only an entry point asks for this."""
        whole = self._own_module().clone()
        for library in _called_by(self, {}):
            is_part = isinstance(library, _PartLibrary)
            module = library._own_module() if is_part else library._get_module_for_linking()
            whole.link_in(module, preserve=True)
        return whole

    def _own_module(self) -> Any:
        return super()._get_module_for_linking()

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would write an address into the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


for _step in ("_optimize_functions", "_get_module_for_linking", "get_pointer_to_function"):
    getattr(codegen.JITCodeLibrary, _step)


def _called_by(part: Any, found: dict[Any, None]) -> list[Any]:
    """Each library comes before those that it calls, or the linker would drop them as unused."""
    for library in part._linking_libraries:
        if library not in found:
            if isinstance(library, _PartLibrary):
                _called_by(library, found)
            found[library] = None
    return list(found)[::-1]


class PartCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


class _RarerCollections(event.Listener):
    """The compiler makes millions of objects that it keeps, and Python would search them all for
    garbage again and again. That takes an eighth of the time.
    """

    _OBJECTS_BETWEEN_COLLECTIONS = 50_000

    def __init__(self) -> None:
        self._usual: list[tuple[int, int, int]] = []

    def on_start(self, happening: Any) -> None:
        self._usual.append(gc.get_threshold())
        gc.set_threshold(self._OBJECTS_BETWEEN_COLLECTIONS)

    def on_end(self, happening: Any) -> None:
        if self._usual:
            gc.set_threshold(*self._usual.pop())


event.register("numba:compile", _RarerCollections())
