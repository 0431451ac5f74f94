"""32 doubles as one value, so that a kernel treats a block of points like a single point.

LLVM splits the value into whatever vector registers the processor has. `+`, `-` and `*` work lane
by lane, and a number stands for 32 copies of itself. A comparison gives a mask: an integer whose
bit i tells of lane i. The intrinsics here exist only inside kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from bdca_solver.clustering.kernels.instructions import add_square_of, call, repeated, shuffle
from bdca_solver.machine_code import BODY_OPTIONS

LANES = 32

Lanes = Any
"""The annotation for such a value: Python's type checkers cannot see Numba's types."""

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == LANES_TYPE:
        return value
    return repeated(builder, context.cast(builder, value, kind, types.float64), LANES)


def _binary(emit: Callable[[Any, Any, Any], Any], result: Any = LANES_TYPE) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

        return result(left, right), generate

    return intrinsic(typed)


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(symbol, left, right), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _binary(emit, types.int64)


def _overload(symbol: Callable[[Any, Any], Any], operation: Any) -> None:
    def choose(left, right):  # type: ignore[no-untyped-def]
        if LANES_TYPE in (left, right):
            return lambda left, right: operation(left, right)
        return None

    overload(symbol, jit_options=BODY_OPTIONS | {"forceinline": True})(choose)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """Folds halves together, so the order of a sum is the same on every processor."""

    def typed(_: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (vector,) = values
            while half := vector.type.count // 2:
                low = shuffle(builder, vector, vector, range(half))
                high = shuffle(builder, vector, vector, range(half, 2 * half))
                vector = combine(builder, low, high)
            return builder.extract_element(vector, ir.IntType(32)(0))

        return types.float64(lanes), generate

    return intrinsic(typed)


_overload(operator.add, _binary(ir.IRBuilder.fadd))
_overload(operator.sub, _binary(ir.IRBuilder.fsub))
_overload(operator.mul, _binary(ir.IRBuilder.fmul))
_overload(operator.lt, _comparison("<"))
_overload(operator.le, _comparison("<="))
_overload(operator.eq, _comparison("=="))
_overload(operator.ne, _comparison("!="))

lesser = _binary(_lesser)
greater = _binary(_greater)
add_square = _binary(add_square_of)
least = _reduction(_lesser)
greatest = _reduction(_greater)
total = _reduction(ir.IRBuilder.fadd)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    first = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.gep(builder.bitcast(first, vector.as_pointer()), [row])


def _load(_: Any, array: Any, row: Any) -> Any:
    """Elements 32 · row to 32 · row + 31 of a contiguous float or int32 array of any shape."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, array, *values), align=4)
        if array.dtype == types.float64:
            return loaded
        return (builder.fpext if array.dtype == types.float32 else builder.sitofp)(loaded, _DOUBLES)

    return LANES_TYPE(array, types.intp), generate


def _store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write where `load` reads."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, stored = _address(context, builder, array, *values[:2]), values[2]
        if array.dtype != types.float64:
            narrow = builder.fptrunc if array.dtype == types.float32 else builder.fptosi
            stored = narrow(stored, address.type.pointee)
        builder.store(stored, address, align=4)

    return types.void(array, types.intp, LANES_TYPE), generate


def _filled(_: Any, number: Any) -> Any:
    """`number` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widened(context, builder, values[0], number)

    return LANES_TYPE(number), generate


def _select(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of the mask, and `other` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), _BITS),
            _widened(context, builder, values[1], chosen),
            _widened(context, builder, values[2], other),
        )

    return LANES_TYPE(types.int64, chosen, other), generate


def _square_root(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(builder, "llvm.sqrt", *values)

    return LANES_TYPE(LANES_TYPE), generate


def _first_lane(_: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), generate


load = intrinsic(_load)
store = intrinsic(_store)
filled = intrinsic(_filled)
select = intrinsic(_select)
square_root = intrinsic(_square_root)
first_lane = intrinsic(_first_lane)
