"""The benchmarks that a user's forecasts are set beside, and the days that they cover."""

from ..backtesting.benchmarks import WINDOW
from ..backtesting.comparison import FEWEST_DAYS
from ..backtesting.forecasts import Forecasts
from ..errors import InputError
from ..forecasting.options import TAILS
from ..rolling.scheme import Scheme

REFIT = 125


def rival_scheme(judged: list[Forecasts], n: int) -> Scheme:
    """From the first of the n outcomes that has a forecast, and a year of others before it."""
    days = n - max(min(of.first for of in judged) - 1, WINDOW)
    if any(of.horizon > 1 for of in judged):
        raise InputError("Benchmarks forecast one day. Leave them out, or the horizon.")
    if days < FEWEST_DAYS:
        raise InputError(
            f"A benchmark learns from the first {WINDOW} outcomes and is compared on at least"
            f" {FEWEST_DAYS} more, but there are only {n:,}. Add earlier outcomes, which need no"
            " forecasts, or leave the benchmarks out."
        )
    tails = sorted({tail for of in judged for tail in (*of.tails, *of.es)}) or list(TAILS)
    return Scheme(days=days, refit=REFIT, tail=tails)
