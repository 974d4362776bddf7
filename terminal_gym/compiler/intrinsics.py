"""The few operations inside kernels that Numba does not offer."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_CACHE_LINE = 64
# A step touches little of an array that is longer than this many bytes.
_MOST_PREFETCHED = 4096


def _member(typing_context: Any, batch: Any, index: Any) -> Any:
    """The tuple of each `array[index]`, for a tuple of arrays, such as one episode's state.

    The views hold no reference, because counting references is atomic and would cost more than a step.
    """
    items = [array.dtype if array.ndim == 1 else array.copy(ndim=array.ndim - 1) for array in batch]
    member_type = types.BaseTuple.from_types(items, getattr(batch, "instance_class", None))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        views = []
        for array_type, item, value in zip(batch, items, cgutils.unpack_tuple(builder, arguments[0]), strict=True):
            array = context.make_array(array_type)(context, builder, value)
            array.meminfo = cgutils.get_null_value(array.meminfo.type)
            array.parent = cgutils.get_null_value(array.parent.type)
            get = context.get_function(operator.getitem, item(array_type, types.intp))
            views.append(get(builder, (array._getvalue(), arguments[1])))
        return context.make_tuple(builder, member_type, views)

    return member_type(batch, types.intp), build


def _lines(context: Any, builder: Any, batch_type: Any, batch: Any, index: Any) -> list[tuple[Any, Any]]:
    """The address and the bytes of `array[index]`, for each of a tuple of contiguous arrays."""
    lines = []
    for array_type, value in zip(batch_type, cgutils.unpack_tuple(builder, batch), strict=True):
        array = context.make_array(array_type)(context, builder, value)
        size = array.itemsize
        for length in cgutils.unpack_tuple(builder, array.shape)[1:]:
            size = builder.mul(size, length)
        lines.append((builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(size, index)]), size))
    return lines


def _copy_member(typing_context: Any, target: Any, target_index: Any, source: Any, source_index: Any) -> Any:
    """Copy one state over another of the same sizes."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        written, read = (
            _lines(context, builder, target, *arguments[:2]),
            _lines(context, builder, source, *arguments[2:]),
        )
        for (to, size), (start, _) in zip(written, read, strict=True):
            cgutils.raw_memmove(builder, to, start, size, 1)
        return context.get_dummy_value()

    return types.none(target, types.intp, source, types.intp), build


def _clear_member(typing_context: Any, batch: Any, index: Any) -> Any:
    """Zero `array[index]` in each of a tuple of arrays."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for start, size in _lines(context, builder, batch, *arguments):
            cgutils.memset(builder, start, size, 0)
        return context.get_dummy_value()

    return types.none(batch, types.intp), build


def _prefetch_member(typing_context: Any, batch: Any, index: Any) -> Any:
    """Ask the processor to load `array[index]` of each of a tuple of arrays into its cache, unless that is long."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_second_cache, data = map(cgutils.int32_t, (0, 2, 1))
        none, line, most = map(cgutils.intp_t, (0, _CACHE_LINE, _MOST_PREFETCHED))
        for start, size in _lines(context, builder, batch, *arguments):
            length = builder.select(builder.icmp_signed("<=", size, most), size, none)
            with cgutils.for_range_slice(builder, none, length, line) as (offset, _):
                builder.call(prefetch, [builder.gep(start, [offset]), to_read, to_second_cache, data])
        return context.get_dummy_value()

    return types.none(batch, types.intp), build


def _fetch_add(typing_context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to `counters[index]` in one step that no other thread can split, and return what it held."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counters)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return types.int64(counters, types.intp, types.int64), build


member: Callable[[Any, int], Any] = intrinsic(_member)
copy_member: Callable[[Any, int, Any, int], None] = intrinsic(_copy_member)
clear_member: Callable[[Any, int], None] = intrinsic(_clear_member)
prefetch_member: Callable[[Any, int], None] = intrinsic(_prefetch_member)
fetch_add: Callable[[Any, int, int], int] = intrinsic(_fetch_add)
# Lets another thread have this processor.
give_way: Callable[[], int] = types.ExternalFunction("sched_yield", types.int32())
