"""The kernels of every model, traced from its parts.

Their arguments are lanes. `y` and `x` are a sample's returns and regressors, `start` is the state
before its first residual, and `end` gets the state after its last.
"""

import hashlib
import math
from collections.abc import Callable
from functools import partial, wraps

from ..digests import code_digest, root_of
from ..kernels.codegen.autodiff import Jet, Queue, Tables, first_order_in, gather, means, scan
from ..kernels.codegen.elementary import if_less, log, sqrt
from ..kernels.codegen.tracing import (
    Index,
    Number,
    Program,
    Rows,
    Variable,
    loop,
    rehearsal,
    scratch,
    when,
)
from .limits import MAX_LAGS
from .parts import Blocks, Observation
from .specification import Specification

# Variances are multiplied and one log is taken per block, which is safe for 1e-37 < h < 1e37.
# Beyond that the loss is NaN, and the optimiser steps back.
_BLOCK = 8


_compiled: dict[tuple[str, str], Program] = {}


def compiled(program: Callable[..., None], model: Specification) -> Program:
    """`program` for one model, as a function of the arrays that follow `model` in its signature."""
    key = program.__name__, model.structure
    if key not in _compiled:
        code = code_digest(*map(root_of, [program, _traced, Program, *map(type, model.parts)]))
        digest = hashlib.sha256(f"{model.structure}{code}".encode()).hexdigest()[:20]
        name = f"{program.__name__}_{model.variance.name}_{digest}"
        _compiled.setdefault(key, Program(name, _traced(program, model)))
    return _compiled[key]


def _traced(program: Callable[..., None], model: Specification) -> Callable[..., None]:
    @wraps(partial(program, model))  # Its signature tells how many arrays it takes.
    def trace(*arrays: Rows) -> None:
        with first_order_in(model.first_order):
            program(model, *arrays)

    return trace


def evaluate(
    model: Specification,
    coefficients: Rows,
    loss: Rows,
    gradient: Rows,
    hessian: Rows,
    y: Rows,
    x: Rows,
    response: Rows,
    slopes: Rows,
    penalty: Rows,
) -> None:
    """Add up the loss, its gradient and its Hessian's lower triangle in one pass.

    `y` drives the mean and variance, and `response` is judged by them. Unless `slopes` is empty it
    gets lane 0's dm_t/dtheta and dh_t/dtheta. Where the equation has a `violation`, the loss
    includes `penalty[0]` times that, and `penalty[1]` gets the violation itself.
    """
    size, first = model.size, model.conditioned
    recursion = Recursion(model, coefficients, y, x, 2 if model.variance.exact_hessian(size) else 1)
    total, product = Variable(0.0), Variable(1.0)
    shape = model.distribution.weights(recursion.theta)
    violation = model.variance.violation(recursion.weights)
    add_products = _products_into(hessian, model, shape) if model.first_order else None

    def step(t: Index, past: Tables) -> Tables:
        *past, [sums] = past
        mean, h, advance = recursion.step(t, past)
        value, derivatives = model.distribution.loss(shape, -mean + response[t], h)
        sums = gather(sums.parts.items(), derivatives)
        total.set(total.get() + value)
        if add_products:
            add_products(-mean + response[t], h)
        # Outside its constraints h can be negative, and two such would cancel in the product.
        factor = h.value if violation is None else if_less(0.0, h.value, h.value, math.nan)
        product.set(product.get() * factor)
        with when(t % _BLOCK, "==", 0):
            total.set(total.get() + log(product.get()))
            product.set(1.0)
        with when(slopes.length, ">", 0):
            for offset, jet in ((0, mean), (size, h)):
                for a, part in jet.first.items():
                    slopes.put_first_lane((t - first) * (2 * size) + (offset + a), part)
        return [*advance(-mean + y[t]), [sums]]

    *_, [sums] = scan(first, y.length, [*recursion.presample(), [Jet({})]], step)
    loss[0] = 0.5 * (total.get() + log(product.get()))
    if violation is not None:
        sums = gather(sums.parts.items(), violation.scaled(penalty[0]))
        loss[0], penalty[1] = loss[0] + penalty[0] * violation.value, violation.value
    for key, part in sums.parts.items():
        out, row = (gradient, key[0]) if len(key) == 1 else (hessian, key[0] * size + key[1])
        out[row] = part


