"""Several floats at a time, for kernels whose loops are too short for the compiler to vectorise.

`Lanes` take +, −, × and ÷, with others of their length or with a number. LLVM maps them onto
whatever vector unit the processor has. Indices count elements of a C-contiguous array of any
shape, and are not checked.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
# Long chains of arithmetic wait on themselves, so they are quicker on several registers at once.
WIDE = 16
Lanes: TypeAlias = Any

_INDEX = ir.IntType(32)
_FLAGS = ("contract", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes{count}")
        self.count = count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.count)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_LANES = _LanesType(LANES)
Emitter = Callable[..., Any]  # (context, builder, argument types, *arguments) to a value


def _operation(result: Any = None) -> Callable[[Emitter], Any]:
    """Make a function for kernels out of one that emits its code from its arguments.

    With no `result`, that has the type of the first argument.
    """

    def made(emit: Emitter) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(context, builder, signature.args, *arguments)

        typers = {
            1: lambda _, a: ((result or a)(a), generate),
            2: lambda _, a, b: ((result or a)(a, b), generate),
            3: lambda _, a, b, c: ((result or a)(a, b, c), generate),
        }
        return intrinsic(typers[emit.__code__.co_argcount - 3])

    return made


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any, like: Any = _LANES) -> Any:
    if isinstance(kind, _LanesType):
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(like.vector(ir.Undefined), single, _INDEX(0))
    return _shuffled(builder, first, [0] * like.count)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any, count: int) -> Any:
    if kinds[0].layout != "C":
        raise TypeError("Lanes need a C-contiguous array")
    data = context.make_array(kinds[0])(context, builder, array).data
    element = builder.gep(data, [context.cast(builder, index, kinds[1], types.intp)])
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), count)
    return builder.bitcast(element, vector.as_pointer())


def _loader(count: int) -> Any:
    """`load(array, index)`, from float32 or unsigned values."""
    kind = _LanesType(count)

    def load(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
        values = builder.load(_address(context, builder, kinds, array, index, count), align=1)
        return values if kinds[0].dtype == types.float32 else builder.uitofp(values, kind.vector)

    return _operation(kind)(load)


load, load_wide, load_wide_pixels = _loader(LANES), _loader(WIDE), _loader(3 * WIDE)


@_operation(types.void)
def store(context: Any, builder: Any, kinds: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`store(array, index, lanes)`. Whole numbers are rounded down, and must be in range."""
    lanes = _as_lanes(context, builder, kinds[2], lanes)
    address = _address(context, builder, kinds, array, index, lanes.type.count)
    if kinds[0].dtype != types.float32:
        whole = builder.fptosi(lanes, ir.VectorType(_INDEX, lanes.type.count))
        lanes = builder.trunc(whole, address.type.pointee)
    builder.store(lanes, address, align=1)
    return context.get_dummy_value()


@_operation(types.void)
def prefetch(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """`prefetch(array, index)`: start to bring it into the cache. It may lie outside the array."""
    byte = ir.IntType(8).as_pointer()
    address = builder.bitcast(_address(context, builder, kinds, array, index, 1), byte)
    kind = ir.FunctionType(ir.VoidType(), [byte, _INDEX, _INDEX, _INDEX])
    to_read, into_second_cache, data = _INDEX(0), _INDEX(2), _INDEX(1)
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    builder.call(function, [address, to_read, into_second_cache, data])
    return context.get_dummy_value()


@_operation(_LANES)
def splat(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    """One number in every lane."""
    return _as_lanes(context, builder, kinds[0], value)


@_operation(_LANES)
def ramp(context: Any, builder: Any, kinds: Any, start: Any) -> Any:
    """`start`, `start + 1` and so on."""
    steps = _LANES.vector([float(lane) for lane in range(LANES)])
    return builder.fadd(_as_lanes(context, builder, kinds[0], start), steps)


@_operation(types.float32)
def total(context: Any, builder: Any, kinds: Any, lanes: Any) -> Any:
    while half := lanes.type.count // 2:
        low, high = (_shuffled(builder, lanes, [*range(at, at + half)]) for at in (0, half))
        lanes = builder.fadd(low, high)
    return builder.extract_element(lanes, _INDEX(0))


@_operation(types.intp)
def leading_within(context: Any, builder: Any, kinds: Any, lanes: Any, low: Any, high: Any) -> Any:
    """`leading_within(lanes, low, high)`: how many lanes, from the first on, lie in that range."""
    above = builder.fcmp_ordered(">=", lanes, _as_lanes(context, builder, kinds[1], low, kinds[0]))
    below = builder.fcmp_ordered("<=", lanes, _as_lanes(context, builder, kinds[2], high, kinds[0]))
    bits = builder.bitcast(builder.and_(above, below), ir.IntType(kinds[0].count))
    outside = builder.not_(builder.zext(bits, context.get_value_type(types.intp)))
    return builder.cttz(outside, ir.IntType(1)(0))


@_operation(types.intp)
def bits_from(context: Any, builder: Any, kinds: Any, lanes: Any, low: Any) -> Any:
    """`bits_from(lanes, low)`: a bit for each lane that is `low` or more; the first is lowest."""
    above = builder.fcmp_ordered(">=", lanes, _as_lanes(context, builder, kinds[1], low))
    bits = builder.bitcast(above, ir.IntType(LANES))
    return builder.zext(bits, context.get_value_type(types.intp))


@_operation(_LanesType(3 * WIDE))
def per_channel(context: Any, builder: Any, kinds: Any, lanes: Any) -> Any:
    """The values of `WIDE` pixels, each repeated for its red, green and blue."""
    return _shuffled(builder, lanes, [lane // 3 for lane in range(3 * WIDE)])


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)  # type: ignore[untyped-decorator]
    def typed(_: Any) -> Any:
        return lambda a, b: next((each for each in (a, b) if isinstance(each, _LanesType)), None)

    def lowered(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs, like = zip(signature.args, arguments, strict=True), signature.return_type
        return emit(builder, *(_as_lanes(context, builder, *each, like) for each in pairs))

    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *kinds)(lowered)


for _add in operator.add, operator.iadd:
    _define(_add, lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FLAGS))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b, flags=_FLAGS))


@_operation()
def least(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    b = _as_lanes(context, builder, kinds[1], b, kinds[0])
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation()
def most(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    b = _as_lanes(context, builder, kinds[1], b, kinds[0])
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)
