"""Values that carry their exact first and second derivatives with respect to theta.

The chain rule is applied while a kernel is traced, and only to derivatives that are not
identically zero. The compiled code is the analytic recursion one would write by hand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .elementary import absolute, exp, if_less, log, sqrt
from .tracing import Index, Number, Variable, Vector, loop, rehearsal, scratch

Key = tuple[int, ...]
"""() is the value, (a,) is d/dtheta_a, and (a, b) with a >= b is d2/dtheta_a dtheta_b."""

Derivatives = list[tuple[Key, Number]]

# |x|^power is not smooth at 0, and an optimum tends to put a shock right there. Within _AT_ZERO of
# it the slope counts as 0, and the curvature stops growing at _NEAR_ZERO, so that one observation
# cannot swamp the standard errors. Values are never changed.
_AT_ZERO, _NEAR_ZERO = 1e-7, 1e-4

_first_order: ContextVar[frozenset[int]] = ContextVar("first_order", default=frozenset())


@dataclass(frozen=True, eq=False)
class Jet:
    parts: dict[Key, Number]

    @staticmethod
    def of(value: Jet | Number) -> Jet:
        return value if isinstance(value, Jet) else Jet({(): value})

    @property
    def value(self) -> Number:
        return self.parts[()]

    @property
    def first(self) -> dict[int, Number]:
        return {key[0]: part for key, part in self.parts.items() if len(key) == 1}

    def linear(self) -> Jet:
        """Without its second derivatives."""
        return Jet({key: part for key, part in self.parts.items() if len(key) < 2})

    def scaled(self, factor: Number) -> Derivatives:
        """The derivatives, without the value, times `factor`."""
        return [(key, factor * part) for key, part in self.parts.items() if key]

    def __add__(self, other: Jet | Number) -> Jet:
        return gather(self.parts.items(), Jet.of(other).parts.items())

    def __neg__(self) -> Jet:
        return Jet({key: -part for key, part in self.parts.items()})

    def __sub__(self, other: Jet | Number) -> Jet:
        return self + -other

    def __mul__(self, factor: Jet | Number) -> Jet:
        other = Jet.of(factor)
        return gather(
            [((), self.value * other.value)],
            self.scaled(other.value),
            other.scaled(self.value),
            cross(self, other, 1.0),
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def through(self, value: Number, slope: Number, bend: Number | None) -> Jet:
        """f(self), given f, f' and f'' at this value. `None` means that f'' is 0."""
        return gather([((), value)], self.scaled(slope), [] if bend is None else outer(self, bend))

    def square(self) -> Jet:
        return self.through(self.value * self.value, 2.0 * self.value, 2.0)

    def exp(self) -> Jet:
        value = exp(self.value)
        return self.through(value, value, value)

    def log(self) -> Jet:
        inverse = 1.0 / self.value
        return self.through(log(self.value), inverse, -inverse * inverse)

    def __rtruediv__(self, numerator: float) -> Jet:
        return numerator * self**-1.0

    def __pow__(self, power: Jet | float) -> Jet:
        """A power of a positive value."""
        if isinstance(power, Jet):
            return (power * self.log()).exp()
        if power in (1, 2):
            return self if power == 1 else self.square()
        inverse = 1.0 / self.value
        value: Number
        if abs(power) == 0.5:
            value = sqrt(self.value) * (1.0 if power > 0 else inverse)
        else:
            value = inverse if power == -1 else exp(power * log(self.value))
        slope = power * value * inverse
        return self.through(value, slope, (power - 1) * slope * inverse)

    def abs_power(self, power: Jet | float) -> Jet:
        """|self|^power for a positive power, with finite derivatives at 0.

        Below a power of 1 the curvature in self has no finite mean, and is left out.
        """
        x, size = self.value, absolute(self.value)
        if power == 2:
            return self.square()
        if power == 1:
            return self.through(size, if_less(x, 0.0, -1.0, 1.0), None)
        delta = Jet.of(power)
        logarithm = log(if_less(size, 1e-70, 1.0, size))
        value = if_less(size, 1e-70, 0.0, exp(delta.value * logarithm))
        inverse = if_less(size, _AT_ZERO, 0.0, 1.0 / x)
        slope = delta.value * value * inverse
        damped = if_less(size, _NEAR_ZERO, x * _NEAR_ZERO**-2, inverse)
        bend = if_less(delta.value, 1.0, 0.0, (delta.value - 1.0) * slope * damped)
        return gather(
            self.through(value, slope, bend).parts.items(),
            delta.scaled(value * logarithm),
            outer(delta, value * logarithm * logarithm),
            cross(self, delta, value * inverse + slope * logarithm),
        )

    def by_sign_of(self, x: Jet) -> list[Jet]:
        """self 1[x >= 0] and self 1[x < 0]."""
        parts = self.parts.items()
        return [
            Jet({key: if_less(x.value, 0.0, 0.0, part) for key, part in parts}),
            Jet({key: if_less(x.value, 0.0, part, 0.0) for key, part in parts}),
        ]


