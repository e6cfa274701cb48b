"""The backtests as results, each with its p-values: simulated, the textbook's and the model's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from ..arrays import Floats
from ..bootstrap import Stream
from ..forecasting.options import column, percent
from ..results import Draws, TestResult
from .forecasts import Forecasts
from .hits import BASEL_DAYS, Hits, quantile_regressors, traffic_light
from .shortfall import exceedance_residuals, mcneil_frey
from .simulation import Histories, Key
from .transforms import SHORTFALL_LAGS
from .verdict import share_as_large

_BERKOWITZ, _OWN = "Berkowitz (2001)", "This package"
_CHRISTOFFERSEN, _DU, _ACERBI = (
    "Christoffersen (1998)",
    "Du and Escanciano (2017)",
    "Acerbi and Szekely (2014)",
)
_TESTS = {
    "kupiec": ("Kupiec", "VaR is exceeded as often as it should be.", "Kupiec (1995)"),
    "independence": ("Independence", "A hit says nothing of the next day.", _CHRISTOFFERSEN),
    "christoffersen": (
        "Conditional coverage",
        "Hits come at the right rate, and independently.",
        _CHRISTOFFERSEN,
    ),
    "dq": (
        "Dynamic quantile",
        "Neither the VaR nor the last four days' hits predict a hit.",
        "Engle and Manganelli (2004)",
    ),
    "duration": (
        "Duration",
        "The time since the last hit says nothing of the next.",
        "Christoffersen and Pelletier (2004)",
    ),
    "basel": (
        "Basel hit count",
        "The last 250 days do not have too many hits.",
        "Basel Committee (1996)",
    ),
    "es_mean": ("Du-Escanciano U", "Returns fall into the tail as deep as forecast.", _DU),
    "es_serial": ("Du-Escanciano C", "Falls into the tail do not cluster.", _DU),
    "z1": ("Acerbi-Szekely Z1", "On the days of hits, losses do not exceed the ES.", _ACERBI),
    "z2": ("Acerbi-Szekely Z2", "Hits are not too many and too large for the ES.", _ACERBI),
    "reaction": (
        "Reaction",
        "Hits are no likelier when the days before were volatile for the size of the VaR.",
        _OWN,
    ),
    "mcneil_frey": (
        "McNeil-Frey",
        "On the days of hits, losses do not exceed the ES on average.",
        "McNeil and Frey (2000)",
    ),
    "nolde_ziegel": (
        "Nolde-Ziegel",
        "VaR and ES are calibrated together, neither too low nor too high.",
        "Nolde and Ziegel (2017)",
    ),
    "depth": ("Depth", "Hits lie no further out in the forecast tail than they should.", _OWN),
    "berkowitz": ("Berkowitz tail", "The tail has the forecast place and width.", _BERKOWITZ),
    "density": (
        "Berkowitz",
        "The normal scores of the transforms have mean 0, variance 1 and no autocorrelation.",
        _BERKOWITZ,
    ),
    "level": ("Level", "Outcomes are as large as forecast, on average.", _OWN),
    "follows": (
        "Rank reaction",
        "Outcomes are no larger, for their forecast, after volatile days.",
        _OWN,
    ),
}
_NAMES = {"density": "berkowitz", "follows": "rank_reaction"}
_RESAMPLES = 999


def bootstrapped(table: Histories, tails: list[float], draws: Draws) -> Histories:
    """The same statistics of the data, followed by those of a model's usable draws."""
    usable = np.isfinite(draws["kupiec"][:, 0])
    return {
        key: np.r_[values[0], draws[key.statistic][usable, tails.index(key.tail or tails[0])]]
        for key, values in table.items()
        if key.statistic in draws
    }