def _products_into(
    hessian: Rows, model: Specification, shape: Blocks
) -> Callable[[Jet, Jet], None]:
    """A function that adds one observation's Hessian, as far as first derivatives give it.

    It loops over the coefficients as it runs, so that its code grows only with their number.
    """
    size, moving = model.size, model.size - model.distribution.size
    in_e, in_h = size, size + 1
    de, dh = scratch(moving), scratch(moving)
    with loop(0, size * size) as row:
        hessian[row] = 0.0

    def add(e: Jet, h: Jet) -> None:
        alone = Jet({(): e.value, (in_e,): 1.0}), Jet({(): h.value, (in_h,): 1.0})
        second = gather(model.distribution.loss(shape, *alone)[1]).parts
        for a in range(moving):
            de[a], dh[a] = e.parts.get((a,), 0.0), h.parts.get((a,), 0.0)

        def add_row(i: Index, length: Index, by_e: Number, by_h: Number) -> None:
            with loop(0, length) as j:
                hessian[i * size + j] += de[j] * by_e + dh[j] * by_h

        with loop(0, moving) as i:
            by_e = de[i] * second[in_e, in_e] + dh[i] * second[in_h, in_e]
            add_row(i, i + 1, by_e, de[i] * second[in_h, in_e] + dh[i] * second[in_h, in_h])
        for a in range(moving, size):
            add_row(Index.of(a), Index.of(moving), second[in_e, a], second[in_h, a])

    return add


def presample(model: Specification, coefficients: Rows, y: Rows, x: Rows, start: Rows) -> None:
    _store(Recursion(model, coefficients, y, x).presample(), start)


def filter_moments(
    model: Specification,
    coefficients: Rows,
    y: Rows,
    x: Rows,
    start: Rows,
    mean_values: Rows,
    shocks: Rows,
    variance: Rows,
    end: Rows,
) -> None:
    """m_t, e_t and h_t. Pass one array for the first two to get e_t alone."""
    recursion, first = Recursion(model, coefficients, y, x), model.conditioned

    def step(t: Index, past: Tables) -> Tables:
        mean, h, advance = recursion.step(t, past)
        e = -mean + y[t]
        mean_values[t - first] = mean.value
        shocks[t - first], variance[t - first] = e.value, h.value
        return advance(e)

    _store(scan(first, y.length, load_state(model, start), step), end)


def simulate(
    model: Specification,
    coefficients: Rows,
    y: Rows,
    x: Rows,
    start: Rows,
    innovations: Rows,
    end: Rows,
) -> None:
    """Fill `y` after the returns that are conditioned on."""
    recursion, first = Recursion(model, coefficients, y, x), model.conditioned

    def step(t: Index, past: Tables) -> Tables:
        mean, h, advance = recursion.step(t, past)
        e = Jet.of(sqrt(h.value) * innovations[t - first])
        y[t] = (mean + e).value
        return advance(e)

    _store(scan(first, y.length, load_state(model, start), step), end)


