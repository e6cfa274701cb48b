"""The likelihood ratio of a step in the variance.

A fit absorbs a large step with a persistence near 1, and the score then grows no faster than its
critical value. The gain from fitting the step keeps growing.
"""

import math

import numpy as np

from ...arrays import Floats
from ...estimation.refit import Refit, refit, without_factors
from ...kernels import lanes
from ...kernels.codegen.autodiff import means
from ...kernels.codegen.elementary import if_less, log, sqrt
from ...kernels.codegen.tracing import Index, Rows, Variable, Vector, loop, traced
from .scores import TRIM


def step_ratio(fitted: Refit) -> Floats:
    """Twice the gain in log-likelihood over var(eta^2) / 2, for each lane. 0 if a refit fails.

    The date and the two levels are those that best fit the squared shocks alone. Dividing the
    returns by those levels and fitting the same model again then fits the model with the step.
    """
    model, history, (shocks, variance) = fitted.model, fitted.history, fitted.filtered
    y, found = lanes.empty(len(history)), lanes.empty(2)
    with np.errstate(all="ignore"):
        plain = without_factors(fitted)[0]
        traced(_divide_by_levels, model.mean.constant)(history.y, plain, shocks, variance, y, found)
        stepped = refit(model, history.with_returns(y), [fitted.theta.copy()])
        log_levels, spread = found
        ratio = 4 * (fitted.loss - stepped.loss - log_levels / 2) / spread
    return np.where(np.isfinite(ratio), ratio, 0.0)


def _divide_by_levels(
    centred: bool, y: Rows, plain: Rows, shocks: Rows, variance: Rows, divided: Rows, found: Rows
) -> None:
    """`found` gets the sum of the levels' logarithms, and the squared variation of eta^2."""

    def squares(t: Index) -> list[Vector]:
        square = shocks[t] * shocks[t] / variance[t]
        return [plain[t] * plain[t], square, square * square]

    n, (level, second, fourth) = plain.length.as_vector(), means(plain.length, squares)
    total, lowest, best = Variable(0.0), Variable(math.inf), [Variable(math.nan) for _ in range(3)]
    with loop(0, plain.length) as t:
        total.set(total.get() + plain[t] * plain[t])
        count = (t + 1).as_vector()
        before, after = total.get() / count, (n * level - total.get()) / (n - count)
        logs = count * log(before) + (n - count) * log(after)
        for side in count, n - count:
            logs = if_less(TRIM * n - 1.0, side, logs, math.inf)
        for kept, value in zip([*best, lowest], [count, before, after, logs], strict=True):
            kept.set(if_less(logs, lowest.get(), value, kept.get()))
    count, before, after = (kept.get() for kept in best)
    first = y.length.as_vector() - n + count
    centre = means(y.length, lambda t: [y[t]])[0] if centred else 0.0
    factors = 1.0 / sqrt(before), 1.0 / sqrt(after)
    with loop(0, y.length) as t:
        divided[t] = (y[t] - centre) * if_less(t.as_vector(), first, *factors) + centre
    found[0], found[1] = lowest.get(), fourth / (second * second) - 1.0
