"""Sums and products of rows of four numbers, which compiled code makes in one instruction each.

Numba alone would take four instructions. The bits of the results are the same.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

Row = tuple[float, float, float, float]
_Operation = Callable[[Row, Row], Row]
_ROW = types.UniTuple(types.float64, 4)
_PLACES = [ir.IntType(32)(place) for place in range(4)]


def _compiled_as(instruction: str) -> Callable[[_Operation], _Operation]:
    """Python goes on calling the function as it is written."""

    def code(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        vector = getattr(builder, instruction)(*(_vector(builder, each) for each in rows))
        entries = [builder.extract_element(vector, place) for place in _PLACES]
        return context.make_tuple(builder, _ROW, entries)

    def register(function: _Operation) -> _Operation:
        extending.type_callable(function)(lambda context: lambda a, b: _ROW)
        extending.lower_builtin(function, _ROW, _ROW)(code)
        return function

    return register


def _vector(builder: Any, row: Any) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), 4), ir.Undefined)
    for index, place in enumerate(_PLACES):
        vector = builder.insert_element(vector, builder.extract_value(row, index), place)
    return vector


@_compiled_as("fadd")
def plus(a: Row, b: Row) -> Row:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@_compiled_as("fmul")
def times(a: Row, b: Row) -> Row:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]
