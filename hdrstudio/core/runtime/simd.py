"""Eight floats at a time, for kernels whose loops are too short for the compiler to vectorise.

`Lanes` take +, −, × and ÷, with each other or with a number. LLVM maps them onto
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
Lanes: TypeAlias = Any

_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
_FLAGS = ("contract", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()
Emitter = Callable[..., Any]  # (context, builder, argument types, *arguments) to a value


def _operation(result: Any) -> Callable[[Emitter], Any]:
    """Make a function for kernels out of one that emits its code from its arguments."""

    def made(emit: Emitter) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(context, builder, signature.args, *arguments)

        typers = {
            1: lambda _, a: (result(a), generate),
            2: lambda _, a, b: (result(a, b), generate),
            3: lambda _, a, b, c: (result(a, b, c), generate),
        }
        return intrinsic(typers[emit.__code__.co_argcount - 3])

    return made


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    single = context.cast(builder, value, kind, types.float32)
    return _shuffled(
        builder, builder.insert_element(_VECTOR(ir.Undefined), single, _INDEX(0)), [0] * LANES
    )


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(order))


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    if kinds[0].layout != "C":
        raise TypeError("Lanes need a C-contiguous array")
    data = context.make_array(kinds[0])(context, builder, array).data
    element = builder.gep(data, [context.cast(builder, index, kinds[1], types.intp)])
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), LANES)
    return builder.bitcast(element, vector.as_pointer())


@_operation(_LANES)
def load(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`, from float32 or unsigned values."""
    values = builder.load(_address(context, builder, kinds, array, index), align=1)
    return values if kinds[0].dtype == types.float32 else builder.uitofp(values, _VECTOR)


@_operation(types.void)
def store(context: Any, builder: Any, kinds: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`store(array, index, lanes)`. Whole numbers are rounded down, and must be in range."""
    address = _address(context, builder, kinds, array, index)
    lanes = _as_lanes(context, builder, kinds[2], lanes)
    if kinds[0].dtype != types.float32:
        whole = builder.fptosi(lanes, ir.VectorType(_INDEX, LANES))
        lanes = builder.trunc(whole, address.type.pointee)
    builder.store(lanes, address, align=1)
    return context.get_dummy_value()


@_operation(_LANES)
def splat(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    """One number in every lane."""
    return _as_lanes(context, builder, kinds[0], value)


@_operation(_LANES)
def ramp(context: Any, builder: Any, kinds: Any, start: Any) -> Any:
    """`start`, `start + 1` and so on."""
    steps = _VECTOR([float(lane) for lane in range(LANES)])
    return builder.fadd(_as_lanes(context, builder, kinds[0], start), steps)


@_operation(types.float32)
def total(context: Any, builder: Any, kinds: Any, lanes: Any) -> Any:
    for half in 4, 2, 1:
        low, high = (_shuffled(builder, lanes, [*range(at, at + half)]) for at in (0, half))
        lanes = builder.fadd(low, high)
    return builder.extract_element(lanes, _INDEX(0))


@_operation(types.intp)
def leading_within(context: Any, builder: Any, kinds: Any, lanes: Any, low: Any, high: Any) -> Any:
    """`leading_within(lanes, low, high)`: how many lanes, from the first on, lie in that range."""
    above = builder.fcmp_ordered(">=", lanes, _as_lanes(context, builder, kinds[1], low))
    below = builder.fcmp_ordered("<=", lanes, _as_lanes(context, builder, kinds[2], high))
    bits = builder.bitcast(builder.and_(above, below), ir.IntType(LANES))
    outside = builder.not_(builder.zext(bits, context.get_value_type(types.intp)))
    return builder.cttz(outside, ir.IntType(1)(0))


@_operation(types.intp)
def bits_from(context: Any, builder: Any, kinds: Any, lanes: Any, low: Any) -> Any:
    """`bits_from(lanes, low)`: a bit for each lane that is `low` or more; the first is lowest."""
    above = builder.fcmp_ordered(">=", lanes, _as_lanes(context, builder, kinds[1], low))
    bits = builder.bitcast(above, ir.IntType(LANES))
    return builder.zext(bits, context.get_value_type(types.intp))


@_operation(types.UniTuple(_LANES, 3))
def per_channel(context: Any, builder: Any, kinds: Any, lanes: Any) -> Any:
    """Eight pixels' values, each repeated for its red, green and blue: three `Lanes` in all."""
    thirds = [
        _shuffled(builder, lanes, [(third * LANES + lane) // 3 for lane in range(LANES)])
        for third in range(3)
    ]
    return context.make_tuple(builder, types.UniTuple(_LANES, 3), thirds)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)  # type: ignore[untyped-decorator]
    def typed(_: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    def lowered(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return emit(builder, *(_as_lanes(context, builder, *each) for each in pairs))

    for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        lower_builtin(function, *kinds)(lowered)


for _add in operator.add, operator.iadd:
    _define(_add, lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FLAGS))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b, flags=_FLAGS))


@_operation(_LANES)
def least(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    b = _as_lanes(context, builder, kinds[1], b)
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(_LANES)
def most(context: Any, builder: Any, kinds: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    b = _as_lanes(context, builder, kinds[1], b)
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)
