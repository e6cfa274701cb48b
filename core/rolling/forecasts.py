"""From the days of a model's refits to its `Forecasts`, with what a user should know of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..backtesting.forecasts import Forecasts
from ..backtesting.summary import Refits
from ..bootstrap import join
from ..combination.members import short_names
from ..errors import InputError
from ..forecasting.blend import Blend
from ..forecasting.innovations import Residuals
from ..forecasting.options import percent
from ..forecasting.summary import FEWEST_IN_TAIL
from ..models.terms import kind_of
from ..presentation.formatting import some
from ..series.data_warnings import Place, places
from ..series.sample import Sample
from .scheme import Scheme
from .windows import Days, Mask


def rolling_forecasts(
    whole: Blend, sample: Sample, pieces: list[Days], scheme: Scheme
) -> tuple[Forecasts, Refits]:
    """`whole` has the fits of the whole `sample`, whose returns are in their own units."""
    days, n, judged = last_days(pieces, scheme), len(sample), sample[-scheme.days :]
    of_sample = places(sample.dates)

    def place(day: int) -> str:
        return of_sample(n - scheme.days + day)

    if len(missing := np.flatnonzero(~np.isfinite(days["es"]).all(axis=1))):
        raise InputError(
            f"The backtest has no forecast for {place(missing[0])}: the returns of its window are"
            " constant, or the fitted variance overflows. Use a longer window, or backtest fewer"
            " days."
        )
    innovations, shortest = (
        whole.innovations(scheme.forecast_dist),
        scheme.window or n - scheme.days,
    )
    terms = list(dict.fromkeys(term for fit in whole.fits for term in fit.model.regressors))
    notes, warnings = (
        list(_hindsight(terms)),
        [*_look_ahead(whole, terms), *refit_warnings(days, place)],
    )
    if "left_out" in days:
        names = short_names([fit.model for fit in whole.fits])
        notes += [
            f"The average leaves out {name} {_stretches(chosen, place)}, where its refit failed or"
            " was degenerate."
            for name, chosen in zip(names, days["left_out"].T, strict=True)
            if chosen.any()
        ]
    if isinstance(innovations, Residuals):
        warnings += window_warnings(shortest, scheme.tail[0])
    forecasts = Forecasts(
        outcomes=judged.y,
        var=dict(zip(scheme.tail, days["var"].T, strict=True)),
        es=dict(zip(scheme.tail, days["es"].T, strict=True)),
        mean=days["mean"],
        variance=days["variance"],
        probability=days["probability"],
        innovations=innovations,
        dates=judged.dates,
        first=n - scheme.days + 1,
        notes=notes,
        warnings=warnings,
    )
    return forecasts, Refits(scheme.window, scheme.refit, len(scheme.origins(n)))


def last_days(pieces: list[Days], scheme: Scheme) -> Days:
    """The days that the scheme judges."""
    return {name: values[-scheme.days :] for name, values in join(pieces).items()}


def _hindsight(terms: Sequence[str]) -> Iterator[str]:
    kinds = set(map(kind_of, terms))
    if "break" in kinds:
        yield "The date of a break is hindsight, which flatters the forecasts after it."
    if kinds & {"level", "monthly"}:
        yield (
            "Each window estimates its own level and days of the month. If the tests chose those"
            " terms from all the returns, that choice is hindsight."
        )


def _look_ahead(whole: Blend, terms: Sequence[str]) -> Iterator[str]:
    """A dummy is as a rule known in advance."""
    values = {
        name: fit.sample.regressors[:, column]
        for fit in whole.fits
        for column, name in enumerate(fit.model.regressors)
    }
    for term in terms:
        if kind_of(term) == "column" and len(np.unique(values[term])) > 2:
            yield (
                f"Each day's forecast in the backtest uses that same day's {term}. Unless it is"
                f" known a day ahead, that is look-ahead: use lag:{term}, or shift() in pandas."
            )


def window_warnings(length: int, tail: float) -> Iterator[str]:
    if length * tail < FEWEST_IN_TAIL:
        yield (
            f"A window of {length:,} returns holds few residuals for a {percent(tail)}"
            " quantile, so the backtest's VaR is rough. Use a longer one, or a fitted distribution."
        )


def refit_warnings(days: Days, place: Place) -> Iterator[str]:
    """An average has no likelihood, and is degenerate where all its members fail."""
    failed = np.isnan(days.get("loglik", np.zeros(len(days["degenerate"]))))
    if failed.any():
        yield (
            f"In the backtest, the refit did not converge {_stretches(failed, place)}. Those days"
            " keep the last good coefficients, or without any the best that were found."
        )
    if (degenerate := days["degenerate"] & ~failed).any():
        yield (
            f"Do not rely on the backtest's forecasts {_stretches(degenerate, place)}. Their fit is"
            " degenerate: it is explosive, its df is near 2, or its variance is far from the"
            " squared shocks."
        )


def _stretches(chosen: Mask, place: Place) -> str:
    edges = np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2).tolist()
    spans = [place(a) + f" to {place(b - 1)}" * (b > a + 1) for a, b in edges]
    return f"for {chosen.sum():,} of {len(chosen):,} days ({some(spans)})"
