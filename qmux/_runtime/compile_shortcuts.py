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
        return _link(self.own_module().clone(), self)

    def own_module(self) -> Any:
        return super()._get_module_for_linking()

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would write an address into the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _LoopLibrary(codegen.JITCodeLibrary):
    """Of an entry point that counts no references."""

    def finalize(self) -> None:
        _link(self._final_module, self)
        self._linking_libraries = []
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Without Numba's first round, which only prepares for pruning those counts."""
        passes = self._codegen._module_pass_manager()
        if isinstance(passes, tuple):
            passes[0].run(self._final_module, passes[1])
        else:  # Older versions have another interface to LLVM.
            super()._optimize_final_module()


for _step in ("_optimize_functions", "_optimize_final_module", "_get_module_for_linking"):
    getattr(codegen.JITCodeLibrary, _step)


def _link(module: Any, caller: Any) -> Any:
    """Add all that the caller needs, each once."""
    for library in _called_by(caller, {}):
        is_part = isinstance(library, _PartLibrary)
        needed = library.own_module() if is_part else library._get_module_for_linking()
        module.link_in(needed, preserve=True)
    return module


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


class LoopCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _LoopLibrary(target.codegen(), "loop")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _RarerCollections(event.Listener):
    """The compiler makes millions of objects that it keeps, and Python would search them all for
    garbage again and again. That takes an eighth of the time.
    """

    # New objects are searched after so many, and older ones hardly ever.
    _THRESHOLDS = 50_000, 1000, 1000

    def __init__(self) -> None:
        self._usual: list[tuple[int, int, int]] = []

    def on_start(self, happening: Any) -> None:
        self._usual.append(gc.get_threshold())
        gc.set_threshold(*self._THRESHOLDS)

    def on_end(self, happening: Any) -> None:
        if self._usual:
            gc.set_threshold(*self._usual.pop())


event.register("numba:compile", _RarerCollections())
