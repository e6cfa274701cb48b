"""The directions in which each fault moves the mean or the log variance of a fitted model."""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri

from ...arrays import Floats
from ...estimation.estimation_effect import Sensitivity
from ...estimation.qmle import Estimate
from ...kernels.compiled import kernel
from .regression import Regression, Score

TESTS = ("serial", "in_mean", "memory", "level", "calendar", "break", "break_score")
"""The last is no test: it gives the limit in the picture of the break."""

CAP = 16.0
"""Squared residuals count up to this, so that no lone outlier makes a break or a weekday."""

DECAYS = np.array([0.5, 0.98, 0.995])
BREAKS = ("variance", "alpha", "beta", "mean")
TRIM = 0.1
"""No break is sought within this share of the sample from either end."""

_LAGS, _LAGS_BEYOND = 10, 5
_DATES = 100

# The share of a direction that must be left for it to count. A fitted weekday effect also passes
# through the recursion, and so spans its dummy only nearly.
_SPANNED, _DUMMY_SPANNED = 1e-5, 0.05


class Scores:
    """The score statistics of a fit."""

    def __init__(self, fit: Estimate, step_ratio: float) -> None:
        self._step_ratio = step_ratio
        eta = fit.residuals
        shift, scale = Sensitivity.of(fit, hold_bounds=False)
        self.fit, self._slopes, self._weights = fit, 2 * scale.T, fit.variance**-0.5
        # A constant joins the model's own directions, so that the lack of one is no other fault.
        self.of_mean = Regression(eta, np.vstack([self._weights, shift.T]))
        self.squares = np.minimum(eta**2 / (eta @ eta / fit.n), CAP)
        self.of_variance = Regression(self.squares, np.vstack([np.ones(fit.n), self._slopes]))

    def serial(self) -> Score:
        """y_{t-k} / sigma_t: the scores of AR terms."""
        fit = self.fit
        count = min(max(_LAGS, fit.model.conditioned + _LAGS_BEYOND), fit.n // 5)
        y = np.concatenate([np.zeros(count), fit.y - fit.y.mean()])
        lagged = np.empty((count, fit.n))
        for lag, row in enumerate(lagged, 1):
            np.multiply(y[-fit.n - lag : -lag], self._weights, out=row)
        score = self.of_mean.test(lagged, _SPANNED)
        # One strong lag would drown among the others. Its p-value, with Bonferroni's correction,
        # is put on the scale of the joint statistic, and the larger of the two counts.
        if score.df > 1:
            alone = score.df * chdtrc(1, score.ratios.max() ** 2)
            alone = chdtri(score.df, min(max(alone, 1e-300), 1))
            score = score._replace(statistic=max(score.statistic, float(alone)))
        return score

    def in_mean(self) -> Score:
        """h_t / sigma_t: the score of the variance in the mean."""
        return self.of_mean.test((_centred(self.fit.variance) * self._weights)[None], _SPANNED)

    def memory(self) -> Score:
        """Exponential averages of past e^2, over h_t."""
        averages = _exponential_averages(self.fit.shocks**2, DECAYS)
        return self.of_variance.test(averages / self.fit.variance - 1, _SPANNED)

    def level(self) -> Score:
        """The square and the cube of standardised log h_t, squashed so that no few days decide."""
        x = _centred(np.log(self.fit.variance))
        x = np.tanh(0.75 * x / max(float(x.std()), 1e-300))
        return self.of_variance.test(np.array([x * x, x * x * x]), _SPANNED)

    def calendar(self, dummies: Floats) -> Score:
        return self.of_variance.test(dummies, _DUMMY_SPANNED)

    def breaks(self, stride: int) -> tuple[Floats, Floats]:
        """For a step after every `stride` residuals (rows) in each of `BREAKS` (columns): its
        t-ratio, and the inverse of its standard error. Both are 0 where there is no test."""
        ratios, precisions = [], []
        for regression, rows in (
            (self.of_variance, self._stepped),
            (self.of_mean, self._weights[None]),
        ):
            sums, information = regression.steps(rows, stride)
            ratios.append(sums / np.sqrt(np.maximum(information, 1e-300) * regression.variance))
            precisions.append(np.sqrt(information / regression.variance))
        ratio, precision = np.hstack(ratios), np.hstack(precisions)
        share = np.arange(1, len(ratio) + 1) * stride / self.fit.n
        ends = (share < TRIM) | (share > 1 - TRIM)
        ratio[ends] = precision[ends] = 0
        return ratio, precision

    def dynamics(self, first: int) -> dict[str, Score]:
        """Steps in omega and alpha, and in omega and beta, from the residual `first` on."""
        rows = self._stepped * (np.arange(self.fit.n) >= first)
        return {BREAKS[k]: self.of_variance.test(rows[[0, k]], _SPANNED) for k in (1, 2)}

    @property
    def stride(self) -> int:
        """Between the dates of the break test."""
        return max(self.fit.n // _DATES, 1)

    def statistics(self, dummies: Floats) -> list[float]:
        """In the order of `TESTS`."""
        scores = self.serial(), self.in_mean(), self.memory(), self.level(), self.calendar(dummies)
        return [*(s.statistic for s in scores), *self.break_statistics(self.breaks(self.stride)[0])]

    def break_statistics(self, ratios: Floats) -> tuple[float, float]:
        """The test's statistic, and the largest LM of the steps with these t-ratios.

        LM alone loses power against large steps, and the likelihood ratio alone rejects true
        IGARCH too often, so they are averaged. A step in the mean has only its LM.
        """
        largest, of_mean = float(np.abs(ratios).max() ** 2), float(np.abs(ratios[:, -1]).max() ** 2)
        return max((largest + float(self._step_ratio)) / 2, of_mean), largest

    @cached_property
    def _stepped(self) -> Floats:
        """dlog h/dtheta for omega, the alphas and the betas. Without an omega, h is scaled.

        Any step in the alphas or betas also moves the level of the variance. That part is left to
        omega, so that each row stands for a fault of its own.
        """
        rows = np.array(
            [
                self._slopes[self.fit.model.block(name)].sum(0)
                for name in ("omega", "shocks", "beta")
            ]
        )
        level, dynamics = rows[0], rows[1:]
        if not level.any():
            level[:] = 1.0
        squares = np.einsum("kt,kt->k", dynamics, dynamics)
        dynamics -= np.outer(dynamics @ level / (level @ level), level)
        dynamics[np.einsum("kt,kt->k", dynamics, dynamics) < _SPANNED * squares] = 0
        return rows


def _centred(values: Floats) -> Floats:
    """Exactly 0 where they differ by rounding only."""
    centred = values - values.mean()
    return np.asarray(centred * (np.abs(centred).max() > 1e-6))


@kernel
def _exponential_averages(squares: Floats, decays: Floats) -> Floats:
    """Each starts at the mean square, as the models do."""
    averages, start = np.empty((len(decays), len(squares))), squares.mean()
    for k in range(len(decays)):
        average = start
        for t in range(len(squares)):
            averages[k, t] = average
            average = decays[k] * average + (1 - decays[k]) * squares[t]
    return averages
