"""The statistics, for each lane of a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, chdtri, ndtr

from ...arrays import Floats
from ...estimation.refit import Refit
from ...series.sample import Dates
from . import directions
from .cycles import Cycles
from .regression import Score, Steps

BREAKS = ("variance", "alpha", "beta", "mean")
TRIM = 0.1
"""No break is sought within this share of the sample from either end."""

WAVES = 2, 4, 8, 12
"""The numbers of cosines with which a drifting level is sought."""

UNDERREACTION = 0.5
"""The weight of the statistic where large shocks count for too little. That fault is rare, so most
of the test's level goes to the other."""

_DATES, _WAVE_DAYS = 100, 60

# Beside a persistent variance each cosine inflates the statistic under the null, as a trend does
# that of a unit root. Without this allowance the most cosines would set the critical value.
_INFLATION = 1 / 15

# A fitted weekday effect also passes through the recursion, and so spans its dummy only nearly.
_DUMMY_SPANNED = 0.05


@dataclass(frozen=True, eq=False)
class Candidates:
    """The faults that depend on the sample's length and dates."""

    breaks: NDArray[np.intp]
    """The first residual after each possible break."""
    given: Floats
    """A column for each further direction of the variance: as a rule, the calendar's dummies."""
    cycles: Cycles

    @classmethod
    def of(cls, given: Floats, days: Dates | None = None) -> Self:
        """`days` are the residuals' dates, if they are daily or finer."""
        n = len(given)
        firsts = _grid(n)
        return cls(
            firsts[(firsts / n >= TRIM) & (firsts / n <= 1 - TRIM)], given, Cycles.of(n, days)
        )

    @cached_property
    def edges(self) -> NDArray[np.intp]:
        """The first residual of each stretch, and then their number."""
        n = len(self.given)
        return np.union1d(np.r_[_grid(n), n], self.breaks)

    @cached_property
    def stretches(self) -> Floats:
        return np.repeat(np.arange(len(self.edges) - 1.0), np.diff(self.edges))

    @cached_property
    def waves(self) -> Floats:
        """cos(k pi t / n) at the middle of each stretch (rows), for k = 1, 2, ..."""
        middles = (self.edges[:-1] + self.edges[1:]) / (2 * len(self.given))
        return np.asarray(np.cos(np.pi * np.outer(middles, np.arange(1, max(WAVES) + 1))))


def _grid(n: int) -> NDArray[np.intp]:
    return np.arange(0, n, max(n // _DATES, 1))


class Scores:
    def __init__(self, fitted: Refit, candidates: Candidates) -> None:
        self._model, self.candidates = fitted.model, candidates
        self._of_mean, self._of_variance, self.marks = directions.regressions(
            fitted, candidates.stretches, candidates.given
        )

    def serial(self) -> Score:
        """y_{t-k} / sigma_t: the scores of AR terms."""
        count = min(directions.lag_count(self._model), len(self.candidates.given) // 5)
        score = self._of_mean.test(range(directions.FIRST_LAG, directions.FIRST_LAG + count))
        return _or_one_alone(score, 2 * ndtr(-score.ratios.max(axis=0)))

    def in_mean(self) -> Score:
        """h_t / sigma_t: the score of the variance in the mean."""
        return self._of_mean.test(directions.IN_MEAN)

    def memory(self) -> Score:
        """Exponential averages of past e^2, over h_t.

        With a longer memory than the model's, each of them alone would get a positive weight.
        """
        score = self._of_variance.test(directions.MEMORY)
        return _or_one_alone(score, ndtr(-self.memory_ratios().max(axis=0)))

    def memory_ratios(self) -> Floats:
        """The t-ratio of each average alone, from the fastest to the slowest."""
        return np.array([self._of_variance.test([k]).signed_root for k in directions.MEMORY])

    def level(self) -> Score:
        """The square and the cube of standardised log h_t."""
        return self._of_variance.test(directions.LEVEL)

    def news(self) -> Score:
        """The effect on log h of giving small shocks more weight beside large ones."""
        score = self._of_variance.test(directions.NEWS)
        weight = np.where(score.slopes[0] > 0, 1.0, UNDERREACTION)
        return score._replace(statistic=weight * score.statistic)

    def drift(self) -> Floats:
        """Of omega times the first cosines: minus the logarithm of the p-value, with a row for each
        number of `WAVES` that the sample can bear."""
        waved = self._of_variance.modulated(self._blocks()[0], self.candidates.waves)
        counts = [k for k in WAVES if k <= max(len(self.candidates.given) // _WAVE_DAYS, 2)]
        return np.array(
            [_surprise(waved.test(range(k), _DUMMY_SPANNED)) / (1 + _INFLATION * k) for k in counts]
        )

    def period(self) -> Floats:
        return np.asarray(self.candidates.cycles.scan(self.marks)[0].max(axis=0))

    def given(self, columns: list[int] | None = None, least: float = _DUMMY_SPANNED) -> Score:
        chosen = range(self.candidates.given.shape[1]) if columns is None else columns
        return self._of_variance.test([directions.FIRST_GIVEN + k for k in chosen], least)

    def breaks(self) -> Steps:
        """Steps in each of `BREAKS`. Without an omega, the first scales h.

        Any step in the alphas or betas also moves the level of the variance. That part is left to
        omega, so that each stands for a fault of its own.
        """
        of_mean = self._of_mean.steps(np.eye(1, 1 + directions.mean_count(self._model)))
        both = zip(self._of_variance.steps(self._blocks()), of_mean, strict=True)
        rows = np.searchsorted(self.candidates.edges, self.candidates.breaks) - 1
        return Steps(*(np.concatenate(pair, axis=1)[rows] for pair in both))

    def _blocks(self) -> Floats:
        """The weights that sum the own directions of omega, of the alphas and of the betas."""
        weights = np.zeros((3, 1 + self._model.size))
        for row, name in zip(weights, ("omega", "shocks", "beta"), strict=True):
            row[1:][self._model.block(name)] = 1
        weights[0, 0] = not weights[0].any()
        return weights

    def largest_break(self) -> Floats:
        return np.asarray((self.breaks().ratios ** 2).max(axis=(0, 1)))


def _surprise(score: Score) -> Floats:
    """Minus the logarithm of its chi-square p-value."""
    tail = chdtrc(np.maximum(score.df, 1), score.statistic)
    return np.asarray(np.where(tail > 1e-300, -np.log(tail + 1e-300), score.statistic / 2))


def _or_one_alone(joint: Score, smallest_pvalue: Floats) -> Score:
    """One strong direction would drown among the others. So its p-value, with Bonferroni's
    correction, is put on the scale of the joint statistic, and the larger of the two counts."""
    df = np.maximum(joint.df, 1)
    alone = chdtri(df, np.clip(df * smallest_pvalue, 1e-300, 1))
    return joint._replace(statistic=np.maximum(joint.statistic, alone))
