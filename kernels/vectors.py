"""Eight seconds in one value, for the loops over time that a compiler cannot vectorise by itself.

A vector works with `+`, `-`, `*`, `abs`, `min` and `max`, also beside a plain number, and `>`
gives 1 or 0. So a rule that is written for one second serves eight. LLVM maps it to any processor.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

WIDTH = 8

Vector = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)
_ZEROS, _ONES = ir.Constant(_DOUBLES, [0.0] * WIDTH), ir.Constant(_DOUBLES, [1.0] * WIDTH)
_HALVINGS = (1, 2, 4)
_ALWAYS_INLINED: Any = {"_nrt": False, "forceinline": True}


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


_VECTOR = _VectorType("Vector")


def _picked(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    """From the two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.Constant(_PLACES, places))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    vector = builder.insert_element(_ZEROS, value, _PLACES.element(0))
    return _picked(builder, vector, _ZEROS, [0] * WIDTH)


def _delayed(builder: Any, before: Any, vector: Any, seconds: int) -> Any:
    return _picked(builder, before, vector, [WIDTH - seconds + at for at in range(WIDTH)])


def _add(builder: Any, one: Any, other: Any) -> Any:
    return builder.fadd(one, other)


def _max(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _min(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _built_in(name: str) -> Callable[..., Any]:
    def emit(builder: Any, one: Any) -> Any:
        suffix = f"v{WIDTH}f64" if one.type == _DOUBLES else "f64"
        kind = ir.FunctionType(one.type, [one.type])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [one]
        )

    return emit


def _overload(function: Any, count: int, emit: Callable[..., Any]) -> None:
    """Let a built-in function or an operator take vectors."""
    mixes = [mix for mix in product((_VECTOR, types.float64), repeat=count) if _VECTOR in mix]

    def typer(one: Any, other: Any = None) -> Any:
        return _VECTOR if (one, other)[: 1 + (other is not None)] in mixes else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_spread(builder, value) for value in values))

    type_callable(function)(lambda context: typer)
    for mix in mixes:
        lower_builtin(function, *mix)(lower)


_overload(operator.add, 2, _add)
_overload(operator.iadd, 2, _add)
_overload(operator.sub, 2, lambda builder, one, other: builder.fsub(one, other))
_overload(operator.mul, 2, lambda builder, one, other: builder.fmul(one, other))
_overload(max, 2, _max)
_overload(min, 2, _min)
_overload(abs, 1, _built_in("fabs"))
_overload(
    operator.gt, 2, lambda b, one, other: b.select(b.fcmp_ordered(">", one, other), _ONES, _ZEROS)
)


def _primitive(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function for kernels from one that emits LLVM code. An array arrives as a pointer.

    With no `result`, that has the type of the first argument.
    """

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(
                    signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True
                )
            ]
            return emit(builder, *given) or context.get_dummy_value()

        def typed(typing_context: Any, *kinds: Any) -> Any:
            return (result or kinds[0])(
                types.StarArgTuple.from_types(list(map(types.unliteral, kinds)))
            ), lower

        return cast(Callable[..., Any], intrinsic(typed))

    return decorate


def _place(builder: Any, array: Any, index: Any) -> Any:
    kind = ir.VectorType(array.type.pointee, WIDTH)
    return builder.bitcast(builder.gep(array, [index]), kind.as_pointer())


@_primitive(_VECTOR)
def load(builder: Any, array: Any, index: Any) -> Any:
    """`load(array, index)`: the values from there on, be they float64 or whole numbers."""
    values = builder.load(_place(builder, array, index), align=1)
    return values if values.type == _DOUBLES else builder.sitofp(values, _DOUBLES)


@_primitive(_VECTOR)
def pick(builder: Any, array: Any, places: Any) -> Any:
    """`pick(array, places)`: a float64 from each place, which is rounded down."""
    indices, picked = builder.fptosi(places, _PLACES), _ZEROS
    for at in map(_PLACES.element, range(WIDTH)):
        value = builder.load(builder.gep(array, [builder.extract_element(indices, at)]))
        picked = builder.insert_element(picked, value, at)
    return picked


@_primitive(types.none)
def store(builder: Any, array: Any, index: Any, value: Any) -> None:
    """`store(array, index, vector)`, or one number in every place."""
    builder.store(_spread(builder, value), _place(builder, array, index), align=8)


spread = _primitive(_VECTOR)(_spread)
floor = _primitive(None)(_built_in("floor"))  # Also of one number: `np.floor` takes no vector.


@_primitive(_VECTOR)
def a_second_earlier(builder: Any, before: Any, vector: Any) -> Any:
    """For each second of `vector` the value before it, with `before` as the vector before."""
    return _delayed(builder, before, vector, 1)


def _running(join: Callable[..., Any], neutral: float) -> Callable[..., Any]:
    fill = ir.Constant(_DOUBLES, [neutral] * WIDTH)

    def emit(builder: Any, before: Any, vector: Any) -> Any:
        last = _picked(builder, before, before, [WIDTH - 1] * WIDTH)
        for seconds in _HALVINGS:
            vector = join(builder, vector, _delayed(builder, fill, vector, seconds))
        return join(builder, vector, last)

    return _primitive(_VECTOR)(emit)


# `running_sum(before, vector)` goes on from the last second of `before`.
# With 0 in place of −0, LLVM picks a slower instruction.
running_sum, running_max = _running(_add, -0.0), _running(_max, -math.inf)


def _joined(join: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for seconds in reversed(_HALVINGS):
            vector = join(builder, vector, _delayed(builder, vector, vector, seconds))
        return builder.extract_element(vector, _PLACES.element(0))

    return _primitive(types.float64)(emit)


total, highest, lowest = _joined(_add), _joined(_max), _joined(_min)


@_primitive(types.int64)
def bits_above(builder: Any, one: Any, other: Any) -> Any:
    """A bit for each second in which `one` exceeds `other`. The first second's is the lowest."""
    above = builder.fcmp_ordered(">", _spread(builder, one), _spread(builder, other))
    return builder.zext(builder.bitcast(above, ir.IntType(WIDTH)), ir.IntType(64))


@_primitive(types.int64)
def count_bits(builder: Any, bits: Any) -> Any:
    return builder.ctpop(bits)


@_primitive(types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """Its place, from 0."""
    return builder.cttz(bits, cgutils.false_bit)


@_primitive(types.none)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Ask for an element's cache line ahead of its use. An index past the end does no harm."""
    byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
    builder.call(
        fetch, [builder.bitcast(builder.gep(array, [index]), byte), word(0), word(3), word(1)]
    )


@_primitive(types.int64)
def word_at(builder: Any, array: Any, index: Any) -> Any:
    """Eight bytes of such bits, as one number."""
    return builder.bitcast(builder.load(_place(builder, array, index), align=1), ir.IntType(64))


@_primitive(_VECTOR)
def _where(builder: Any, flags: Any, yes: Any, no: Any) -> Any:
    is_set = builder.fcmp_ordered("!=", flags, _ZEROS)
    return builder.select(is_set, _spread(builder, yes), _spread(builder, no))


def where(flag: Any, yes: Any, no: Any) -> Any:
    """`yes if flag else no`, for one number or for each of a vector."""
    return yes if flag else no


@overload(where, jit_options=_ALWAYS_INLINED)
def _where_for(flag: Any, yes: Any, no: Any) -> Any:
    def for_vectors(flag: Any, yes: Any, no: Any) -> Any:
        return _where(flag, yes, no)

    return for_vectors if flag == _VECTOR else where
