"""Elementary functions of `Vector`s. LLVM would call the C library once per lane for most."""

import math
from typing import Any

from llvmlite import ir

from ..lanes import LANES
from ..numba_internals import cgutils
from .tracing import DOUBLES, Number, Vector, builder, code_of

_BITS = ir.VectorType(ir.IntType(64), LANES)

# log 2 in two parts. The first is short enough for its whole multiples to be exact.
_LOG2_HEAD, _LOG2_TAIL = 0.6931471803691238, 1.9082149292705877e-10


def _bits(value: int) -> Any:
    return _BITS([value] * LANES)


def if_less(x: Number, y: Number, then: Number, otherwise: Number) -> Vector:
    """`then` where x < y, else `otherwise` (also where either is NaN)."""
    less = builder().fcmp_ordered("<", code_of(x), code_of(y))
    return Vector(builder().select(less, code_of(then), code_of(otherwise)))


def _instruction(name: str, x: Number) -> Vector:
    kind = ir.FunctionType(DOUBLES, [DOUBLES])
    function = cgutils.get_or_insert_function(builder().module, kind, f"llvm.{name}.v{LANES}f64")
    return Vector(builder().call(function, [code_of(x)]))


def sqrt(x: Number) -> Vector:
    return _instruction("sqrt", x)


def absolute(x: Number) -> Vector:
    return _instruction("fabs", x)


def log(x: Number) -> Vector:
    """log(m 2^k) = k log 2 + 2 atanh((m - 1) / (m + 1)); NaN outside 1e-300 < x < 1e300."""
    b = builder()
    bits = b.bitcast(code_of(x), _BITS)
    biased = b.trunc(b.lshr(bits, _bits(52)), ir.VectorType(ir.IntType(32), LANES))
    k = Vector(b.sitofp(biased, DOUBLES)) - 1023.0
    m = Vector(b.bitcast(b.or_(b.and_(bits, _bits(2**52 - 1)), _bits(1023 << 52)), DOUBLES))
    k, m = if_less(m, math.sqrt(2), k, k + 1.0), if_less(m, math.sqrt(2), m, 0.5 * m)
    s = (m - 1.0) / (m + 1.0)
    value = k * math.log(2) + s * _polynomial([2 / odd for odd in range(1, 21, 2)], s * s)
    return if_less(1e-300, x, if_less(x, 1e300, value, math.nan), math.nan)


def exp(x: Number) -> Vector:
    """exp(k log 2 + r) = 2^k exp(r); NaN outside -690 < x < 690."""
    b = builder()
    # Adding 1.5 * 2^52 rounds to a whole number k, and leaves k in the lowest bits.
    shifted = Vector(code_of(x)) * (1 / math.log(2)) + 1.5 * 2**52
    k = shifted - 1.5 * 2**52
    r = x - k * _LOG2_HEAD - k * _LOG2_TAIL
    scale = b.shl(b.add(b.bitcast(shifted.code, _BITS), _bits(1023)), _bits(52))
    # Two short chains of multiplications, which the processor overlaps.
    even, odd = ([1 / math.factorial(i) for i in range(first, 14, 2)] for first in (0, 1))
    series = _polynomial(even, r * r) + r * _polynomial(odd, r * r)
    return if_less(absolute(x), 690.0, series * Vector(b.bitcast(scale, DOUBLES)), math.nan)


def _polynomial(coefficients: list[float], x: Vector) -> Vector:
    """By Horner's rule; the constant term comes first."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in reversed(coefficients[:-2]):
        total = total * x + coefficient
    return total
