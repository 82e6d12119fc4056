"""A vector of `LANES` float32 values that numba kernels keep in one SIMD register.

LLVM vectorises simple loops, but it will not hold a tile of sums in registers across a loop nest, which is where
filters and histograms get their speed. These operations say so explicitly. They are portable LLVM vector code, can be
called from kernels only, and check no bounds: a load or store touches `LANES` values along the array's last axis.

numba's cache does not notice edits to this file. Delete the `__pycache__` folders after one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, overload, register_model

_CPU_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES  # type: ignore[attr-defined]
LANES = 16 if "+avx512f" in _CPU_FEATURES else 8
TAG_MASK = 31
"""The low mantissa bits in which a float32 may carry a small whole number: see `choose_by_tag`."""

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FLOAT_BYTES = 4


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    ]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, index), _FLOATS.as_pointer())


def _repeat(builder: Any, value: Any, vector_type: Any) -> Any:
    first = builder.insert_element(vector_type(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    function_type = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, vectors)


def _is_float_array(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the values of a contiguous float32 array from the tuple `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=_FLOAT_BYTES)

    return (_lanes(array, index), generate) if _is_float_array(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, values: Any) -> Any:
    """`store(array, index, values)`: the inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=_FLOAT_BYTES)
        return context.get_dummy_value()

    return (types.none(array, index, _lanes), generate) if _is_float_array(array) else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """`splat(value)`: one number in every lane."""
    return _lanes(types.float32), lambda context, builder, signature, arguments: _repeat(builder, arguments[0], _FLOATS)


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """`multiply_add(first, second, addend)`: `first * second + addend`, fused where the processor can."""
    return _lanes(_lanes, _lanes, _lanes), lambda context, builder, signature, given: _call(builder, "fmuladd", *given)


@intrinsic
def square_root(typing: Any, values: Any) -> Any:
    """`square_root(values)`, lane by lane."""
    return _lanes(_lanes), lambda context, builder, signature, arguments: _call(builder, "sqrt", *arguments)


@intrinsic
def choose_by_tag(typing: Any, values: Any, tag: Any, chosen: Any, others: Any) -> Any:
    """`choose_by_tag(values, tag, chosen, others)`: `chosen` where the `TAG_MASK` bits of `values` equal `tag`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tags = builder.and_(builder.bitcast(arguments[0], _INTEGERS), _INTEGERS([TAG_MASK] * LANES))
        return builder.select(
            builder.icmp_signed("==", tags, _repeat(builder, arguments[1], _INTEGERS)), *arguments[2:]
        )

    return _lanes(_lanes, types.int32, _lanes, _lanes), generate


def _lane_by_lane(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(typing: Any, first: Any, second: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda context, builder, signature, arguments: emit(builder, *arguments)

    return operation


def _define_operator(symbol: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    operation = _lane_by_lane(emit)

    @overload(symbol)
    def choose(first, second):  # type: ignore[no-untyped-def]  # numba wants the lambda's very signature
        return (lambda first, second: operation(first, second)) if first == second == _lanes else None


minimum = _lane_by_lane(lambda builder, one, other: builder.select(builder.fcmp_ordered("<", one, other), one, other))
maximum = _lane_by_lane(lambda builder, one, other: builder.select(builder.fcmp_ordered(">", one, other), one, other))
evens = _lane_by_lane(lambda builder, *pair: builder.shuffle_vector(*pair, _INTEGERS(list(range(0, 2 * LANES, 2)))))
odds = _lane_by_lane(lambda builder, *pair: builder.shuffle_vector(*pair, _INTEGERS(list(range(1, 2 * LANES, 2)))))
_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
