"""A number type for Numba that holds `LANES` draws and computes on all with vector instructions.

Code written for one fish runs unchanged on a pack of them: arithmetic, comparisons and the
functions here take floats or packs. A pack is an LLVM vector several registers wide, so the
processor always has independent work to overlap. LLVM's own loop vectoriser manages neither
that nor a call to `exp` or `log`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)
from numpy.polynomial import Chebyshev, Polynomial

from trophic_bayes.energetics.lanes import CACHE_LINE, LANES

_DOUBLE, _WORD, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_FUSE = ("contract",)


class _Vector(types.Type):
    def __init__(self, name: str, bits: int | None) -> None:
        super().__init__(name)
        self.bits = bits

    def can_convert_from(self, context: Any, other: Any) -> Any:
        is_number = self.bits is None and isinstance(other, types.Float | types.Integer)
        return Conversion.safe if is_number else None


_PACK, _MASK = _Vector("pack", None), _Vector("mask", 1)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        element = ir.IntType(kind.bits) if kind.bits else _DOUBLE
        super().__init__(manager, kind, ir.VectorType(element, LANES))


@lower_cast(types.Number, _Vector)
def _repeat(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    empty = ir.VectorType(_DOUBLE, LANES)(ir.Undefined)
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, LANES)(None))


def _define(operation: Any, result: _Vector, emit: Callable[..., Any]) -> None:
    """Teach Numba an operator on two packs, or on a pack and a number."""

    @type_callable(operation)
    def typing(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            fits = all(kind == _PACK or isinstance(kind, types.Number) for kind in (left, right))
            return result(_PACK, _PACK) if fits and _PACK in (left, right) else None

        return typer

    @lower_builtin(operation, _Vector, _Vector)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *values)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _PACK, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _PACK, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _MASK, _comparison(_symbol))


@intrinsic
def where(typing_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """Choose between two values, lane by lane."""
    kind = _PACK if condition == _MASK or _PACK in (chosen, otherwise) else types.float64
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


@intrinsic
def pack(typing_context: Any, value: Any) -> Any:
    """Repeat a number in every lane."""
    return _PACK(_PACK), lambda _, __, ___, values: values[0]


class _RecordOfPacks(types.Record):
    def __init__(self, record: Any) -> None:
        self.record = record
        fields = []
        for name, field in record.fields.items():
            rows = field.type.shape[:-1]
            kind = types.UniTuple(_PACK, rows[0]) if rows else _PACK
            fields.append((name, {"type": kind, "offset": field.offset}))
        super().__init__(fields, record.size, aligned=False)

    @property
    def dtype(self) -> Any:
        return self.record.dtype


register_model(_RecordOfPacks)(models.RecordModel)


@intrinsic
def packed(typing_context: Any, record: Any) -> Any:
    """View a record, whose fields are arrays that end in `LANES`, as a record of packs."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Packs outnumber the registers. Unless the stack is aligned, LLVM spills them across
        # cache lines. llvmlite writes the alignment only beside some other attribute.
        builder.function.attributes.alignstack = CACHE_LINE
        builder.function.attributes.add("nounwind")
        return values[0]

    return _RecordOfPacks(record)(record), emit


