"""A number for kernels that holds `WIDTH` values, one in each lane of a vector register.

Arithmetic acts on all lanes at once and mixes with plain numbers, so a kernel for one frame,
the rotation functions included, works on several. LLVM fits the vectors to any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

WIDTH = 8 if binding.get_host_cpu_features().get("avx512f") else 4  # doubles in a register

Lanes = Any  # in annotations
# Callers leave out the first argument, and get what the generated code returns.
_intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES, _VECTOR = _Lanes(), ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = [ir.IntType(32)(lane) for lane in range(WIDTH)]


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, models: Any, kind: _Lanes) -> None:
        super().__init__(models, kind, _VECTOR)


def _joined(builder: Any, numbers: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for number, index in zip(numbers, _INDICES, strict=True):
        vector = builder.insert_element(vector, number, index)
    return vector


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return _joined(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)


def _define(function: Any, emit: Callable[..., Any], operands: int) -> None:
    """Give a function its meaning where any operand is lanes."""

    def result(a: Any, b: Any = None) -> Any:
        return _LANES if _LANES in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widened(context, builder, *pair) for pair in pairs))

    extending.type_callable(function)(lambda _: result)
    mixed = [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    for kinds in mixed if operands == 2 else [(_Lanes,)]:
        extending.lower_builtin(function, *kinds)(lower)


def _library(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind, full = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), [x])

    return emit


def _in_kernels(name: str) -> Callable[..., Lanes]:
    def stand_in(*_: Any) -> Lanes:
        raise TypeError(f"{name} of lanes works only inside a kernel")

    stand_in.__name__ = name
    return stand_in


sqrt, sin, cos, ln = map(_in_kernels, ["sqrt", "sin", "cos", "ln"])
above, at_least = map(_in_kernels, ["above", "at_least"])
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), getattr(ir.IRBuilder, _code), 2)
    _define(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _code), 2)
for _function, _name in {sqrt: "sqrt", sin: "sin", cos: "cos", ln: "log", abs: "fabs"}.items():
    _define(_function, _library(_name), 1)
_define(operator.neg, ir.IRBuilder.fneg, 1)
# above(a, b) is 1 where a > b, and 0 elsewhere and at NaN. at_least(a, b) is b where a is NaN.
_define(above, lambda code, a, b: code.uitofp(code.fcmp_ordered(">", a, b), _VECTOR), 2)
_define(at_least, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b), 2)


@_intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), lambda context, code, _, given: _widened(context, code, given[0], number)


@_intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _LANES(), lambda *_: _VECTOR([float(lane) for lane in range(WIDTH)])


@_intrinsic
def as_lanes(_: Any, array: Any) -> Any:
    """An array whose last axis has `WIDTH` entries, as an array of lanes."""
    kind = types.Array(_LANES, array.ndim - 1, "C", aligned=False)

    def lower(context: Any, builder: Any, _: Any, given: Any) -> Any:
        old = context.make_array(array)(context, builder, *given)
        new = context.make_array(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, x)[:-1] for x in (old.shape, old.strides))
        data = builder.bitcast(old.data, new.data.type)
        layout = {"shape": shape, "strides": strides, "itemsize": 8 * WIDTH}
        context.populate_array(new, data=data, meminfo=None, **layout)
        return new._getvalue()

    return (kind(array), lower) if array.layout == "C" and array.dtype == types.float64 else None


def _places(context: Any, builder: Any, kind: Any, table: Any, first: Any, column: Any) -> Any:
    """Pointers to a column in `WIDTH` rows. The last row stands in for any beyond it."""
    array = context.make_array(kind)(context, builder, table)
    last = builder.sub(builder.extract_value(array.shape, 0), first.type(1))
    for lane in range(WIDTH):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        yield cgutils.get_item_pointer(context, builder, kind, array, [row, column])


@_intrinsic
def gather(_: Any, table: Any, first: Any, column: Any) -> Any:
    """table[first : first + WIDTH, column], with the last row repeated where the table ends."""

    def lower(context: Any, builder: Any, _: Any, given: Any) -> Any:
        return _joined(builder, [*map(builder.load, _places(context, builder, table, *given))])

    return _LANES(table, types.intp, types.intp), lower


@_intrinsic
def scatter(_: Any, table: Any, first: Any, column: Any, lanes: Any) -> Any:
    """table[first : first + WIDTH, column] = lanes, as far as the table goes."""

    def lower(context: Any, builder: Any, _: Any, given: Any) -> Any:
        places = zip(_places(context, builder, table, *given[:3]), _INDICES, strict=True)
        for place, index in reversed(list(places)):
            number = builder.extract_element(given[3], index)
            builder.store(context.cast(builder, number, types.float64, table.dtype), place)
        return context.get_dummy_value()

    return types.none(table, types.intp, types.intp, lanes), lower


@_intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def lower(context: Any, builder: Any, _: Any, given: Any) -> Any:
        first, *others = (builder.extract_element(*given, index) for index in _INDICES)
        for number in others:
            first = builder.fadd(first, number)
        return first

    return types.float64(lanes), lower
