"""Arithmetic on eight points at once, for kernels that LLVM cannot vectorise by itself.

Inside a kernel, `Lanes` hold a number, a vector or a matrix for each of `WIDTH` points. Operators act on
each component, and a number or a tuple of constants combines with any of them. A comparison gives a mask.
There are no branches by point: `where` chooses, and a loop runs while `anywhere` holds.
The code is LLVM's portable vectors, so every processor gets the widest instructions that it has.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

from fe_fatigue.runtime.compiled import inline

WIDTH, _LINE = 8, 64
#: They exist only in compiled code.
Lanes: TypeAlias = Any
#: The row of an array that each lane stands for.
Rows: TypeAlias = tuple[int, ...]

_DOUBLE, _INDEX, _WORD = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR, _ROWS = ir.VectorType(_DOUBLE, WIDTH), types.UniTuple(types.int64, WIDTH)
#: Fused multiply-adds, but no reordering: the elementary functions rely on the order of their sums.
_FLAGS = ("contract",)


class _Lanes(types.Type):
    def __init__(self, size: int, mask: bool = False) -> None:
        self.size, self.mask = size, mask
        super().__init__(f"{'Mask' if mask else 'Lanes'}{size}")


@register_model(_Lanes)
class _Layout(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        vector = ir.VectorType(ir.IntType(1), WIDTH) if kind.mask else _VECTOR
        super().__init__(manager, kind, ir.ArrayType(vector, kind.size))


def _size(kind: Any) -> int:
    return kind.size if isinstance(kind, _Lanes) else len(kind) if isinstance(kind, types.BaseTuple) else 1


def _indices(values: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(_WORD, len(values)), list(values))


def _vectors(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """One LLVM vector for each component."""
    if isinstance(kind, _Lanes):
        return [builder.extract_value(value, i) for i in range(kind.size)]
    if hasattr(kind, "types"):  # a tuple
        items = [(item, builder.extract_value(value, i)) for i, item in enumerate(kind.types)]
        return [vector for item in items for vector in _vectors(context, builder, *item)]
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _WORD(0))
    return [builder.shuffle_vector(first, first, _indices([0] * WIDTH))]


def _packed(builder: Any, vectors: Sequence[Any]) -> Any:
    packed = ir.ArrayType(vectors[0].type, len(vectors))(None)
    for i, vector in enumerate(vectors):
        packed = builder.insert_value(packed, vector, i)
    return packed


def _emitter(emit: Callable[..., Sequence[Any]]) -> Callable[..., Any]:
    """Numba's lowering, from a function of the builder and of each argument's vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [_vectors(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        return _packed(builder, emit(builder, *arguments))

    return lower


def _componentwise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def each(builder: Any, *arguments: list[Any]) -> list[Any]:
        size = max(map(len, arguments))
        return [emit(builder, *(vectors[i % len(vectors)] for vectors in arguments)) for i in range(size)]

    return _emitter(each)


def _define(symbols: Sequence[Any], emit: Callable[..., Any], mask: bool = False) -> None:
    def typer(a: Any, b: Any) -> _Lanes | None:
        ours = isinstance(a, _Lanes) or isinstance(b, _Lanes)
        return _Lanes(max(_size(a), _size(b)), mask) if ours else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for pair in [(_Lanes, _Lanes), (_Lanes, types.Any), (types.Any, _Lanes)]:
            lower_builtin(symbol, *pair)(_componentwise(emit))


_define([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FLAGS))
_define([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FLAGS))
_define([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=_FLAGS))
_define([operator.truediv], lambda builder, a, b: builder.fdiv(a, b, flags=_FLAGS))
_define([operator.lt], lambda builder, a, b: builder.fcmp_ordered("<", a, b), mask=True)
_define([operator.le], lambda builder, a, b: builder.fcmp_ordered("<=", a, b), mask=True)
_define([operator.gt], lambda builder, a, b: builder.fcmp_ordered(">", a, b), mask=True)
_define([operator.and_], lambda builder, a, b: builder.and_(a, b), mask=True)
_define([operator.or_], lambda builder, a, b: builder.or_(a, b), mask=True)


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, from one that takes the arguments' types and gives a signature and its code."""
    return intrinsic(prefer_literal=True)(typer)


def _llvm(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{WIDTH}f64", (), kind), [vector])


@_primitive
def spread(_: Any, x: Any) -> Any:
    """A number, or a tuple of them, in every lane."""
    return _Lanes(_size(x))(x), _componentwise(lambda builder, x: x)


@_primitive
def sqrt(_: Any, x: Any) -> Any:
    return x(x), _componentwise(lambda builder, x: _llvm(builder, "sqrt", x))


@_primitive
def magnitude(_: Any, x: Any) -> Any:
    return x(x), _componentwise(lambda builder, x: _llvm(builder, "fabs", x))


@_primitive
def power_of_two(_: Any, x: Any) -> Any:
    """2^k, where the low bits of the number `x` hold the integer k."""

    def emit(builder: Any, x: Any) -> Any:
        integers = ir.VectorType(_INDEX, WIDTH)
        biased = builder.add(builder.bitcast(x, integers), integers([1023] * WIDTH))
        return builder.bitcast(builder.shl(biased, integers([52] * WIDTH)), _VECTOR)

    return x(x), _componentwise(emit)


@_primitive
def unless(_: Any, mask: Any) -> Any:
    return mask(mask), _componentwise(lambda builder, mask: builder.not_(mask))


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    kind = _Lanes(max(_size(a), _size(b)))
    return kind(mask, a, b), _componentwise(lambda builder, *choice: builder.select(*choice))


@_primitive
def anywhere(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.extract_value(values[0], 0), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), lower


@_primitive
def dot(_: Any, a: Any, b: Any) -> Any:
    """The product of a vector, or of a matrix that lies row after row, with a vector."""

    def row_times(builder: Any, row: list[Any], b: list[Any]) -> Any:
        products = (builder.fmul(*pair, flags=_FLAGS) for pair in zip(row, b, strict=True))
        return reduce(lambda total, product: builder.fadd(total, product, flags=_FLAGS), products)

    def emit(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
        return [row_times(builder, a[first : first + len(b)], b) for first in range(0, len(a), len(b))]

    return _Lanes(_size(a) // _size(b))(a, b), _emitter(emit)


@_primitive
def outer(_: Any, a: Any, b: Any) -> Any:
    """A matrix, row after row."""
    lower = _emitter(lambda builder, a, b: [builder.fmul(x, y, flags=_FLAGS) for x in a for y in b])
    return _Lanes(_size(a) * _size(b))(a, b), lower


@_primitive
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """The constant term comes first. Estrin's scheme keeps the chain of dependent steps short."""

    def emit(builder: Any, x: list[Any], terms: list[Any]) -> list[Any]:
        power = x[0]
        while len(terms) > 1:
            odd = [builder.fmul(term, power, flags=_FLAGS) for term in terms[1::2]]
            pairs = [builder.fadd(*pair, flags=_FLAGS) for pair in zip(terms[::2], odd, strict=False)]
            terms, power = pairs + terms[2 * len(odd) :], builder.fmul(power, power, flags=_FLAGS)
        return terms

    return x(x, coefficients), _emitter(emit)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any, count: int) -> Any:
    """Of `count` numbers in a row of a C-ordered array."""
    view = context.make_array(kind)(context, builder, array)
    start = builder.add(builder.mul(row, builder.extract_value(view.shape, 1)), column)
    numbers = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(view.data, [start]), numbers.as_pointer())


def _transposed(builder: Any, vectors: Sequence[Any]) -> list[Any]:
    """Of up to eight vectors of up to eight numbers. Three perfect shuffles transpose a square."""
    count, half = vectors[0].type.count, WIDTH // 2
    square = [builder.shuffle_vector(v, v, _indices([i % count for i in range(WIDTH)])) for v in vectors]
    square += square[-1:] * (WIDTH - len(square))
    halves = [_indices([start + i // 2 + WIDTH * (i % 2) for i in range(WIDTH)]) for start in (0, half)]
    for _ in range(3):
        square = [builder.shuffle_vector(square[i], square[i + half], h) for i in range(half) for h in halves]
    return [builder.shuffle_vector(v, v, _indices(range(len(vectors)))) for v in square[:count]]


@_primitive
def transposed(_: Any, x: Any) -> Any:
    """Exchange the lanes with eight components."""
    return (x(x), _emitter(_transposed)) if x == _Lanes(WIDTH) else None


def _plain(array: Any, *dtypes: Any) -> bool:
    return array.layout == "C" and array.ndim == 2 and array.dtype in (types.float64, *dtypes)


@_primitive
def gather(_: Any, array: Any, rows: Any, column: Any, count: Any) -> Any:
    """`count` numbers, a constant up to eight, from `column` on in each of the `rows`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, at, first, _ = values
        places = [
            _address(context, builder, array, data, builder.extract_value(at, i), first, count.literal_value)
            for i in range(WIDTH)
        ]
        return _packed(builder, _transposed(builder, [builder.load(place, align=8) for place in places]))

    if _plain(array) and isinstance(count, types.IntegerLiteral):
        return _Lanes(count.literal_value)(array, _ROWS, types.int64, count), lower
    return None


@_primitive
def scatter(_: Any, array: Any, rows: Any, column: Any, value: Any) -> Any:
    """The reverse of `gather`, for any number of components."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (data, at, first, _), vectors = values, _vectors(context, builder, value, values[3])
        for start in range(0, len(vectors), WIDTH):
            for i, piece in enumerate(_transposed(builder, vectors[start : start + WIDTH])):
                row, column = builder.extract_value(at, i), builder.add(first, _INDEX(start))
                builder.store(
                    piece, _address(context, builder, array, data, row, column, piece.type.count), 8
                )

    return (types.void(array, _ROWS, types.int64, value), lower) if _plain(array) else None


@_primitive
def stash(_: Any, scratch: Any, row: Any, value: Any) -> Any:
    """Keep lanes as they are in `scratch` (rows, WIDTH), a component in each row from `row` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, scratch, values[0], values[1], _INDEX(0), WIDTH)
        for i, vector in enumerate(_vectors(context, builder, value, values[2])):
            builder.store(vector, builder.gep(first, [_INDEX(i)]), 8)

    return (types.void(scratch, types.int64, value), lower) if _plain(scratch) else None


@_primitive
def fetch(_: Any, scratch: Any, row: Any, count: Any) -> Any:
    """The reverse of `stash`, for a constant `count` of components. It reads single precision too."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, scratch, values[0], values[1], _INDEX(0), WIDTH)
        places = [builder.gep(first, [_INDEX(i)]) for i in range(count.literal_value)]
        vectors = [builder.load(place, align=4) for place in places]
        return _packed(builder, [v if v.type == _VECTOR else builder.fpext(v, _VECTOR) for v in vectors])

    if _plain(scratch, types.float32) and isinstance(count, types.IntegerLiteral):
        return _Lanes(count.literal_value)(scratch, types.int64, count), lower
    return None


@_primitive
def _request(_: Any, array: Any, offset: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        place = builder.gep(builder.bitcast(data, ir.IntType(8).as_pointer()), [values[1]])
        kind = ir.FunctionType(ir.VoidType(), [place.type, _WORD, _WORD, _WORD])
        call = builder.module.declare_intrinsic("llvm.prefetch.p0", (), kind)
        builder.call(call, [place, _WORD(0), _WORD(3), _WORD(1)])  # to be read, kept close, and data

    return types.void(array, types.int64), lower


@inline
def prefetch(array: Any, first: int, rows: int) -> None:
    """Have some rows on their way from memory. Rows that the array does not have do no harm."""
    for offset in range(first * array.strides[0], (first + rows) * array.strides[0], _LINE):
        _request(array, offset)


@register_jitable
def shelves(rows: int, dtype: Any = np.float64) -> Any:
    """An empty (rows, 8) for `stash` and `fetch`, in which no row straddles two lines of the cache."""
    room = np.empty((rows + 2) * WIDTH, dtype)
    first = (_LINE - np.int64(room.ctypes.data) % _LINE) // room.itemsize
    return room[first : first + rows * WIDTH].reshape(rows, WIDTH)


@inline
def places_from(first: int, count: int) -> Rows:
    """Eight places from `first` on, among `count`. The last place fills any spare lanes."""
    last = count - 1
    low = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    return *low, min(first + 4, last), min(first + 5, last), min(first + 6, last), min(first + 7, last)


@inline
def looked_up(table: Any, at: Rows) -> Rows:
    low = table[at[0]], table[at[1]], table[at[2]], table[at[3]]
    return *low, table[at[4]], table[at[5]], table[at[6]], table[at[7]]


@inline
def rows_from(points: Any, first: int) -> tuple[Rows, Rows]:
    """Places in `points` from `first` on, and the rows that those hold."""
    places = places_from(first, len(points))
    return places, looked_up(points, places)
