"""Explicit vector instructions for numba kernels.

A `Lanes` value is a short LLVM vector of float32, int32 or bool. It takes `+ - * /`, `< > >= == !=`, `&` and `|`, with
another vector or a scalar on the right. LLVM picks the instructions, so the kernels run on any processor, and each
operation is plain IEEE arithmetic, so they give the same bits everywhere. Loads and stores check no bounds.

For messages, a vector is one or more *blocks* of four lanes, a block for each of some nodes that are updated together.
Functions that make such a vector take another, `like`, which gives only its width.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any
BLOCK = 4
_I32 = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype} x {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.width))


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(picks)), picks))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: _Vector) -> Any:
    """A vector as it is; a scalar cast and copied into every lane."""
    if isinstance(kind, _Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    one = builder.insert_element(blank, context.cast(builder, value, kind, vector.dtype), _I32(0))
    return _shuffle(builder, one, blank, [0] * vector.width)


def _define(symbol: Any, emit: Callable[[Any, Any, Any, bool], Any], gives_mask: bool = False) -> None:
    @type_callable(symbol)
    def infer(_: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            if isinstance(left, _Vector) and (right == left or isinstance(right, types.Number)):
                return _Vector(types.boolean, left.width) if gives_mask else left
            return None

        return typer

    @lower_builtin(symbol, _Vector, _Vector)
    @lower_builtin(symbol, _Vector, types.Number)
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        return emit(builder, args[0], _widen(context, builder, args[1], right, left), left.dtype == types.float32)


def _comparison(sign: str) -> Callable[[Any, Any, Any, bool], Any]:
    return lambda builder, x, y, real: (builder.fcmp_ordered if real else builder.icmp_signed)(sign, x, y)


def larger(left: Lanes, right: Lanes) -> Lanes:
    """The lane-wise maximum. Only kernels can call it."""
    raise TypeError("larger() exists in compiled code only")


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """The lane-wise minimum. Only kernels can call it."""
    raise TypeError("smaller() exists in compiled code only")


def _larger(builder: Any, x: Any, y: Any, real: bool) -> Any:
    return builder.select(_comparison(">")(builder, x, y, real), x, y)


_define(larger, _larger)
_define(smaller, lambda builder, x, y, real: builder.select(_comparison("<")(builder, x, y, real), x, y))
_define(operator.add, lambda builder, x, y, real: builder.fadd(x, y) if real else builder.add(x, y))
_define(operator.sub, lambda builder, x, y, real: builder.fsub(x, y) if real else builder.sub(x, y))
_define(operator.mul, lambda builder, x, y, real: builder.fmul(x, y) if real else builder.mul(x, y))
_define(operator.truediv, lambda builder, x, y, _: builder.fdiv(x, y))
_define(operator.and_, lambda builder, x, y, _: builder.and_(x, y))
_define(operator.or_, lambda builder, x, y, _: builder.or_(x, y))
_define(operator.lshift, lambda builder, x, y, _: builder.shl(x, y))
_define(operator.rshift, lambda builder, x, y, _: builder.ashr(x, y))
for _symbol, _sign in (
    (operator.lt, "<"),
    (operator.gt, ">"),
    (operator.ge, ">="),
    (operator.eq, "=="),
    (operator.ne, "!="),
):
    _define(_symbol, _comparison(_sign), gives_mask=True)


def _address(context: Any, builder: Any, signature: Any, args: Any, pointee: Any) -> Any:
    """The address of element args[1] of the contiguous array args[0]."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, width: Any) -> Any:
    """`width` copies of a number: int32 lanes for an integer, else float32."""
    vector = _Vector(types.int32 if isinstance(value, types.Integer) else types.float32, width.literal_value)
    return vector(value, width), lambda context, builder, _, args: _widen(context, builder, args[0], value, vector)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """`width` elements from a flat index on."""
    vector = _Vector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, context.get_value_type(vector)), align=4)

    return vector(array, index, width), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write every lane, from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)

    return types.void(array, index, value), emit


@intrinsic(prefer_literal=True)
def gather(_: Any, array: Any, indices: Any, at: Any, width: Any) -> Any:
    """array[indices[at : at + width]], with uint32 indices. Plain loads: gather instructions are often slower."""
    vector = _Vector(array.dtype, width.literal_value)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        first = builder.gep(context.make_array(indices)(context, builder, args[1]).data, [args[2]])
        result = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane in map(_I32, range(vector.width)):
            index = builder.zext(builder.load(builder.gep(first, [lane])), ir.IntType(64))
            result = builder.insert_element(result, builder.load(builder.gep(data, [index])), lane)
        return result

    return vector(array, indices, at, width), emit


def _lane_addresses(context: Any, builder: Any, array: Any, args: Any) -> list[Any]:
    data = context.make_array(array)(context, builder, args[0]).data
    indices = (builder.extract_element(args[1], _I32(lane)) for lane in range(args[1].type.count))
    return [builder.gep(data, [builder.zext(index, ir.IntType(64))]) for index in indices]


@intrinsic
def take(_: Any, array: Any, indices: Any) -> Any:
    """array[indices], for a vector of indices."""
    vector = _Vector(array.dtype, indices.width)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        result = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane, address in enumerate(_lane_addresses(context, builder, array, args)):
            result = builder.insert_element(result, builder.load(address), _I32(lane))
        return result

    return vector(array, indices), emit


