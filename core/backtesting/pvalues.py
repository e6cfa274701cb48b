"""The backtests as results: each with its textbook p-value and that of the bootstrap."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr

from ..arrays import Floats
from ..bootstrap import Stream, with_pvalue
from ..forecasting.options import column, percent
from ..results import Draws, TestResult
from .forecasts import Forecasts
from .statistics import (
    BASEL_DAYS,
    SHORTFALL_LAGS,
    Statistics,
    acerbi_szekely,
    dynamic_quantile,
    statistics,
    traffic_light,
)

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
}
_SIMULATIONS, _TAIL_POINTS = 1999, 1000
_DECIMALS = 9  # Statistics that agree to these are tied, and a tie counts as an exceedance.


def backtests(
    forecasts: Forecasts, seed: int, draws: Draws
) -> tuple[list[TestResult], float | None]:
    """The tests, and one p-value for them all. Without `draws` each keeps its textbook p-value."""
    tests, columns, y = [], [], forecasts.outcomes
    assert forecasts.probability is not None
    usable = np.isfinite(draws["kupiec"][:, 0]) if draws else np.zeros(0, bool)
    for k, p in enumerate(forecasts.tails):
        var = forecasts.var[p]
        observed = statistics(y, var, forecasts.es[p], forecasts.probability, p)
        textbook = _textbook(observed, y < -var, var, p)
        textbook |= _simulated_z(observed, forecasts, p, seed)
        null = Statistics(**{name: of[:, k] for name, of in draws.items()}) if draws else None  # type: ignore[arg-type]
        for place, name in enumerate(Statistics._fields):
            test = _test(name, p, observed[place], textbook[name], y < -var)
            if null:
                values = np.r_[observed.evidence()[place], null.evidence()[place]].round(_DECIMALS)
                columns.append(values[np.r_[True, usable]])
                if not test.skipped:
                    test = with_pvalue(replace(test, pvalue=None), values[0], values[1:])
                    test = replace(test, statistic=observed[place], failed=int((~usable).sum()))
            tests.append(test)
    return tests, _overall(np.array(columns)) if usable.any() else None


def _test(name: str, p: float, statistic: float, textbook: float, hits: Any) -> TestResult:
    label, null, source = _TESTS[name]
    test = TestResult(f"backtest.{column(name, p)}", f"{label}, {percent(p)}", null, source)
    if math.isnan(statistic):
        reason = f"There are too few days or hits ({hits.sum()} in {len(hits):,})."
        return replace(test, skipped=reason, details={"tail": p, "textbook_pvalue": None})
    details: dict[str, Any] = {"tail": p, "textbook_pvalue": textbook}
    if name == "basel":
        count = min(len(hits), BASEL_DAYS)
        details |= {"days": count, "zone": traffic_light(int(statistic), count, p)}
    return replace(test, statistic=statistic, pvalue=textbook, details=details)


def _textbook(found: Statistics, hits: Any, var: Floats, p: float) -> dict[str, float]:
    """These take the model's coefficients and quantiles to be known."""
    freedom = {"kupiec": 1, "independence": 1, "christoffersen": 2, "duration": 1}
    freedom |= {"dq": dynamic_quantile(hits, var, p)[1], "es_serial": SHORTFALL_LAGS}
    return {name: float(chdtrc(df, getattr(found, name))) for name, df in freedom.items()} | {
        "basel": float(bdtrc(found.basel - 1, min(len(hits), BASEL_DAYS), p)),
        "es_mean": float(2 * ndtr(-abs(found.es_mean))),
    }


def _simulated_z(found: Statistics, forecasts: Forecasts, p: float, seed: int) -> dict[str, float]:
    """Z1 and Z2 have no limit in the textbook: returns are drawn from each day's forecast."""
    assert forecasts.innovations and forecasts.mean is not None and forecasts.variance is not None
    tail = forecasts.innovations.quantile(p * (np.arange(_TAIL_POINTS) + 0.5) / _TAIL_POINTS)
    location = forecasts.mean / np.sqrt(forecasts.variance)

    def sampler(rng: np.random.Generator) -> Floats:
        counts = rng.binomial(len(location), p, _SIMULATIONS)
        shift, eta = (rng.choice(values, counts.sum()) for values in (location, tail))
        ratios = -(shift + eta) / (shift + tail.mean())
        totals = np.bincount(np.arange(_SIMULATIONS).repeat(counts), ratios, _SIMULATIONS)
        return np.array(acerbi_szekely(totals, counts, len(location) * p))

    [null] = Stream(seed, "shortfall").sample(range(1), sampler)
    return {
        name: float((1 + np.sum(values <= getattr(found, name))) / (1 + np.isfinite(values).sum()))
        for name, values in zip(("z1", "z2"), null, strict=True)
    }


def _overall(evidence: Floats) -> float:
    """The share of draws whose smallest p-value is as small as the data's.

    A row is a test, and the first column is the data. The product of the p-values breaks ties.
    """
    logs = np.zeros(evidence.shape)
    for row, values in zip(logs, evidence, strict=True):
        exists = np.isfinite(values)
        ordered = np.sort(values[exists])
        row[exists] = np.log((len(ordered) - ordered.searchsorted(values[exists])) / len(ordered))
    smallest, product = logs.min(axis=0), logs.sum(axis=0)
    tied = (smallest == smallest[0]) & (product <= product[0])
    return float(np.mean((smallest < smallest[0]) | tied))
