"""Exact integer arithmetic in doubles, eight at a time, and the pointers that it works through.

LLVM maps the eight lanes to whatever the processor has. With u = 2⁻⁵³:

`eliminate` finds (p·a − c·b)/D, known to be an integer. Kahan's use of the fused multiply-add gives
p·a − c·b with relative error at most 2u, however much cancels (Jeannerod, Louvet and Muller, Math.
Comp. 82, 2013). Multiplying by 1/D adds 2u. So a result of at most 2⁴⁹ is off by less than ½, and
rounding makes it exact. A larger result is reported. A zero is right whatever the sizes.

`eliminate_modulo` works modulo a prime q < 2⁴⁹. The fused multiply-add splits a product of residues
into high + low with no error. The quotient k = round(high/q) is off by less than ⅝, so
high − k·q + low is an integer below q in size, and each step towards it is exact.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from toricdesign.matroid.primes import WORD_BITS

LANES = 8
# In the result of `eliminate`, the low bits mark the non-zero lanes, and this one an overflow.
OVERFLOW = 1 << LANES

_INT = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Arithmetic:
    """Emits operations on one double, or on a vector of them."""

    def __init__(self, builder: Any, kind: Any = _VECTOR) -> None:
        self.builder, self.kind = builder, kind

    def call(self, name: str, *operands: Any) -> Any:
        name = f"llvm.{name}.{f'v{LANES}' if self.kind is _VECTOR else ''}f64"
        signature = ir.FunctionType(self.kind, [self.kind] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, operands)

    def spread(self, scalar: Any) -> Any:
        empty = ir.VectorType(scalar.type, LANES)(ir.Undefined)
        first = self.builder.insert_element(empty, scalar, _INT(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)

    def bits(self, condition: Any) -> Any:
        return self.builder.zext(self.builder.bitcast(condition, ir.IntType(LANES)), _INT)

    def nonzero(self, vector: Any) -> Any:
        return self.bits(self.builder.fcmp_unordered("!=", vector, _VECTOR(None)))

    def store(self, pointer: Any, vector: Any, lane: Any, value: Any) -> Any:
        """Store a vector with `value` in one lane, if that is from 0 to 7, and give it back."""
        lanes = ir.VectorType(_INT, LANES)(list(range(LANES)))
        here = self.builder.icmp_signed("==", lanes, self.spread(lane))
        vector = self.builder.select(here, self.spread(value), vector)
        self.builder.store(vector, self.builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)
        return vector

    def cross(self, p: Any, a: Any, c: Any, b: Any) -> Any:
        rounded = self.builder.fmul(c, b)
        error = self.call("fma", self.builder.fneg(c), b, rounded)
        return self.builder.fadd(self.call("fma", p, a, self.builder.fneg(rounded)), error)

    def reduce(self, x: Any, prime: Any, inverse: Any) -> Any:
        quotient = self.call("rint", self.builder.fmul(x, inverse))
        return self.call("fma", self.builder.fneg(quotient), prime, x)

    def multiply(self, a: Any, b: Any, prime: Any, inverse: Any) -> Any:
        high = self.builder.fmul(a, b)
        low = self.call("fma", a, b, self.builder.fneg(high))
        return self.builder.fadd(self.reduce(high, prime, inverse), low)


_DOUBLES = types.CPointer(types.float64)
_F, _I = types.float64, types.int64


@intrinsic
def eliminate(_: Any, out: Any, a: Any, b: Any, p: Any, c: Any, inverse: Any, lane: Any) -> Any:
    """out = (p·a − c·b)·inverse, but for c in `lane`. Gives the non-zero lanes and OVERFLOW."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        out, a, b, p, c, inverse, lane = arguments
        do = _Arithmetic(builder)
        x = do.cross(do.spread(p), do.load(a), do.spread(c), do.load(b))
        x = do.store(out, do.call("rint", builder.fmul(x, do.spread(inverse))), lane, c)
        limit = _VECTOR([float(1 << WORD_BITS)] * LANES)
        large = do.bits(builder.fcmp_unordered(">", do.call("fabs", x), limit))
        return builder.or_(do.nonzero(x), builder.shl(large, _INT(LANES)))

    return _I(_DOUBLES, _DOUBLES, _DOUBLES, _F, _F, _F, _I), emit


@intrinsic
def eliminate_modulo(
    _: Any, out: Any, a: Any, b: Any, p: Any, c: Any, prime: Any, lane: Any, value: Any
) -> Any:
    """out = p·a − c·b modulo `prime`, but for `value` in `lane`. Gives the non-zero lanes."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        out, a, b, p, c, prime, lane, value = arguments
        do = _Arithmetic(builder)
        modulus = do.spread(prime), do.spread(builder.fdiv(prime.type(1), prime))
        left = do.multiply(do.spread(p), do.load(a), *modulus)
        right = do.multiply(do.spread(c), do.load(b), *modulus)
        return do.nonzero(
            do.store(out, do.reduce(builder.fsub(left, right), *modulus), lane, value)
        )

    return _I(_DOUBLES, _DOUBLES, _DOUBLES, _F, _F, _F, _I, _F), emit


@intrinsic
def multiply_modulo(_: Any, a: Any, b: Any, prime: Any) -> Any:
    """A residue of a·b that is smaller in size than `prime`."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        a, b, prime = arguments
        inverse = builder.fdiv(prime.type(1), prime)
        return _Arithmetic(builder, prime.type).multiply(a, b, prime, inverse)

    return _F(_F, _F, _F), emit


@intrinsic
def not_parallel(_: Any, xs: Any, ys: Any, x: Any, y: Any) -> Any:
    """The lanes whose point (xs, ys) is not on the line through 0 and (x, y)."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        xs, ys, x, y = arguments
        do = _Arithmetic(builder)
        return do.nonzero(do.cross(do.spread(x), do.load(ys), do.spread(y), do.load(xs)))

    return _I(_DOUBLES, _DOUBLES, _F, _F), emit


@intrinsic
def line(_: Any, array: Any, index: Any) -> Any:
    """A pointer to `array[index]`. Indexing through it has no checks, and counts no references.

    It also keeps LLVM from vectorising the caller's loops by itself. They are a few steps long, so
    setting up a vector loop would cost more than the loop.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noimplicitfloat")
        kind = signature.args[0]
        place = [arguments[1]] + [_INT(0)] * (kind.ndim - 1)
        view = context.make_array(kind)(context, builder, arguments[0])
        return cgutils.get_item_pointer(context, builder, kind, view, place)

    return types.CPointer(array.dtype)(array, _I), emit


@intrinsic
def ahead(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` items further on."""
    return pointer(pointer, _I), lambda _c, builder, _s, given: builder.gep(given[0], [given[1]])


def _word_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _INT.as_pointer())


@intrinsic
def get_word(_: Any, pointer: Any, offset: Any) -> Any:
    """The eight bytes at any offset from a pointer to bytes."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_word_at(builder, *arguments), align=1)

    return _I(pointer, _I), emit


@intrinsic
def put_word(_: Any, pointer: Any, offset: Any, word: Any) -> Any:
    """Store eight bytes at any offset from a pointer to bytes."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _word_at(builder, *arguments[:2]), align=1)

    return types.void(pointer, _I, _I), emit


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    return _I(_I), lambda _c, builder, _s, given: builder.ctpop(given[0])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set."""
    return _I(_I), lambda _c, builder, _s, given: builder.cttz(given[0], ir.IntType(1)(0))
