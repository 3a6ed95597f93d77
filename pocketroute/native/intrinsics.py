"""The LLVM code for the intrinsics and lanes of `extmem.lang`. None of it names a processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from extmem.lang import intrinsics, lanes
from pocketroute.native.types import (
    BYTE,
    BYTES,
    INT32,
    VECTOR,
    WORD,
    LanesType,
    SpanType,
    StructType,
    check,
    checked_pointer,
    copy_struct,
    fail_unless,
    make_span,
)

INT, BOOL, NONE, LANES = types.int64, types.boolean, types.none, LanesType()
INT32S, UINT32S, INT64S = map(SpanType, (types.int32, types.uint32, types.int64))
CACHE_LINE = 64
EIGHT = ir.VectorType(INT32, 8)


def declare(callee: Any, typer: Callable[..., Any], lowering: Callable[..., Any]) -> None:
    """Teach numba a callable: `typer` maps the arguments' types to a signature."""

    class Template(AbstractTemplate):
        key = callee

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else typer(*map(types.unliteral, arguments))

    infer_global(callee, types.Function(Template))
    lower_builtin(callee, types.VarArg(types.Any))(lowering)


def lowers(declaration: Any, result: Any, *parameters: Any) -> Callable[..., None]:
    """Supply an intrinsic's body. `result` is a type, or else the typer of a generic one."""
    fixed = isinstance(result, types.Type)
    typer = (lambda *_: signature(result, *parameters)) if fixed else result

    def register(emit: Callable[..., Any]) -> None:
        def lowering(context: Any, builder: Any, sig: Any, arguments: Any) -> Any:
            value = emit(builder, *arguments) if fixed else emit(builder, sig, *arguments)
            return context.get_dummy_value() if sig.return_type == NONE else value

        declare(declaration, typer, lowering)

    return register


def struct_type(kind: types.Type) -> StructType:
    """Return the type of a struct, given one of its values or its class."""
    return kind if isinstance(kind, StructType) else StructType(kind.typing_key)


def splat(builder: Any, vector: ir.VectorType, word: Any) -> Any:
    """Emit a vector with the low 32 bits of a word in every lane."""
    first = builder.insert_element(vector(ir.Undefined), builder.trunc(word, INT32), INT32(0))
    return builder.shuffle_vector(first, first, vector([0] * vector.count))


@lowers(intrinsics.fail, NONE, INT)
def fail(builder: Any, status: Any) -> None:
    fail_unless(builder, cgutils.false_bit, builder.trunc(status, INT32))


@lowers(intrinsics.require, NONE, BOOL, INT)
def require(builder: Any, condition: Any, status: Any) -> None:
    fail_unless(builder, condition, builder.trunc(status, INT32))


@lowers(intrinsics.trailing_zeros, INT, INT)
def trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, cgutils.false_bit)


@lowers(intrinsics.bit_length, INT, INT)
def bit_length(builder: Any, word: Any) -> Any:
    return builder.sub(WORD(64), builder.ctlz(word, cgutils.false_bit))