def backtests(
    forecasts: Forecasts, table: Histories, model: Histories, seed: int
) -> list[TestResult]:
    """`table` is simulated from the forecasts, and `model` is `bootstrapped`, or empty."""
    order, tests = list(_TESTS), []
    listed = (key for key in table if key.statistic in _TESTS)
    for key in sorted(listed, key=lambda key: (key.tail or 1, order.index(key.statistic))):
        test, statistic = _described(key), float(table[key][0])
        details: dict[str, Any] = {"tail": key.tail, "textbook_pvalue": None, "model_pvalue": None}
        if not math.isfinite(statistic):
            tests.append(replace(test, skipped=_too_few(forecasts, table, key), details=details))
            continue
        details["textbook_pvalue"] = _textbook(forecasts, key, table[key], seed)
        if key in model and np.isfinite(model[key][1:]).any():
            details["model_pvalue"] = _pvalue(key, model[key])
        if key.statistic == "basel" and key.tail:
            days = min(len(forecasts), BASEL_DAYS)
            details |= {"days": days, "zone": traffic_light(int(statistic), days, key.tail)}
        found = {"statistic": statistic, "pvalue": _pvalue(key, table[key])}
        counts = {"draws": len(table[key]) - 1, "failed": int(np.isnan(table[key]).sum())}
        tests.append(replace(test, **found, **counts, details=details))  # type: ignore[arg-type]
    return tests


def _described(key: Key) -> TestResult:
    (label, null, source), name = _TESTS[key.statistic], _NAMES.get(key.statistic, key.statistic)
    if key.tail:
        name, label = column(name, key.tail), f"{label}, {percent(key.tail)}"
    return TestResult(f"backtest.{name}", label, null, source)


def _too_few(forecasts: Forecasts, table: Histories, key: Key) -> str:
    if (hits := table.get(Key("hits", key.tail))) is None:
        return "There are too few days."
    return f"There are too few days or hits ({hits[0]:,.0f} in {len(forecasts):,})."


def _pvalue(key: Key, values: Floats) -> float:
    if key.statistic == "level":
        return min(1.0, 2 * share_as_large(values), 2 * share_as_large(-values))
    turned = {"es_mean": np.abs(values), "z1": -values, "z2": -values}
    return share_as_large(turned.get(key.statistic, values))


def _textbook(forecasts: Forecasts, key: Key, values: Floats, seed: int) -> float | None:
    """As each test's source has it: mostly from a limit, which is far off with few hits."""
    (name, p), statistic, days = key, values[0], len(forecasts)
    freedom = {"kupiec": 1, "independence": 1, "christoffersen": 2, "duration": 1, "berkowitz": 2}
    freedom |= {"density": 3, "es_serial": SHORTFALL_LAGS}
    freedom["nolde_ziegel"] = 2 if forecasts.variance is None else 1
    if name == "dq" and p:
        var = forecasts.var.get(p, np.ones(days))
        freedom["dq"] = quantile_regressors(Hits.of(forecasts.hits(p)), var)
    if name in freedom:
        return float(chdtrc(freedom[name], statistic))
    if name == "basel" and p:
        return float(bdtrc(statistic - 1, min(days, BASEL_DAYS), p))
    if name == "es_mean":
        return float(2 * ndtr(-abs(statistic)))
    if name == "mcneil_frey" and p:
        return _resampled(forecasts, p, statistic, seed)
    if name in ("z1", "z2"):  # Their source simulates too.
        return _pvalue(key, values)
    return None if name == "level" else float(ndtr(-statistic))


def _resampled(forecasts: Forecasts, p: float, statistic: float, seed: int) -> float:
    """McNeil and Frey resample the centred exceedance residuals."""
    hits, h = Hits.of(forecasts.hits(p)), forecasts.variance
    loss, volatility = -hits.at(forecasts.outcomes), None if h is None else np.sqrt(h)
    residuals = exceedance_residuals(hits, loss, forecasts.es[p], volatility)
    shape = _RESAMPLES, len(residuals)
    [drawn] = Stream(seed, "shortfall").sample(range(1), lambda rng: rng.choice(residuals, shape))
    null = mcneil_frey(Hits.of(np.ones(shape, bool)), drawn.ravel() - residuals.mean())
    return share_as_large(np.r_[statistic, null])
