"""The directions in which each fault moves the mean or the log variance of a fitted model.

One pass through the sample works them out, with the model's own, and adds up their products.
"""

from typing import NamedTuple

from ...arrays import Floats
from ...estimation.refit import Refit
from ...kernels import lanes
from ...kernels.codegen.autodiff import Jet, Tables, means, scan
from ...kernels.codegen.elementary import exp, if_less, log, sqrt
from ...kernels.codegen.products import Products
from ...kernels.codegen.tracing import Index, Rows, Vector, loop
from ...models.recursions import Recursion, compiled
from ...models.specification import Specification
from .regression import Regression

SATURATION = 6.0
"""The variance's mark is eta^2 / (eta^2 + this), the score of a t likelihood with 8 degrees of
freedom. Under heavy tails it has more power than eta^2, and no outlier can make a fault of it."""

_DECAYS = 0.5, 0.98, 0.995
_LAGS, _LAGS_BEYOND = 10, 5

# Where the regressions have each fault's directions. Lags and given series follow.
IN_MEAN, FIRST_LAG = range(1), 1
MEMORY, LEVEL, NEWS, FIRST_GIVEN = range(3), range(3, 5), range(5, 6), 6


class Regressions(NamedTuple):
    """The first of a model's own directions is a constant, so that the lack of one is no fault."""

    of_mean: Regression
    of_variance: Regression
    marks: Floats
    """Those of the variance."""


def lag_count(model: Specification) -> int:
    return max(_LAGS, model.conditioned + _LAGS_BEYOND)


def mean_count(model: Specification) -> int:
    """The number of leading coefficients that move the mean."""
    return model.size if model.mean.in_mean else model.mean.size


def regressions(fitted: Refit, stretches: Floats, given: Floats) -> Regressions:
    """`stretches` numbers each residual's stretch between the dates of a possible break.

    `given` has a column for each further direction of the variance that all lanes share.
    """
    model, history, sums = fitted.model, fitted.history, list[tuple[Floats, Floats]]()
    for own, faults in (
        (mean_count(model), FIRST_LAG + lag_count(model)),
        (model.size, FIRST_GIVEN + given.shape[1]),
    ):
        size, leading = own + 2 + faults, own + 2
        sums.append(
            (lanes.zeros(size, size), lanes.zeros(int(stretches[-1]) + 1, leading, leading))
        )
    data = history.y, history.regressors, *fitted.filtered, stretches, given
    marks = lanes.empty(n := len(stretches))
    compiled(_directions, model)(fitted.theta, *data, *sums[0], *sums[1], marks)
    return Regressions(Regression(*sums[0], n), Regression(*sums[1], n), marks)


def _directions(
    model: Specification,
    coefficients: Rows,
    y: Rows,
    x: Rows,
    shocks: Rows,
    variance: Rows,
    stretches: Rows,
    given: Rows,
    mean_products: Rows,
    mean_by_stretch: Rows,
    variance_products: Rows,
    variance_by_stretch: Rows,
    marks: Rows,
) -> None:
    recursion, first = Recursion(model, coefficients, y, x, order=1), model.conditioned
    of_mean = Products(mean_products, mean_by_stretch, mean_count(model) + 2)
    of_variance = Products(variance_products, variance_by_stretch, model.size + 2)
    typical, before_given = _Averages.of(y, shocks, variance), model.size + 2 + FIRST_GIVEN
    given_count = variance_products.length - before_given

    def step(t: Index, past: Tables) -> Tables:
        *past, lags, averages = past
        (mean, h, advance), now = recursion.step(t, past), t - first
        e, inverse, stretch = -mean + y[t], 1.0 / h.value, stretches.index(now)

        weight = sqrt(inverse)
        own = [1.0, *(mean.first.get(a, 0.0) for a in range(mean_count(model)))]
        in_mean = (h.value - typical.variance) * typical.moves
        rows = [*own, e.value, in_mean, *(lag.value for lag in lags)]
        of_mean.add(now, stretch, [row * weight for row in rows])

        own = [1.0, *(h.first.get(a, 0.0) * inverse for a in range(model.size))]
        square = e.value * e.value
        marks[now] = mark = square / (square + SATURATION * typical.residual_square * h.value)
        memory = [average.value * inverse - 1.0 for average in averages]
        # Squashed by tanh(0.75 z), so that no few days decide.
        z = (log(h.value) - typical.log_variance) * (typical.moves / typical.log_spread)
        level = 1.0 - 2.0 / (exp(if_less(z, 20.0, 1.5 * z, 30.0)) + 1.0)
        with loop(0, given_count) as k:
            of_variance.put(now, k + before_given, given.shared(now * given_count + k))
        news = h.first.get(model.size, 0.0) * inverse
        rows = [*own, mark, *memory, level * level, level * level * level, news]
        of_variance.add(now, stretch, rows)

        averages = [d * a + (1 - d) * square for d, a in zip(_DECAYS, averages, strict=True)]
        # The model is fed e (1 + c (1 - mark) / 2), where c = 0 is one more coefficient.
        fed = e + Jet({(model.size,): 0.5 * e.value * (1.0 - mark)})
        return [*advance(fed), [Jet.of(y[t] - typical.y), *lags[:-1]], averages]

    # Returns before the sample are at their mean, and the averages start as the models do.
    known = [y[first - lag] - typical.y for lag in range(1, first + 1)]
    lags = [*map(Jet.of, known), *[Jet.of(0.0)] * (lag_count(model) - first)]
    averages = [Jet.of(typical.square)] * len(_DECAYS)
    scan(first, y.length, [*recursion.presample(), lags, averages], step)
    of_mean.close(shocks.length)
    of_variance.close(shocks.length)


class _Averages(NamedTuple):
    y: Vector
    square: Vector
    residual_square: Vector
    variance: Vector
    log_variance: Vector
    log_spread: Vector
    """The standard deviation of log h."""
    moves: Vector
    """0 where h differs by rounding only, and else 1."""

    @classmethod
    def of(cls, y: Rows, shocks: Rows, variance: Rows) -> "_Averages":
        def terms(t: Index) -> list[Vector]:
            square, h, change = shocks[t] * shocks[t], variance[t], log(variance[t]) - origin
            return [square, square / h, h, change, change * change]

        origin = log(variance[0])
        [centre] = means(y.length, lambda t: [y[t]])
        square, residual_square, h, change, change_square = means(shocks.length, terms)
        spread = sqrt(change_square - change * change + 1e-100)
        moves = if_less(1e-7, spread, 1.0, 0.0)
        return cls(centre, square, residual_square, h, origin + change, spread, moves)
