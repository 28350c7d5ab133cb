"""Sums and products of rows of four numbers, which compiled code makes in one instruction each.

Numba alone would take four instructions. The bits of the results are the same.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types

Row = tuple[float, float, float, float]
_Operation = Callable[[Row, Row], Row]


def _compiled_as(instruction: str) -> Callable[[_Operation], _Operation]:
    """Python goes on calling the function as it is written."""

    def typed(typing: Any, a: Any, b: Any) -> Any:
        row = types.UniTuple(types.float64, 4)
        places = [ir.IntType(32)(place) for place in range(4)]

        def packed(builder: Any, entries: Any) -> Any:
            vector = ir.Constant(ir.VectorType(ir.DoubleType(), 4), ir.Undefined)
            for index, place in enumerate(places):
                entry = builder.extract_value(entries, index)
                vector = builder.insert_element(vector, entry, place)
            return vector

        def code(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
            vector = getattr(builder, instruction)(*(packed(builder, each) for each in rows))
            entries = [builder.extract_element(vector, place) for place in places]
            return context.make_tuple(builder, row, entries)

        return row(row, row), code

    def decorate(function: _Operation) -> _Operation:
        compiled = extending.intrinsic(typed)
        in_python = {"__call__": staticmethod(function)}
        compiled.__class__ = type("RowOperation", (type(compiled),), in_python)
        return cast(_Operation, compiled)

    return decorate


@_compiled_as("fadd")
def plus(a: Row, b: Row) -> Row:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@_compiled_as("fmul")
def times(a: Row, b: Row) -> Row:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]