@intrinsic
def gather(typing_context: Any, array: Any, first: Any, day: Any, column: Any) -> Any:
    """Read `array[first + lane, day, column]`. Past the end of an axis, its last item repeats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        ends = [builder.sub(n, _WORD(1)) for n in cgutils.unpack_tuple(builder, source.shape)]

        def read(lane: int) -> Any:
            wanted = (builder.add(values[1], _WORD(lane)), *values[2:])
            indices = [
                builder.select(builder.icmp_signed("<", index, end), index, end)
                for index, end in zip(wanted, ends, strict=True)
            ]
            return builder.load(cgutils.get_item_pointer(context, builder, array, source, indices))

        result = _repeat(context, builder, types.float64, _PACK, read(0))
        shared, before = result, builder.block
        with builder.if_then(builder.icmp_signed(">", ends[0], _WORD(0))):
            for lane in range(1, LANES):
                result = builder.insert_element(result, read(lane), _INDEX(lane))
            inside = builder.block
        merged = builder.phi(result.type)
        merged.add_incoming(shared, before)
        merged.add_incoming(result, inside)
        return merged

    return _PACK(array, types.int64, types.int64, types.int64), emit


def _elementwise(emit: Callable[[Any, Any], Any]) -> Any:
    """Make a function of a float or a pack out of code that builds its instructions."""

    def typing(typing_context: Any, x: Any) -> Any:
        kind = _PACK if x == _PACK else types.float64
        return kind(kind), lambda _, builder, __, values: emit(builder, values[0])

    typing.__name__, typing.__doc__ = emit.__name__, emit.__doc__
    return intrinsic(typing)


def _words(value: Any) -> Any:
    return ir.VectorType(_WORD, LANES) if isinstance(value.type, ir.VectorType) else _WORD


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _fit(function: Callable[[Any], Any], low: float, high: float, degree: int) -> list[Any]:
    series = Chebyshev.interpolate(function, degree, [low, high])
    return series.convert(kind=Polynomial).coef.tolist()


def _polynomial(builder: Any, x: Any, terms: Sequence[float]) -> Any:
    """Sum the terms in pairs (Estrin's scheme), so that multiplications need not wait in line."""
    sums = [x.type(term) for term in terms]
    while len(sums) > 1:
        odd_one_out = sums[-1:] if len(sums) % 2 else []
        pairs = zip(sums[::2], sums[1::2], strict=False)
        sums = [builder.fadd(a, builder.fmul(b, x, flags=_FUSE), flags=_FUSE) for a, b in pairs]
        sums, x = sums + odd_one_out, builder.fmul(x, x)
    return sums[0]


# Both are good to 1e-13, and are exact at exp(0) and log(1).
_POWER_OF_TWO = [1.0, *_fit(lambda r: np.expm1(r * math.log(2)) / r, -0.5, 0.5001, 8)]
_ARTANH = _fit(lambda square: 2 * np.arctanh(square**0.5) / square**0.5, 0, 0.0295, 5)


@_elementwise
def exp(builder: Any, x: Any) -> Any:
    """Return e to the x as 2^k 2^r, k being whole. It saturates at 2 to the ±1000."""
    number, words = x.type, _words(x)
    power = builder.fmul(x, number(1 / math.log(2)))
    for side, limit in (("<", number(-1000.0)), (">", number(1000.0))):
        power = builder.select(builder.fcmp_ordered(side, power, limit), limit, power)
    # Adding this rounds to a whole number, and leaves the biased exponent in the low bits.
    rounding = number(1.5 * 2.0**52 + 1023)
    rounded = builder.fadd(power, rounding)
    rest = builder.fsub(power, builder.fsub(rounded, rounding))
    whole = builder.bitcast(builder.shl(builder.bitcast(rounded, words), words(52)), number)
    return builder.fmul(_polynomial(builder, rest, _POWER_OF_TWO), whole)


@_elementwise
def log(builder: Any, x: Any) -> Any:
    """Return the logarithm of a positive x as k ln 2 + 2 artanh((m - 1) / (m + 1)), m near 1."""
    number, words = x.type, _words(x)
    least = _bits(math.sqrt(0.5))
    shifted = builder.add(builder.bitcast(x, words), words(_bits(1.0) - least))
    biased = builder.or_(builder.lshr(shifted, words(52)), words(_bits(2.0**52)))
    k = builder.fsub(builder.bitcast(biased, number), number(2.0**52 + 1023))
    m = builder.bitcast(builder.add(builder.and_(shifted, words(2**52 - 1)), words(least)), number)
    s = builder.fdiv(builder.fsub(m, number(1.0)), builder.fadd(m, number(1.0)))
    near_one = builder.fmul(s, _polynomial(builder, builder.fmul(s, s), _ARTANH), flags=_FUSE)
    return builder.fadd(builder.fmul(k, number(math.log(2))), near_one, flags=_FUSE)


@_elementwise
def sqrt(builder: Any, x: Any) -> Any:
    """Return the square root."""
    name = f"llvm.sqrt.v{LANES}f64" if isinstance(x.type, ir.VectorType) else "llvm.sqrt.f64"
    root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(x.type, [x.type]), name)
    return builder.call(root, [x])
