"""Emits LLVM instructions on vectors of any length, for the intrinsics that kernels call."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils


def register_bytes(context: Any) -> int:
    """The width of the processor's vector registers."""
    features = context.codegen().magic_tuple()[2].split(",")
    return 64 if "+avx512f" in features else 32 if "+avx" in features else 16


def repeated(builder: Any, number: Any, count: int) -> Any:
    """A vector of `count` copies of the number."""
    empty = ir.VectorType(number.type, count)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * count)


def joined(builder: Any, vectors: Sequence[Any]) -> Any:
    if not (half := len(vectors) // 2):
        return vectors[0]
    low, high = joined(builder, vectors[:half]), joined(builder, vectors[half:])
    return shuffle(builder, low, high, range(2 * low.type.count))


def multiply_add(builder: Any, left: Any, right: Any, sums: Any) -> Any:
    return call(builder, "llvm.fmuladd", left, right, sums)


def add_square_of(builder: Any, sums: Any, x: Any) -> Any:
    return multiply_add(builder, x, x, sums)


def shuffle(builder: Any, low: Any, high: Any, order: Sequence[int]) -> Any:
    return builder.shuffle_vector(low, high, ir.VectorType(ir.IntType(32), len(order))(list(order)))


def call(builder: Any, name: str, *arguments: Any) -> Any:
    vector = arguments[0].type
    kind = ir.FunctionType(vector, [vector] * len(arguments))
    name = f"{name}.v{vector.count}{vector.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments)


def forbid_unrolling(builder: Any, last_block: Any) -> None:
    """An unrolled loop needs more registers, and LLVM would spill sums to get them."""
    module = builder.module
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    loop = ir.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)  # A loop's description must begin with itself.
    last_block.terminator.set_metadata("llvm.loop", loop)
