"""A digest of all that Numba builds into a compiled function.

It follows the objects in memory, as Numba does: the function's code, the constants that it reads
and the functions that it calls, in whichever file they are. Dates and sizes of files play no part,
and an edit to code that is never compiled changes nothing.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.extending import _Intrinsic
from numba.extending import is_jitted

# What these provide counts by its name, together with their versions.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = sys.version, numba.__version__, np.__version__
_PLAIN = (int, float, complex, str, bytes, slice, range, np.dtype, type(None), type(...))


def digest(value: Any) -> bytes:
    """Raises TypeError if `value` depends on something whose changes could go unnoticed."""
    return hashlib.sha256(repr((_VERSIONS, _describe(value, [], ()))).encode()).digest()


def _describe(value: Any, seen: list[Any], attributes: tuple[str, ...]) -> Any:
    """Nested lists of plain values. Of a module, only the `attributes` count."""

    def each(*parts: Any) -> list[Any]:
        return [_describe(part, seen, attributes) for part in parts]

    if isinstance(value, np.ndarray | np.generic):
        return [value.dtype, value.shape, value.tobytes()]
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, tuple | list):
        return each(type(value), *value)
    if isinstance(value, frozenset):
        return sorted(map(repr, each(*value)))
    if isinstance(value, dict):
        return each(*sorted(value.items()))
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars
        return each(value.co_code, value.co_exceptiontable, value.co_consts, names)
    if isinstance(value, numba.types.Type):
        # The type of a named tuple does not tell the order of its fields; its class does.
        parts = (getattr(value, part, None) for part in ("instance_class", "types", "dispatcher"))
        return each(str(value), *parts)
    if isinstance(value, type) and hasattr(value, "_fields"):
        fields = getattr(value, "_fields"), getattr(value, "_field_defaults")  # noqa: B009
        return each(value.__module__, value.__qualname__, fields)
    if is_jitted(value):
        return _describe_function(value, seen)
    if isinstance(value, _Intrinsic):  # It writes code in place of a call.
        return each(value.__module__, value._defn.__code__)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in _LIBRARIES:
            return value.__name__
        used = {name: vars(value)[name] for name in attributes if name in vars(value)}
        return each(used)
    home = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", "")
    if callable(value) and str(home).partition(".")[0] in _LIBRARIES:
        return [home, value.__name__]
    raise TypeError(f"cannot tell when {value!r} changes")


def _describe_function(jitted: Any, seen: list[Any]) -> Any:
    if jitted in seen:
        return seen.index(jitted)
    seen.append(jitted)
    function = jitted.py_func
    names, attributes = _names_read_by(function.__code__)
    parts = (
        jitted.targetoptions,
        jitted.locals,
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        [cell.cell_contents for cell in function.__closure__ or ()],
        {name: function.__globals__[name] for name in names if name in function.__globals__},
    )
    return _describe(parts, seen, attributes)


@cache
def _names_read_by(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals and the attributes."""
    steps = list(_instructions(code))
    names = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    return tuple(names), tuple(attributes)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of inner functions and comprehensions."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
