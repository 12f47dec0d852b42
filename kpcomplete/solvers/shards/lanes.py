"""Sixteen numbers as one value, for numba.

Loops that numba vectorises by itself spend most of a short row in their scalar remainder. These are LLVM's vectors,
which it splits into whatever registers the processor has. Arrays are addressed as if flat.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 16
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(start, [at]), context.get_value_type(_Lanes(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, array, *given), align=4)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=4)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring these lanes into the cache."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *given), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        to_read, to_keep, as_data = _INDEX(0), _INDEX(3), _INDEX(1)
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), [address, to_read, to_keep, as_data])

    return types.void(array, types.intp), emit


@intrinsic
def repeated(_: Any, like: Any, number: Any) -> Any:
    """A number in every lane, in the precision of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        first = builder.insert_element(context.get_value_type(signature.return_type)(None), given[1], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _Lanes(like.dtype)(like, like.dtype), emit


@intrinsic
def fma(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend."""

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return builder.fadd(builder.fmul(*given[:2], flags=["contract"]), given[2], flags=["contract"])

    return first(first, first, first), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        vector, count = given[0], LANES
        while count := count // 2:
            halves = (ir.VectorType(_INDEX, count)(list(range(first, first + count))) for first in (0, count))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, half) for half in halves))
        return builder.extract_element(vector, _INDEX(0))

    return lanes.dtype(lanes), emit
