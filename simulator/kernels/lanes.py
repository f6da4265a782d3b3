"""A vector of one float32 for each multiplier, which compiled code keeps in a register.

Numba vectorises only long loops, and these have 16 turns. LLVM splits the vector to suit whatever
processor it runs on, and each lane rounds exactly as NumPy's float32 does.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from heatshift.optimal.task import MULTIPLIERS

LANES = len(MULTIPLIERS)

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType(f"float32x{LANES}")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(result: Any, emit: Callable[..., Any]) -> Any:
    """Make a function of up to three arguments that compiles to `emit(builder, *arguments)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *arguments)

    return intrinsic(
        [
            lambda typing, a: (result(a), generate),
            lambda typing, a, b: (result(a, b), generate),
            lambda typing, a, b, c: (result(a, b, c), generate),
        ][emit.__code__.co_argcount - 2]
    )


def _row(builder: Any, data: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _store(builder: Any, data: Any, row: Any, lanes: Any) -> None:
    builder.store(lanes, _row(builder, data, row), align=4)


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, LANES)(order))


def _everywhere(builder: Any, value: Any) -> Any:
    single = value if value.type == _VECTOR.element else builder.fptrunc(value, _VECTOR.element)
    return _shuffled(builder, builder.insert_element(_VECTOR(None), single, _INDEX(0)), [0] * LANES)


def _pick(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _highest(builder: Any, lanes: Any) -> Any:
    for bit in range(LANES.bit_length() - 1):
        swapped = _shuffled(builder, lanes, [lane ^ (1 << bit) for lane in range(LANES)])
        lanes = _pick(builder, ">", lanes, swapped)
    return builder.extract_element(lanes, _INDEX(0))


load = _instruction(
    _lanes, lambda builder, data, row: builder.load(_row(builder, data, row), align=4)
)
"""`load(table, row)` reads a row of a contiguous float32 table, with no check of the index."""
store = _instruction(types.none, _store)
"""`store(table, row, lanes)` writes one."""
everywhere = _instruction(_lanes, _everywhere)
"""`everywhere(number)` rounds a number to float32, and puts it in every lane."""
lesser = _instruction(_lanes, lambda builder, a, b: _pick(builder, "<", a, b))
"""`lesser(a, b)` is the minimum, lane by lane."""
highest = _instruction(types.float32, _highest)
"""`highest(lanes)` is the largest of the lanes."""


def _define(operation: Callable[[Any, Any], Any], name: str) -> None:
    compute = _instruction(_lanes, lambda builder, a, b: getattr(builder, name)(a, b))
    overload(operation)(lambda a, b: (lambda a, b: compute(a, b)) if a == b == _lanes else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
