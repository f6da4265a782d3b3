"""Vectors of eight floats, which compiled code keeps in registers and treats as numbers.

Numba vectorises only long loops, and the solver's are short. LLVM splits a vector to suit whatever
processor it runs on, and each lane rounds exactly as NumPy does. No index is checked.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from .compile import inlined

LANES = 8
COUNTING = np.arange(LANES, dtype=float)
"""Each lane's own number."""


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"{dtype}x{LANES}")


@register_model(_Lanes)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _Lanes) -> Any:
    element = manager.lookup(kind.dtype).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(element, LANES))


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(order))


def _converted(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    """Return a number or a vector as a vector of `dtype`."""
    vector = context.get_value_type(_Lanes(dtype))
    if not isinstance(kind, _Lanes):
        number = context.cast(builder, value, kind, dtype)
        first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        return _shuffled(builder, first, first, [0] * LANES)
    if isinstance(dtype, types.Integer):
        return builder.fptosi(value, vector)
    resize = builder.fpext if dtype.bitwidth > kind.dtype.bitwidth else builder.fptrunc
    return resize(value, vector)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, context.get_value_type(_Lanes(kind.dtype)).as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, start: Any) -> Any:
    """Read eight neighbours from a contiguous array, counting from its first element."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write a vector, or one number eight times, in the array's own type."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector = _converted(context, builder, values[2], lanes, array.dtype)
        builder.store(vector, _address(context, builder, array, *values[:2]), align=4)

    return types.none(array, types.intp, lanes), emit


@intrinsic  # type: ignore[untyped-decorator]
def highest_in_rows(_: Any, square: Any) -> Any:
    """Return the maximum of each row of an array that holds eight vectors."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = _address(context, builder, square, values[0], ir.IntType(64)(0))
        rows = [builder.gep(first, [ir.IntType(64)(row)]) for row in range(LANES)]
        rows = [builder.load(row, align=4) for row in rows]
        # Each pass halves the vectors. These are the shuffles that processors do in one step.
        neighbours = [0, 2, 8, 10, 4, 6, 12, 14], [1, 3, 9, 11, 5, 7, 13, 15]
        halves = [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]
        for orders in (neighbours, neighbours, halves):
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [_higher(builder, *(_shuffled(builder, *p, o) for o in orders)) for p in pairs]
        return rows[0]

    return _Lanes(square.dtype)(square), emit


@inlined
def eight(table: Any, row: int, column: int) -> Any:
    """Read eight neighbours from a row of a table."""
    return load(table, row * table.shape[1] + column)


@inlined
def put(table: Any, row: int, column: int, lanes: Any) -> None:
    """Write eight neighbours in a row of a table."""
    store(table, row * table.shape[1] + column, lanes)


def _fold(combine: Callable[..., Any]) -> Any:
    """Make a function that combines a vector's lanes into one number."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (lanes,) = values
        for step in (4, 2, 1):
            swapped = _shuffled(builder, lanes, lanes, [lane ^ step for lane in range(LANES)])
            lanes = combine(builder, lanes, swapped)
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return intrinsic(lambda _, lanes: (lanes.dtype(lanes), emit))


def _define(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Compile a function of vectors, or of vectors and numbers, as `emit(builder, *vectors)`."""

    @infer_global(function)
    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _: Any) -> Any:
            dtypes = [kind.dtype for kind in kinds if isinstance(kind, _Lanes)]
            return _Lanes(max(dtypes))(*kinds) if dtypes else None

    def lower(context: Any, builder: Any, shape: Any, values: Any) -> Any:
        operands, dtype = zip(values, shape.args, strict=True), shape.return_type.dtype
        return emit(builder, *(_converted(context, builder, *each, dtype) for each in operands))

    for kinds in product((_Lanes, types.Number), repeat=emit.__code__.co_argcount - 1):
        if _Lanes in kinds:
            lower_builtin(function, *kinds)(lower)


def if_positive(test: Any, then: Any, otherwise: Any) -> Any:
    """Choose lane by lane."""
    return np.where(test > 0, then, otherwise)


def _higher(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{LANES}{kind.element.intrinsic_name}"
    shape = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(get_or_insert_function(builder.module, shape, name), vectors)


_OPERATIONS: dict[Callable[..., Any], Callable[..., Any]] = {
    operator.add: lambda builder, a, b: builder.fadd(a, b),
    operator.sub: lambda builder, a, b: builder.fsub(a, b),
    operator.mul: lambda builder, a, b: builder.fmul(a, b),
    operator.truediv: lambda builder, a, b: builder.fdiv(a, b),
    np.maximum: _higher,
    np.minimum: lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b),
    np.abs: lambda builder, a: _llvm(builder, "fabs", a),
    np.floor: lambda builder, a: _llvm(builder, "floor", a),
    np.sqrt: lambda builder, a: _llvm(builder, "sqrt", a),
    np.copysign: lambda builder, a, b: _llvm(builder, "copysign", a, b),
    if_positive: lambda builder, test, a, b: builder.select(
        builder.fcmp_ordered(">", test, test.type(None)), a, b
    ),
}
for _function, _emit in _OPERATIONS.items():
    _define(_function, _emit)
lowest, total = _fold(_OPERATIONS[np.minimum]), _fold(_OPERATIONS[operator.add])
