"""Forecasts of the last 1,000 days of real series, out of sample, with refits every 250 days."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from scipy.stats import norm

from garchcheck import core
from garchcheck.core.api.combine import specify_members
from garchcheck.core.backtesting.benchmarks import PLAIN
from garchcheck.core.models.regressors import attach
from garchcheck.core.rolling.ahead import EVERY, forecasts_ahead
from garchcheck.core.rolling.forecasts import last_days
from garchcheck.core.rolling.refits import blend_piece, forecast_piece
from garchcheck.core.rolling.scheme import Scheme
from garchcheck.core.rolling.windows import unscaled
from garchcheck.core.series.sample import Sample

from .measure import medians, panel

DAYS, REFIT, STEPS, TAILS = 1000, 250, 10, np.array([0.01, 0.025])
SCHEME = Scheme(days=DAYS, refit=REFIT, tail=TAILS.tolist(), forecast_dist="residuals")
ORIGINS = np.arange(0, DAYS - STEPS + 1, EVERY)
MODELS = {
    **{name: [name] for name in ("garch", "gjr", "aparch", "cgarch", "figarch", "igarch", "ewma")},
    **{f"{name}, t": [{"model": name, "dist": "t"}] for name in ("tgarch", "egarch")},
}

_refits = {}  # Of one series, by model, for a combination to reuse.

# A forecast is the mean, the variance, and the VaR and ES (tail, day): of each day, and of the
# sum of the ten days from each of `ORIGINS`.


def ours(members, table, seed, measure=None):
    """As `core.backtest` makes them, without its fits of the whole sample."""
    models, data = specify_members(table["return"], measure and measure(table), members, {})
    given, pieces = (data.returns, None, data.columns), SCHEME.pieces(len(table))
    refitted = []
    for model in (attach(of, *given)[0] for of in models):
        sample = unscaled(model, *given)
        if model not in _refits:
            _refits[model] = [
                forecast_piece(model, sample[a:c], b - a, SCHEME) for a, b, c in pieces
            ]
        refitted.append((model, sample, _refits[model]))
    blended = [
        blend_piece([(model, y[a:c], of[k]) for model, y, of in refitted], b - a, SCHEME)
        for k, (a, b, c) in enumerate(pieces)
    ]
    one = last_days(blended, SCHEME)
    whole = [(model, sample, last_days(days, SCHEME)) for model, sample, days in refitted]
    ten = forecasts_ahead(whole, SCHEME, seed, [STEPS], 2000)
    later = 0, ten["variance"][:, 0], ten["var"][:, 0].T, ten["es"][:, 0].T
    return (one["mean"], one["variance"], one["var"].T, one["es"].T), later


def _stacked(by_tail):
    return np.array([by_tail[tail] for tail in SCHEME.tail])


def plain(name, table, _):
    """Ten days are the square root of ten times one."""
    one = PLAIN[name](Sample.of(table["return"].to_numpy()), DAYS, SCHEME.tail)
    risks = _stacked(one.var), _stacked(one.es)
    later = STEPS * one.variance[ORIGINS], *(STEPS**0.5 * risk[:, ORIGINS] for risk in risks)
    return (0, one.variance, *risks), (0, *later)


def arch(table, _):
    """GARCH(1,1) as it comes, with normal quantiles."""
    y, parts = table["return"].to_numpy(), []
    for known in range(len(y) - DAYS, len(y), REFIT):
        fitted = arch_model(y, rescale=False).fit(last_obs=known, disp="off", show_warning=False)
        found = fitted.forecast(horizon=STEPS, start=known - 1, reindex=False)
        parts.append([found.mean[:REFIT], found.variance[:REFIT]])
    mean, variance = (np.vstack(of).cumsum(axis=1) for of in zip(*parts, strict=True))
    risks = np.array([-norm.ppf(TAILS), norm.pdf(norm.ppf(TAILS)) / TAILS])[..., None]
    return [
        (mean[at], variance[at], *(risks * variance[at] ** 0.5 - mean[at]))
        for at in (np.s_[:, 0], np.s_[ORIGINS, -1])
    ]


def har(table, _):
    """Corsi's (2009) regression in logs, scaled to the returns, with its residuals' quantiles."""
    y, rv = table["return"], table["rv"].mask(table["rv"] <= 0).ffill()
    x = np.column_stack([rv * 0 + 1, *(np.log(rv.rolling(k).mean().shift()) for k in (1, 5, 22))])
    found = []
    for steps, days in (1, np.arange(DAYS)), (STEPS, ORIGINS):
        sums, target = (of.rolling(steps).sum().shift(1 - steps).to_numpy() for of in (y, rv))
        parts = []
        for known in range(len(y) - DAYS, len(y), REFIT):
            past = np.s_[22 : known - steps + 1]
            h = np.exp(x @ np.linalg.lstsq(x[past], np.log(target[past]))[0])
            h *= np.mean(sums[past] ** 2 / h[past])
            losses = np.sort(-sums[past] / h[past] ** 0.5)[::-1]
            worst = [losses[: int(np.ceil(tail * len(losses)))] for tail in TAILS]
            risks = [of[-1] for of in worst] + [of.mean() for of in worst]
            later = h[known : known + REFIT]
            parts.append(np.vstack([later, np.outer(risks, later**0.5)]))
        rows = np.hstack(parts)[:, days]
        found.append((0, rows[0], rows[1:3], rows[3:]))
    return found


def losses(forecast, outcomes, squares):
    """QLIKE, FZ0 at 2.5% and the share of 1% hits. `squares` stand in for the variance."""
    _, variance, var, es = forecast
    beyond = np.maximum(-outcomes - var[1], 0)
    fz0 = beyond / (0.025 * es[1]) + var[1] / es[1] + np.log(es[1]) - 1
    return np.mean(np.log(variance) + squares / variance), fz0.mean(), np.mean(outcomes < -var[0])


def compared(tables, rivals):
    """The first rival is the baseline."""
    found = defaultdict(list)
    for seed, table in enumerate(tables.values()):
        _refits.clear()
        y = table["return"].to_numpy()[-DAYS:]
        spells = np.lib.stride_tricks.sliding_window_view(y, STEPS)[ORIGINS]
        for name, rival in rivals.items():
            one, ten = rival(table, seed)
            daily = losses(one, y, (y - one[0]) ** 2)
            found[name].append([*daily, *losses(ten, spells.sum(axis=1), (spells**2).sum(axis=1))])
    base = np.array(next(iter(found.values()))) * [1, 1, 0, 1, 1, 0]
    for name, rows in found.items():
        gaps = rows - base
        qlike, fz0, hits, *later = gaps.mean(axis=0)
        cells = f"{qlike:+.4f}", f"{np.mean(gaps[:, 0] < 0):.0%}", f"{gaps[:, 0].max():+.3f}"
        rest = f"{fz0:+.4f}", f"{hits:.2%}", f"{later[0]:+.3f}", f"{later[1]:+.3f}"
        yield name, *cells, *rest, f"{later[2]:.2%}"


_HEAD = "Forecast", "QLIKE", "Won", "Worst", "FZ0", "Hits", "QLIKE, 10", "FZ0, 10", "Hits, 10"


def closes():
    """Mean losses on 39 series, less those of GARCH(1,1), at one day and at ten."""
    rivals = {
        name: partial(ours, members) for name, members in (MODELS | {"combined": None}).items()
    }
    yield _HEAD
    yield from compared(
        panel("returns"), rivals | {name: partial(plain, name) for name in PLAIN} | {"arch": arch}
    )


def measures():
    """The same on 6 series with ranges, and on 14 with realised variance."""
    ranges = {
        name: table.assign(**{"return": 100 * np.log(table.adj_close).diff()})[1:]
        for name, table in panel("ranges").items()
    }
    yield _HEAD
    for label, tables, measure, more in (
        ("range", ranges, lambda table: table.drop(columns=["series", "return"]), {}),
        ("rv", panel("realised"), lambda table: table["rv"], {"HAR": har}),
    ):
        rivals = {"garch": partial(ours, ["garch"]), "combined": partial(ours, None)}
        rivals[f"tgarch, t, {label}"] = partial(ours, MODELS["tgarch, t"], measure=measure)
        rivals[f"combined, {label}"] = partial(ours, None, measure=measure)
        yield from compared(tables, rivals | more)


def cost():
    """A ten-day forecast of 3,500 returns, with and without the fits."""
    y = pd.Series(panel("returns")["index_DJ"]["return"])
    yield "Timed", "GARCH(1,1)", "Combined", "Ratio"
    fitted = core.fit(y), core.combine(y)
    for label, calls in {
        "The forecast": [partial(of.forecast, 10, draws=0) for of in fitted],
        "With the fits": [lambda f=f: f(y).forecast(10, draws=0) for f in (core.fit, core.combine)],
    }.items():
        single, combined = medians(calls, 7)
        yield label, f"{single:.3f} s", f"{combined:.3f} s", f"{combined / single:.1f}x"
