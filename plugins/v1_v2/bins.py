"""The innermost step of V1 and V2, as one vector operation. numba would make four of it."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FOUR = ir.VectorType(ir.DoubleType(), 4)


@intrinsic
def add_to_bin(_typing: Any, bins: Any, first: Any, w1: Any, w2: Any, z: Any) -> Any:
    """In a kernel, add w1 z, w2 z, w1 z² and w2 z² to the four numbers of `bins` from `first` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, one, two, value = arguments

        def vector(*numbers: Any) -> Any:
            filled = ir.Constant(_FOUR, ir.Undefined)
            for place, number in enumerate(numbers):
                filled = builder.insert_element(filled, number, ir.IntType(32)(place))
            return filled

        start = context.make_array(signature.args[0])(context, builder, array).data
        address, unit = builder.bitcast(builder.gep(start, [index]), _FOUR.as_pointer()), ir.DoubleType()(1)
        linear = builder.fmul(vector(one, two, one, two), vector(value, value, value, value))
        terms = builder.fmul(linear, vector(unit, unit, value, value))
        builder.store(builder.fadd(builder.load(address, align=8), terms), address, align=8)

    return types.void(bins, types.uint64, types.float64, types.float64, types.float64), emit