def gather(*groups: Iterable[tuple[Key, Number]]) -> Jet:
    """Add up contributions to the value and to each derivative."""
    parts: dict[Key, Number] = {}
    for group in groups:
        for key, part in group:
            parts[key] = parts[key] + part if key in parts else part
    return Jet(parts)


@contextmanager
def first_order_in(coefficients: Iterable[int]) -> Iterator[None]:
    """Make no second derivative in any of these, since their number grows with its square."""
    token = _first_order.set(frozenset(coefficients))
    try:
        yield
    finally:
        _first_order.reset(token)


def _curved(x: Jet) -> dict[int, Number]:
    left_out = _first_order.get()
    return {a: part for a, part in x.first.items() if a not in left_out}


def outer(x: Jet, weight: Number) -> Derivatives:
    """The lower triangle of weight dx dx'."""
    first = _curved(x)
    weighted = {a: weight * dx for a, dx in first.items()}
    return [((a, b), weighted[a] * first[b]) for a in first for b in first if b <= a]


def cross(x: Jet, y: Jet, weight: Number) -> Derivatives:
    """The lower triangle of weight (dx dy' + dy dx')."""
    weighted = {b: weight * dy for b, dy in _curved(y).items()}
    return [
        ((max(a, b), min(a, b)), dx * dy * (2.0 if a == b else 1.0))
        for a, dx in _curved(x).items()
        for b, dy in weighted.items()
    ]


Tables = list[list[Jet]]


class Queue(list[Jet]):
    """A table too long to shift at every step. `at(i)` is its value i, counted from the oldest.

    A step sees a table with only the oldest value, and returns one with only the newest.
    """

    def __init__(self, length: int, at: Callable[[Index], Jet]) -> None:
        super().__init__([at(Index.of(0))])
        self.length, self.at = length, at


def scan(start: int, stop: Index, state: Tables, step: Callable[[Index, Tables], Tables]) -> Tables:
    """Run `state = step(t, state)` for t in range(start, stop), and return the last state."""
    stores = [
        _Ring(table, pattern) if isinstance(table, Queue) else _Registers(table, pattern)
        for table, pattern in zip(state, _patterns(state, step), strict=True)
    ]
    with loop(start, stop) as t:
        turn = t - start
        tables = step(t, [list(store.read(turn)) for store in stores])
        for store, table in zip(stores, tables, strict=True):
            store.write(turn, table)
    return [store.read(stop - start) for store in stores]


def means(count: Index, terms: Callable[[Index], list[Vector]]) -> list[Vector]:
    """The mean of each term over t in range(count)."""
    with rehearsal() as t:
        length = len(terms(t))
    totals = [Variable(0.0) for _ in range(length)]
    with loop(0, count) as t:
        for total, term in zip(totals, terms(t), strict=True):
            total.set(total.get() + term)
    return [total.get() / count.as_vector() for total in totals]


class _Registers:
    """A short table, every value of which is written at every turn."""

    def __init__(self, table: list[Jet], pattern: list[Key]) -> None:
        self._slots = [{key: Variable(jet.parts.get(key, 0.0)) for key in pattern} for jet in table]

    def read(self, turn: Index) -> list[Jet]:
        return [Jet({key: part.get() for key, part in slot.items()}) for slot in self._slots]

    def write(self, turn: Index, table: list[Jet]) -> None:
        for slot, jet in zip(self._slots, table, strict=True):
            for key, variable in slot.items():
                variable.set(jet.parts.get(key, 0.0))


class _Ring:
    """A `Queue` in memory, where each turn's value overwrites the oldest."""

    def __init__(self, queue: Queue, pattern: list[Key]) -> None:
        self._length, self._pattern = queue.length, pattern
        self._rows = scratch(queue.length * len(pattern))
        with loop(0, queue.length) as i:
            self.write(i, [queue.at(i)])

    def read(self, turn: Index) -> Queue:
        def at(i: Index) -> Jet:
            return Jet({key: self._rows[row] for key, row in self._places(turn + i)})

        return Queue(self._length, at)

    def write(self, turn: Index, table: list[Jet]) -> None:
        for key, row in self._places(turn):
            self._rows[row] = table[0].parts.get(key, 0.0)

    def _places(self, turn: Index) -> list[tuple[Key, Index]]:
        first = turn % self._length * len(self._pattern)
        return [(key, first + offset) for offset, key in enumerate(self._pattern)]


def _patterns(state: Tables, step: Callable[[Index, Tables], Tables]) -> list[list[Key]]:
    """Find the derivatives that each table ever holds, by rehearsing steps until none is new."""
    patterns: list[list[Key]] = [[] for _ in state]
    while True:
        grown = [
            sorted({*pattern, *(key for jet in table for key in jet.parts)})
            for table, pattern in zip(state, patterns, strict=True)
        ]
        if grown == patterns:
            return patterns
        patterns = grown
        with rehearsal() as t:
            blanks = [Jet(dict.fromkeys(pattern, t.as_vector())) for pattern in patterns]
            state = step(t, [[b] * len(table) for b, table in zip(blanks, state, strict=True)])