@lowers(intrinsics.load_word, INT, BYTES, INT)
def load_word(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(checked_pointer(builder, BYTES, data, at, WORD, 8), align=1)


@lowers(intrinsics.store_word, NONE, BYTES, INT, INT)
def store_word(builder: Any, data: Any, at: Any, word: Any) -> None:
    builder.store(word, checked_pointer(builder, BYTES, data, at, WORD, 8), align=1)


@lowers(intrinsics.copy, lambda target, source: signature(NONE, target, target))
def copy(builder: Any, sig: Any, target: Any, source: Any) -> None:
    count = builder.extract_value(source, 1)
    check(builder, "<=", count, builder.extract_value(target, 1))
    starts = builder.extract_value(target, 0), builder.extract_value(source, 0)
    cgutils.raw_memmove(builder, *starts, count, sig.args[0].itemsize)


@lowers(intrinsics.warm, lambda data: signature(NONE, data))
def warm(builder: Any, sig: Any, data: Any) -> None:
    start = builder.extract_value(data, 0)
    kind = ir.FunctionType(ir.VoidType(), [start.type, INT32, INT32, INT32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    size = builder.mul(builder.extract_value(data, 1), WORD(sig.args[0].itemsize))
    with cgutils.for_range_slice(builder, WORD(0), size, WORD(CACHE_LINE)) as (at, _):
        for_reading, keep_near, is_data = INT32(0), INT32(3), INT32(1)
        builder.call(hint, [builder.gep(start, [at]), for_reading, keep_near, is_data])


@lowers(intrinsics.size_of, lambda struct: signature(INT, struct))
def size_of(builder: Any, sig: Any, struct: Any) -> Any:
    return WORD(8 * struct_type(sig.args[0]).struct.word_count)


def reinterpret(builder: Any, sig: Any, data: Any, element: Any) -> Any:
    """Emit a span over the same bytes as `data`, with the items of the signature's result."""
    size = builder.mul(builder.extract_value(data, 1), WORD(sig.args[0].itemsize))
    length = builder.udiv(size, WORD(sig.return_type.itemsize))
    return make_span(builder, builder.extract_value(data, 0), length)


@lowers(intrinsics.view_as, lambda data, of: signature(SpanType(of.instance_type), data, of))
def view_as(builder: Any, sig: Any, data: Any, element: Any) -> Any:
    return reinterpret(builder, sig, data, element)


@lowers(intrinsics.as_many, lambda data, of: signature(SpanType(struct_type(of)), BYTES, of))
def as_many(builder: Any, sig: Any, data: Any, struct: Any) -> Any:
    return reinterpret(builder, sig, data, struct)


@lowers(intrinsics.place, lambda data, struct: signature(struct, BYTES, struct))
def place(builder: Any, sig: Any, data: Any, struct: Any) -> Any:
    size = 8 * sig.return_type.struct.word_count
    target = checked_pointer(builder, BYTES, data, WORD(0), WORD, size)
    copy_struct(builder, sig.return_type, target, struct)
    return target


@lowers(intrinsics.address_of, lambda data: signature(INT, data))
def address_of(builder: Any, sig: Any, data: Any) -> Any:
    is_span = isinstance(sig.args[0], SpanType)
    return builder.ptrtoint(builder.extract_value(data, 0) if is_span else data, WORD)


@lowers(intrinsics.memory_at, BYTES, INT, INT)
def memory_at(builder: Any, address: Any, size: Any) -> Any:
    return make_span(builder, builder.inttoptr(address, BYTE.as_pointer()), size)


@lowers(intrinsics.call_back, INT, INT, INT)
def call_back(builder: Any, address: Any, argument: Any) -> Any:
    function = builder.inttoptr(address, ir.FunctionType(WORD, [WORD]).as_pointer())
    return builder.call(function, [argument])


@lowers(intrinsics.swap_if, INT, INT64S, INT, INT, INT)
def swap_if(builder: Any, words: Any, at: Any, expected: Any, new: Any) -> Any:
    pointer = checked_pointer(builder, INT64S, words, at, WORD, 1)
    return builder.extract_value(builder.cmpxchg(pointer, expected, new, "acq_rel", "acquire"), 0)


@lowers(intrinsics.load_shared, INT, INT64S, INT)
def load_shared(builder: Any, words: Any, at: Any) -> Any:
    return builder.load_atomic(checked_pointer(builder, INT64S, words, at, WORD, 1), "acquire", 8)


@lowers(lanes.load_lanes, LANES, UINT32S, INT)
def load_lanes(builder: Any, values: Any, at: Any) -> Any:
    return builder.load(checked_pointer(builder, UINT32S, values, at, VECTOR, 16), align=4)


@lowers(lanes.store_lanes, NONE, UINT32S, INT, LANES)
def store_lanes(builder: Any, values: Any, at: Any, vector: Any) -> None:
    builder.store(vector, checked_pointer(builder, UINT32S, values, at, VECTOR, 16), align=4)


@lowers(lanes.broadcast, LANES, INT)
def broadcast(builder: Any, value: Any) -> Any:
    return splat(builder, VECTOR, value)


@lowers(lanes.add_lanes, LANES, LANES, LANES)
def add_lanes(builder: Any, left: Any, right: Any) -> Any:
    return builder.add(left, right)


@lowers(lanes.least, LANES, LANES, LANES)
def least(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", left, right), left, right)


@lowers(lanes.any_less, BOOL, LANES, LANES)
def any_less(builder: Any, left: Any, right: Any) -> Any:
    mask = builder.bitcast(builder.icmp_unsigned("<", left, right), ir.IntType(VECTOR.count))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@lowers(lanes.where_less, LANES, LANES, LANES, LANES, LANES)
def where_less(builder: Any, left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", left, right), chosen, otherwise)


@lowers(lanes.match_eight, INT, INT32S, INT, INT)
def match_eight(builder: Any, values: Any, at: Any, value: Any) -> Any:
    eight = builder.load(checked_pointer(builder, INT32S, values, at, EIGHT, 8), align=4)
    equal = builder.icmp_signed("==", eight, splat(builder, EIGHT, value))
    return builder.zext(builder.bitcast(equal, ir.IntType(8)), WORD)
