"""Turn a Python function on `Vector`s into a numba kernel.

The function runs once, at compile time, and each operator it meets emits one LLVM vector
instruction. Its Python loops over lags and coefficients therefore vanish, only `loop` remains a
loop, and nothing rests on an auto-vectoriser. Every lane gets the same instructions, so its result
is the same to the bit whatever its neighbours hold.
"""

from __future__ import annotations

import ctypes
import hashlib
import inspect
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, is_dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...arrays import Floats
from ...digests import code_digest, root_of
from ..compiled import c_function
from ..lanes import LANES, address
from ..numba_internals import cgutils

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(64)

_builder: ContextVar[Any] = ContextVar("builder")
_allocated: ContextVar[list[Any]] = ContextVar("allocated")
_programs: dict[str, Callable[..., None]] = {}


def builder() -> Any:
    """The LLVM builder of the kernel being traced."""
    return _builder.get()


@dataclass(frozen=True, eq=False)
class Vector:
    """One float per lane. Adding 0 and multiplying by 1, common in derivatives, emit nothing."""

    code: Any

    def __add__(self, other: Number) -> Vector:
        return self if other == 0 else _emit("fadd", self, other)

    def __sub__(self, other: Number) -> Vector:
        return self if other == 0 else _emit("fsub", self, other)

    def __rsub__(self, other: float) -> Vector:
        return _emit("fsub", other, self)

    def __mul__(self, other: Number) -> Vector:
        return self if other == 1 else _emit("fmul", self, other)

    def __truediv__(self, other: Number) -> Vector:
        return _emit("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Vector:
        return _emit("fdiv", other, self)

    def __neg__(self) -> Vector:
        return Vector(builder().fneg(self.code))

    __radd__ = __add__
    __rmul__ = __mul__


Number = Vector | float


def code_of(x: Number) -> Any:
    return x.code if isinstance(x, Vector) else DOUBLES([float(x)] * LANES)


def _emit(instruction: str, x: Number, y: Number) -> Vector:
    return Vector(getattr(builder(), instruction)(code_of(x), code_of(y), flags=["contract"]))


def _broadcast(number: Any) -> Vector:
    single = builder().insert_element(DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    mask = ir.VectorType(ir.IntType(32), LANES)(None)
    return Vector(builder().shuffle_vector(single, single, mask))


@dataclass(frozen=True, eq=False)
class Index:
    """An integer that is known only at run time: a time or a length."""

    code: Any

    @staticmethod
    def of(value: Index | int) -> Index:
        return value if isinstance(value, Index) else Index(_INDEX(value))

    def __add__(self, other: Index | int) -> Index:
        return Index(builder().add(self.code, Index.of(other).code))

    def __sub__(self, other: int) -> Index:
        return self + -other

    def __mul__(self, other: Index | int) -> Index:
        return Index(builder().mul(self.code, Index.of(other).code))

    def __mod__(self, other: int) -> Index:
        return Index(builder().urem(self.code, _INDEX(other)))

    def as_vector(self) -> Vector:
        return _broadcast(builder().sitofp(self.code, ir.DoubleType()))


@dataclass(frozen=True)
class Rows:
    """An array argument of shape (length, LANES), without bounds checks."""

    data: Any
    length: Index

    def _address(self, row: Index | int, kind: Any) -> Any:
        return builder().gep(builder().bitcast(self.data, kind.as_pointer()), [Index.of(row).code])

    def __getitem__(self, row: Index | int) -> Vector:
        return Vector(builder().load(self._address(row, DOUBLES), align=8))

    def __setitem__(self, row: Index | int, value: Number) -> None:
        builder().store(code_of(value), self._address(row, DOUBLES), align=8)

    def part(self, first: Index | int, length: Index | int) -> Rows:
        return Rows(self._address(first, DOUBLES), Index.of(length))

    def shared(self, position: Index) -> Vector:
        """One float for every lane, taking the array as flat and without lanes."""
        return _broadcast(builder().load(self._address(position, ir.DoubleType())))

    def index(self, position: Index) -> Index:
        """The same, for a float that is a whole number."""
        number = builder().load(self._address(position, ir.DoubleType()))
        return Index(builder().fptosi(number, _INDEX))

    def put_first_lane(self, position: Index, value: Number) -> None:
        """Write one float, taking the array as flat and without lanes."""
        number = builder().extract_element(code_of(value), ir.IntType(32)(0))
        builder().store(number, self._address(position, ir.DoubleType()))


def scratch(length: Index | int) -> Rows:
    """Rows that last until the kernel returns. Ask for them outside any loop or condition.

    They are on the heap, since a thread's stack may be too small.
    """
    line = 8 * LANES
    memory = _call("malloc", cgutils.voidptr_t, Index.of((length + 1) * line).code)
    _allocated.get().append(memory)
    skip = builder().and_(builder().neg(builder().ptrtoint(memory, _INDEX)), _INDEX(line - 1))
    return Rows(builder().gep(memory, [skip]), Index.of(length))


def _call(name: str, result: Any, argument: Any) -> Any:
    """Call a function of the C library."""
    kind = ir.FunctionType(result, [argument.type])
    return builder().call(cgutils.get_or_insert_function(builder().module, kind, name), [argument])


class Variable:
    """A vector that changes from one turn of a loop to the next."""

    def __init__(self, value: Number) -> None:
        self._slot = cgutils.alloca_once(builder(), DOUBLES)
        self.set(value)

    def get(self) -> Vector:
        return Vector(builder().load(self._slot))

    def set(self, value: Number) -> None:
        builder().store(code_of(value), self._slot)


@contextmanager
def loop(start: Index | int, stop: Index | int) -> Iterator[Index]:
    """Run the block for t in range(start, stop)."""
    with cgutils.for_range(builder(), Index.of(stop).code, start=Index.of(start).code) as turn:
        yield Index(turn.index)


@contextmanager
def when(left: Index, comparison: str, right: int) -> Iterator[None]:
    """Run the block if the comparison holds."""
    with builder().if_then(builder().icmp_signed(comparison, left.code, _INDEX(right))):
        yield


@contextmanager
def _tracing_into(target: Any) -> Iterator[None]:
    token, allocated = _builder.set(target), _allocated.set([])
    try:
        yield
        for memory in _allocated.get():
            _call("free", ir.VoidType(), memory)
    finally:
        _allocated.reset(allocated)
        _builder.reset(token)


@contextmanager
def rehearsal() -> Iterator[Index]:
    """Trace the block, at some time t, and throw its code away."""
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "rehearsal")
    with _tracing_into(ir.IRBuilder(function.append_basic_block())):
        yield Index(_INDEX(0))


def _trace(_: Any, name: Any, table: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None
    program = _programs[name.literal_value]

    def generate(context: Any, target: Any, signature: Any, args: Any) -> Any:
        def entry(position: int) -> Any:
            return target.load(target.gep(args[1], [_INDEX(position)]))

        views = [
            Rows(target.inttoptr(entry(2 * i), cgutils.voidptr_t), Index(entry(2 * i + 1)))
            for i in range(len(inspect.signature(program).parameters))
        ]
        with _tracing_into(target):
            program(*views)
        return context.get_dummy_value()

    return types.void(name, table), generate


def _invoke(_: Any, program: Any, table: Any) -> Any:
    def generate(context: Any, target: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [_INDEX.as_pointer()])
        entries = context.make_array(table)(context, target, args[1]).data
        target.call(target.inttoptr(args[0], kind.as_pointer()), [entries])
        return context.get_dummy_value()

    return types.void(program, table), generate


_run_program = intrinsic(prefer_literal=True)(_trace)

invoke = intrinsic(_invoke)
"""In a kernel: `invoke(address, table)` runs a `Program` that is `bound` to its arrays."""


def table_of(*arrays: Floats) -> NDArray[np.int64]:
    """The address and length of each array. The caller keeps the arrays alive."""
    entries = []
    for array in arrays:
        if array.dtype.char != "d":
            raise TypeError("A program takes arrays of float64.")
        entries += [address(array), len(array)]
    return np.array(entries)


class Program:
    """A function of `Rows`, compiled into a C function of a table of arrays.

    Other kernels call it by address, so that they need no copy for each model. The disk cache
    knows it by `name` alone, which must therefore change whenever the function does.
    """

    def __init__(self, name: str, function: Callable[..., None]) -> None:
        _programs[name] = function

        def run(table: Any) -> None:
            _run_program(name, table)

        # Cache files of its own: in a shared one, processes compiling at once could swap entries.
        run.__qualname__ = name
        self._compiled = c_function(run)
        self.address: int = self._compiled.address
        self._call = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)

    def bound(self, *arrays: Floats) -> tuple[int, NDArray[np.int64]]:
        """The arguments of `invoke`. The caller keeps the arrays alive."""
        return self.address, table_of(*arrays)

    def __call__(self, *arrays: Floats) -> None:
        table = table_of(*arrays)
        self._call(address(table))


@cache
def traced(function: Callable[..., None], constant: Hashable) -> Program:
    """`function` with its first argument fixed. The others are its arrays."""
    own = [type(constant)] if is_dataclass(constant) else []
    code = code_digest(*map(root_of, [function, Program, *own]))
    digest = hashlib.sha256(f"{constant}{code}".encode()).hexdigest()[:20]
    return Program(f"{function.__name__}_{digest}", partial(function, constant))