class Recursion:
    """A model at one theta, on one sample. Its state is the mean's tables, then the variance's.

    That state carries its derivatives up to `order`.
    """

    def __init__(
        self, model: Specification, coefficients: Rows, y: Rows, x: Rows, order: int = 0
    ) -> None:
        theta = [
            Jet({(): coefficients[a], (a,): 1.0}) if order else Jet.of(coefficients[a])
            for a in range(model.size)
        ]
        self.theta = model.split(theta)
        self._model, self._y, self._x, self._order = model, y, x, order
        self.weights = model.variance.weights(self.theta)

    def step(self, t: Index, past: Tables) -> tuple[Jet, Jet, Callable[[Jet], Tables]]:
        """m_t, h_t, and the function from e_t to the next state."""
        model, now, own = self._model, self._observation(t), len(self._model.mean.state)
        weights = model.variance_x.with_added(self.weights, self.theta, now)
        h, of_variance = model.variance.step(weights, past[own:], now)
        factor = model.variance_x.multiplier(self.theta, now)
        h = h if factor is None else h * factor.square()
        mean, of_mean = model.mean.step(self.theta, past[:own], now, h)

        def advance(e: Jet) -> Tables:
            return self._shifted([*of_mean(e), *of_variance(_divided(e, factor))], past)

        return mean, h, advance

    def presample(self) -> Tables:
        """The state before the first observation, from sample means at the current theta."""
        model, y = self._model, self._y
        at_rest = [[Jet.of(0.0)] * lags for lags in model.mean.state]

        def over_time(function: Callable[[Jet], list[Jet]], centre: Jet | None) -> list[Jet]:
            def add(t: Index, tables: Tables) -> Tables:
                past, sums = tables[: len(at_rest)], tables[len(at_rest) :]
                now, mean = self._observation(t), centre
                if mean is None:
                    mean, update = model.mean.step(self.theta, past, now, Jet.of(1.0))
                    past = self._shifted(update(-mean + y[t]), past)
                e = _divided(-mean + y[t], model.variance_x.multiplier(self.theta, now))
                sums = [[total + value] for [total], value in zip(sums, function(e), strict=True)]
                return [*past, *sums]

            with rehearsal() as t:
                count = len(function(Jet.of(t.as_vector())))
            tables = scan(model.conditioned, y.length, at_rest + [[Jet.of(0.0)]] * count, add)
            share = 1.0 / (y.length - model.conditioned).as_vector()
            return [total * share for [total] in tables[len(at_rest) :]]

        # With a premium the shocks need h_t, so deviations from the mean return stand in for them.
        average = partial(over_time, centre=self._mean_return() if model.mean.in_mean else None)
        values = model.variance.presample(self.weights, average)
        tables = zip(values, model.variance.state, strict=True)
        return at_rest + [filled(self._kept(value), lags) for value, lags in tables]

    def _mean_return(self) -> Jet:
        y, first = self._y, self._model.conditioned
        return Jet.of(means(y.length - first, lambda t: [y[t + first]])[0])

    def _observation(self, t: Index) -> Observation:
        return Observation(t, self._y, self._x, len(self._model.regressors))

    def _shifted(self, latest: list[Jet], past: Tables) -> Tables:
        return [[self._kept(new), *table][:-1] for new, table in zip(latest, past, strict=True)]

    def _kept(self, jet: Jet) -> Jet:
        return jet if self._order > 1 else jet.linear()


def _divided(e: Jet, factor: Jet | None) -> Jet:
    return e if factor is None else e * factor**-1.0


def filled(value: Jet, lags: int) -> list[Jet]:
    """A table of the state with one value at every lag."""
    return Queue(lags, lambda _: value) if lags > MAX_LAGS else [value] * lags


def load_state(model: Specification, state: Rows) -> Tables:
    def table(first: int, lags: int) -> list[Jet]:
        if lags > MAX_LAGS:
            return Queue(lags, lambda i: Jet.of(state[i + first]))
        return [Jet.of(state[first + i]) for i in range(lags)]

    lengths = (*model.mean.state, *model.variance.state)
    return [table(sum(lengths[:k]), lags) for k, lags in enumerate(lengths)]


def _store(tables: Tables, state: Rows) -> None:
    first = 0
    for table in tables:
        if isinstance(table, Queue):
            with loop(0, table.length) as i:
                state[i + first] = table.at(i).value
            first += table.length
        else:
            for row, jet in enumerate(table, first):
                state[row] = jet.value
            first += len(table)
