"""From the days of a model's refits to its `Forecasts`, with what a user should know of them."""

import numpy as np

from ..backtesting.forecasts import Forecasts
from ..backtesting.summary import Refits
from ..estimation.qmle import Estimate
from ..forecasting.innovations import Residuals, innovations_of
from ..forecasting.options import percent
from ..forecasting.summary import FEWEST_IN_TAIL
from ..models.terms import kind_of
from ..series.sample import Sample
from .refits import Days, last_days
from .scheme import Scheme


def rolling_forecasts(
    fit: Estimate, sample: Sample, pieces: list[Days], scheme: Scheme
) -> tuple[Forecasts, Refits]:
    """`fit` is that of the whole `sample`, whose returns are in their own units."""
    days, n, judged = last_days(pieces, sample, scheme), len(sample), sample[-scheme.days :]
    innovations = innovations_of(fit.model, fit.theta, fit.residuals, scheme.forecast_dist)
    notes, warnings, shortest = [], [], scheme.window or n - scheme.days
    if any(kind_of(term) == "break" for term in fit.model.regressors):
        notes += ["The date of a break is hindsight, which flatters the forecasts after it."]
    if unconverged := int(np.isnan(days["loglik"]).sum()):
        warnings += [
            f"In the backtest, the refit behind {unconverged:,} of {scheme.days:,} days did not"
            " converge. Those days use the last estimate, or the best that was found."
        ]
    if isinstance(innovations, Residuals) and shortest * scheme.tail[0] < FEWEST_IN_TAIL:
        warnings += [
            f"A window of {shortest:,} returns holds few residuals for a {percent(scheme.tail[0])}"
            " quantile, so the backtest's VaR is rough. Use a longer one, or a fitted distribution."
        ]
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
