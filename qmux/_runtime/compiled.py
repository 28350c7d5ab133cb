"""Numba's decorator, with one set of options for the whole project.

With `NUMBA_DISABLE_JIT=1` all these functions run as plain Python, where a debugger can follow
them. With `NUMBA_BOUNDSCHECK=1` they are compiled with a check on every index.
"""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from qmux._runtime import compile_notice, uncompiled

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Fields = TypeVar("_Fields")
_JIT_IS_OFF = bool(vars(numba.config).get("DISABLE_JIT"))


def _if_known(**options: bool) -> dict[str, Any]:
    """Those of Numba's private options that this Numba has. They only ever buy speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# A part makes no arrays, and so need not count references to those that it is handed.
_IN_PLACE = _if_known(_nrt=False)
# Only Python calls an entry point, and only compiled code calls a part.
_ENTRY = _if_known(no_cfunc_wrapper=True)
_PART = _IN_PLACE | _ENTRY | _if_known(no_cpython_wrapper=True)
with suppress(ImportError, AttributeError):  # A Numba with other internals takes longer.
    if "no_cpython_wrapper" in _PART:
        from qmux._runtime.compile_shortcuts import LoopCompiler, PartCompiler

        _PART["pipeline_class"], _IN_PLACE["pipeline_class"] = PartCompiler, LoopCompiler


def compiled(function: _Function) -> _Function:
    """An entry point: cached on disk, and free of the GIL so that threads use all cores."""
    return _entry_point(function)


def compiled_in_place(function: _Function) -> _Function:
    """An entry point that makes no arrays, and only fills those that it is handed."""
    return _entry_point(function, **_IN_PLACE)


def compiled_when_it_pays(*, passes: Callable[..., float]) -> Callable[[_Function], _Function]:
    """An entry point that runs as plain Python while there is too little work to compile for.

    `passes` takes the function's arguments, and says roughly how often its innermost loops will
    run. The function must give the same bits either way. So it calls no other compiled function,
    and takes no sum or power of a whole array, which NumPy and Numba round differently.
    """

    def decorate(function: _Function) -> _Function:
        jitted = compiled(function)
        if _JIT_IS_OFF:
            return jitted
        deferred = uncompiled.Deferred(jitted, passes)
        return cast(_Function, functools.update_wrapper(deferred, function))

    return decorate


def _entry_point(function: _Function, **options: Any) -> _Function:
    if _JIT_IS_OFF:
        return cast(_Function, uncompiled.entry_point(function))
    jitted: Any = _jit(function, nogil=True, **_ENTRY, **options)
    with suppress(ImportError, AttributeError):  # A Numba with other internals goes without.
        from qmux._runtime.compile_cache import CompileCache

        jitted._cache = CompileCache(jitted)
    compile_notice.entry_points.add(jitted)
    return cast(_Function, jitted)


def internal(function: _Function) -> _Function:
    """A part of an entry point, which is copied into it. Called from Python, it runs as Python."""
    return _part(function, **_if_known(forceinline=True))


def separate(function: _Function) -> _Function:
    """The same, but optimized by itself, such as a loop that is to be vectorized."""
    return _part(function)


def _part(function: _Function, **options: Any) -> _Function:
    jitted: Any = _jit(function, **_PART, **options)
    if not _JIT_IS_OFF:
        jitted.__class__ = _as_a_part(jitted.__class__)
    return cast(_Function, jitted)


@functools.cache
def _as_a_part(kind: Any) -> type:
    def call(self: Any, *given: Any) -> Any:
        """A part has no machine code that Python could call."""
        return self.py_func(*given)

    def get_call_template(self: Any, types: Any, keywords: Any) -> Any:
        """Numba would compile it anew for each constant, which inlining brings in anyway."""
        return kind.get_call_template(self, tuple(map(numba.types.unliteral, types)), keywords)

    return type("Part", (kind,), {"__call__": call, "get_call_template": get_call_template})


def _jit(function: _Function, **options: Any) -> _Function:
    if _JIT_IS_OFF:
        return cast(_Function, uncompiled.part(function))
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def _as_it_is(fields: _Fields) -> _Fields:
    return fields


by_reference = _as_it_is
"""For an entry point to hand a large named tuple to its parts, which only read its fields."""
with suppress(ImportError, AttributeError):
    if not _JIT_IS_OFF:
        from qmux._runtime.references import reference_to

        by_reference = cast(Any, reference_to)
