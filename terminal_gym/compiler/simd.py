"""Small float32 matrix products in vector instructions, which Numba does not generate from loops.

LLVM splits the vectors on a processor whose registers are narrower.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_LANES, _VECTORS = 16, 2
# The number of outputs that one tile computes. Every width must be a multiple of it.
COLUMNS = _LANES * _VECTORS
# With three rows, a tile's sums and operands just fill the registers of AVX2. Those of AVX-512 hold more.
ROWS = 6 if binding.get_host_cpu_features().get("avx512f") else 3

_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_ZEROS = ir.Constant(_VECTOR, [0.0] * _LANES)


def _address(context: Any, builder: Any, array_type: Any, array: Any, *indices: Any) -> Any:
    return cgutils.get_item_pointer(
        context, builder, array_type, context.make_array(array_type)(context, builder, array), indices
    )


def _vector_at(builder: Any, address: Any, number: int) -> Any:
    return builder.gep(builder.bitcast(address, _VECTOR.as_pointer()), [cgutils.intp_t(number)])


def _multiply_add(builder: Any, first: Any, second: Any, total: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{_LANES}f32")
    return builder.call(function, [first, second, total])


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ZEROS, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, _LANES), [0] * _LANES))


def _at_least(builder: Any, vector: Any, floor: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", vector, floor), vector, floor)


def _tile(rows: int, transposed: bool = False) -> Any:
    """Make the intrinsic for `rows` rows of `outputs = max(floor, bias + inputs[:, :depth] @ weights)`.

    It computes `COLUMNS` outputs from `column` on. Every output is summed in the same order, so equal rows give equal
    results wherever they stand. A `transposed` tile takes columns of `inputs` as its rows.
    """

    def typed(
        typing_context: Any,
        inputs: Any,
        input_row: Any,
        depth: Any,
        weights: Any,
        bias: Any,
        floor: Any,
        outputs: Any,
        output_row: Any,
        column: Any,
    ) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def at(position: int, *indices: Any) -> Any:
                return _address(context, builder, signature.args[position], values[position], *indices)

            def below(first: Any, row: int) -> Any:
                return builder.add(first, cgutils.intp_t(row))

            start = [builder.load(_vector_at(builder, at(4, values[8]), number), align=4) for number in range(_VECTORS)]
            sums = [[cgutils.alloca_once_value(builder, vector) for vector in start] for _ in range(rows)]
            with cgutils.for_range(builder, values[2]) as loop:
                places = [(below(values[1], row), loop.index)[:: -1 if transposed else 1] for row in range(rows)]
                factors = [_in_every_lane(builder, builder.load(at(0, *place))) for place in places]
                for number in range(_VECTORS):
                    line = builder.load(_vector_at(builder, at(3, loop.index, values[8]), number), align=4)
                    for factor, totals in zip(factors, sums, strict=True):
                        builder.store(
                            _multiply_add(builder, factor, line, builder.load(totals[number])), totals[number]
                        )
            least = _in_every_lane(builder, values[5])
            for row, totals in enumerate(sums):
                for number, total in enumerate(totals):
                    target = _vector_at(builder, at(6, below(values[7], row), values[8]), number)
                    builder.store(_at_least(builder, builder.load(total), least), target, align=4)
            return context.get_dummy_value()

        index = types.intp
        return types.none(inputs, index, index, weights, bias, types.float32, outputs, index, index), build

    return intrinsic(typed)


def _relu_dot(typing_context: Any, inputs: Any, row: Any, shift: Any, weights: Any) -> Any:
    """Return `max(0, inputs[row] + shift) @ weights`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = cgutils.unpack_tuple(builder, context.make_array(weights)(context, builder, values[3]).shape)[0]
        total = cgutils.alloca_once_value(builder, _ZEROS)
        with cgutils.for_range_slice(builder, cgutils.intp_t(0), length, cgutils.intp_t(_LANES)) as (column, _):

            def vector(position: int, *indices: Any) -> Any:
                address = _address(context, builder, signature.args[position], values[position], *indices, column)
                return builder.load(_vector_at(builder, address, 0), align=4)

            hidden = _at_least(builder, builder.fadd(vector(0, values[1]), vector(2)), _ZEROS)
            builder.store(_multiply_add(builder, hidden, vector(3), builder.load(total)), total)
        lanes = [builder.extract_element(builder.load(total), cgutils.int32_t(lane)) for lane in range(_LANES)]
        while len(lanes) > 1:
            lanes = [builder.fadd(one, other) for one, other in zip(lanes, lanes[len(lanes) // 2 :], strict=False)]
        return lanes[0]

    return types.float32(inputs, types.intp, shift, weights), build


# The arrays are C-contiguous and float32.
one_row: Callable[..., None] = _tile(1)
two_rows: Callable[..., None] = _tile(2)
three_rows: Callable[..., None] = _tile(3)
most_rows: Callable[..., None] = _tile(ROWS)
one_column: Callable[..., None] = _tile(1, transposed=True)
two_columns: Callable[..., None] = _tile(2, transposed=True)
most_columns: Callable[..., None] = _tile(ROWS, transposed=True)
relu_dot: Callable[[Any, int, Any, Any], float] = intrinsic(_relu_dot)