@intrinsic
def put(_: Any, array: Any, indices: Any, values: Any) -> Any:
    """array[indices] = values, for a vector of indices."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        for lane, address in enumerate(_lane_addresses(context, builder, array, args)):
            builder.store(builder.extract_element(args[2], _I32(lane)), address)

    return types.void(array, indices, values), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line that holds a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])  # a read, of data, kept in every cache

    return types.void(array, index), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Pick lane by lane. One of the two choices may be a scalar."""
    vector = yes if isinstance(yes, _Vector) else no

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        first, second = _widen(context, builder, args[1], yes, vector), _widen(context, builder, args[2], no, vector)
        return builder.select(args[0], first, second)

    return vector(mask, yes, no), emit


def _joined(builder: Any, pieces: list[Any]) -> Any:
    while len(pieces) > 1:
        picks = list(range(2 * pieces[0].type.count))
        pieces = [_shuffle(builder, low, high, picks) for low, high in zip(pieces[::2], pieces[1::2], strict=True)]
    return pieces[0]


def _strided(context: Any, builder: Any, kinds: Any, args: Any, width: int) -> list[Any]:
    """For (array, index, stride), the address of an element for each block of a vector."""
    data = context.make_array(kinds[0])(context, builder, args[0]).data
    index, stride = (context.cast(builder, args[place], kinds[place], types.intp) for place in (1, 2))
    offsets = [builder.add(index, builder.mul(stride, stride.type(block))) for block in range(width // BLOCK)]
    return [builder.gep(data, [offset]) for offset in offsets]


def _block_at(builder: Any, address: Any) -> Any:
    return builder.bitcast(address, ir.VectorType(ir.FloatType(), BLOCK).as_pointer())


@intrinsic
def load_like(_: Any, array: Any, index: Any, like: Any) -> Any:
    """As many elements as `like` has, from a flat index on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, args[2].type), align=4)

    return like(array, index, like), emit


@intrinsic
def load_blocks(_: Any, array: Any, index: Any, stride: Any, like: Any) -> Any:
    """The blocks at a flat index, at index + stride, and so on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _strided(context, builder, signature.args, args, like.width)
        return _joined(builder, [builder.load(_block_at(builder, place), align=4) for place in places])

    return like(array, index, stride, like), emit


@intrinsic
def store_blocks(_: Any, array: Any, index: Any, stride: Any, value: Any) -> Any:
    """Write the blocks where `load_blocks` reads them."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for block, place in enumerate(_strided(context, builder, signature.args, args, value.width)):
            lanes = _shuffle(builder, args[3], args[3], list(range(BLOCK * block, BLOCK * block + BLOCK)))
            builder.store(lanes, _block_at(builder, place), align=4)

    return types.void(array, index, stride, value), emit


@intrinsic
def fill_blocks(_: Any, array: Any, index: Any, stride: Any, like: Any) -> Any:
    """Blocks that hold four copies of the element at an index, at index + stride, and so on."""
    block = _Vector(like.dtype, BLOCK)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _strided(context, builder, signature.args, args, like.width)
        return _joined(builder, [_widen(context, builder, builder.load(x), array.dtype, block) for x in places])

    return like(array, index, stride, like), emit


@intrinsic
def gather_blocks(_: Any, rows: Any, index: Any, stride: Any, array: Any, lanes: Any, lane: Any, like: Any) -> Any:
    """The blocks from `lane` on of array[rows[index]], of array[rows[index + stride]], and so on. `rows` is uint32."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[3]).data
        length, skip = (
            context.cast(builder, args[4], lanes, types.intp),
            context.cast(builder, args[5], lane, types.intp),
        )
        blocks = []
        for place in _strided(context, builder, signature.args, args, like.width):
            offset = builder.add(builder.mul(builder.zext(builder.load(place), length.type), length), skip)
            blocks.append(builder.load(_block_at(builder, builder.gep(data, [offset])), align=4))
        return _joined(builder, blocks)

    return like(rows, index, stride, array, lanes, lane, like), emit


@intrinsic
def constant(_: Any, value: Any, like: Any) -> Any:
    """A number in every lane."""
    return like(value, like), lambda context, builder, _, args: _widen(context, builder, args[0], value, like)


@intrinsic(prefer_literal=True)
def window(_: Any, low: Any, high: Any, skip: Any) -> Any:
    """Block by block: four lanes of the low block and the high one laid end to end, from lane `skip` on."""
    beyond = [lane % BLOCK + skip.literal_value >= BLOCK for lane in range(low.width)]
    picks = [lane + skip.literal_value + (low.width - BLOCK) * beyond[lane] for lane in range(low.width)]
    return low(low, high, skip), lambda _, builder, __, args: _shuffle(builder, args[0], args[1], picks)


@intrinsic
def max_across(_: Any, vector: Any) -> Any:
    """Each block's largest lane, in all its lanes."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        value = args[0]
        for step in (1, 2):
            partner = _shuffle(builder, value, value, [lane ^ step for lane in range(vector.width)])
            value = _larger(builder, value, partner, True)
        return value

    return vector(vector), emit


def _conversion(dtype: Any, instruction: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        result = _Vector(dtype, vector.width)

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return getattr(builder, instruction)(args[0], context.get_value_type(result))

        return result(vector), emit

    return intrinsic(typer)


to_float = _conversion(types.float32, "sitofp")
float_bits = _conversion(types.int32, "bitcast")
from_bits = _conversion(types.float32, "bitcast")
