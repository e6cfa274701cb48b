"""Two views of a portfolio's next profit, and their average.

One is the combination of models on the profit itself. The other is that on each series, joined by
DCC. The first sees best the leverage of a long book, and the second the risk of a hedge.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats
from ..combination.members import blend_of, fault_of, standard_set
from ..estimation.qmle import Estimate, estimate
from ..forecasting.blend import Blend
from ..models.model import Model
from ..models.registry import build_model
from ..series.sample import Sample
from .book import Book
from .dcc import Dcc, fit_dcc


def book_models() -> list[Model]:
    return standard_set(build_model("garch", "constant", 1, 1))


def fit_members(returns: Floats) -> list[Estimate]:
    """Of one series, or of the profit."""
    return [estimate(Sample.of(returns), model) for model in book_models()]


def series_to_fit(book: Book) -> list[Floats]:
    """The returns of each holding, and then the profit."""
    return [*(holding.returns for holding in book.holdings), book.profit]


@dataclass(frozen=True, eq=False)
class Views:
    """Models fitted to the first `known` days of a book, and applied to all of its days.

    Arrays of forecasts have a row for each day, and one more for the next.
    """

    book: Book
    known: int
    series: list[Blend]
    profit: Blend

    @classmethod
    def of(cls, book: Book, known: int, fits: list[list[Estimate]]) -> Self:
        """`fits` are those of the `series_to_fit` of the known days."""
        *series, profit = map(blend_of, fits)
        return cls(book, known, series, profit)

    @property
    def unsound(self) -> list[str]:
        """The series, or the profit, whose models are all degenerate."""
        blends = zip([*self.book.names, "the profit"], [*self.series, self.profit], strict=True)
        return [name for name, blend in blends if fault_of(blend.fits[0])]

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each series' mean and volatility (day, series) for its next return, in percent."""
        means, sigmas = [], []
        for blend, holding in zip(self.series, self.book.holdings, strict=True):
            mean, variance = blend.predict(holding.returns)
            rows = np.r_[self.book.rows(holding), len(holding.returns)]
            means.append(mean[rows])
            sigmas.append(np.sqrt(variance[rows]))
        spans = np.vstack([np.maximum(self.book.counts, 1), np.ones(len(means))])
        return np.column_stack(means) * spans, np.column_stack(sigmas) * np.sqrt(spans)

    @cached_property
    def residuals(self) -> Floats:
        """Each series' (day, series). They are 0 where its market is closed."""
        mean, sigma = (of[:-1] for of in self.moments)
        return np.where(self.book.open, (self.book.returns - mean) / sigma, 0.0)

    @cached_property
    def dcc(self) -> Dcc:
        return fit_dcc(self.residuals[: self.known])

    @cached_property
    def _of_series(self) -> tuple[Floats, Floats, Floats]:
        (mean, sigma), book = self.moments, self.book
        exposed = np.vstack([book.open, np.ones(len(book.amounts))]) * book.amounts / 100
        variance, correlations = self.dcc.filter(self.residuals, exposed * sigma)
        return (exposed * mean).sum(axis=1), variance, correlations

    @property
    def correlations(self) -> Floats:
        """Those of the next day."""
        return self._of_series[2]

    @cached_property
    def each(self) -> dict[str, tuple[Floats, Floats]]:
        """The profit's mean and variance under each view."""
        return {"profit": self.profit.predict(self.book.profit), "series": self._of_series[:2]}

    @cached_property
    def average(self) -> tuple[Floats, Floats]:
        mean, variance = np.mean([*self.each.values()], axis=0)
        return mean, variance

    @cached_property
    def standardised(self) -> Floats:
        """The profit's residuals under the average, from which its tails come."""
        mean, variance = self.average
        return np.asarray((self.book.profit - mean[:-1]) / np.sqrt(variance[:-1]))
