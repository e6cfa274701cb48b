"""Backtests: their speed beside arch, their size and power. And the coverage of VaR intervals."""

import time

import numpy as np
from arch import arch_model
from scipy import stats

from garchcheck import core
from garchcheck.core.backtesting.summary import NO_REFITS, summarise_backtest
from garchcheck.core.bootstrap import join
from garchcheck.core.forecasting.blend import Blend
from garchcheck.core.rolling.forecasts import last_days, rolling_forecasts
from garchcheck.core.rolling.null import draw_statistics
from garchcheck.core.rolling.refits import forecast_piece
from garchcheck.core.rolling.scheme import Scheme
from garchcheck.core.series.sample import Sample
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

from .measure import returns

DF = 6
UNIT = np.sqrt((DF - 2) / DF)


def t_garch(rng, n, alpha=0.15, beta=0.8):
    """Returns with t innovations, and the next day's true volatility."""
    y, h = [], 1.0
    for eta in (rng.standard_t(DF, 500 + n) * UNIT).tolist():
        y.append(h**0.5 * eta)
        h = 0.05 + alpha * y[-1] ** 2 + beta * h
    return np.array(y[-n:]), h**0.5


def pieces(y, model, scheme):
    sample = Sample.of(y)
    return [forecast_piece(model, sample[a:c], b - a, scheme) for a, b, c in scheme.pieces(len(y))]


def forecasts(y, model, scheme):
    return last_days(pieces(y, model, scheme), scheme)


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def arch_loop(y, days, window):
    start = None
    for day in range(len(y) - days, len(y)):
        model = arch_model(y[day - window : day], rescale=False)
        fitted = model.fit(disp="off", starting_values=start, show_warning=False)
        fitted.forecast(horizon=1, reindex=False)
        np.quantile(fitted.std_resid, [0.01, 0.025])
        start = fitted.params if fitted.params.iloc[2:].sum() < 0.9999 else None


def speed():
    """1,000 daily refits and forecasts on a window of 1,000, in CPU seconds. arch starts warm."""
    y = returns(2000)

    def ours():
        core.backtest(y, 1000, window=1000, refit=1, draws=0)

    ours()
    own = np.median([cpu_seconds(ours) for _ in range(9)])
    theirs = cpu_seconds(lambda: arch_loop(y, 1000, 1000))
    yield "garchcheck", "arch", "ratio"
    yield f"{own:.3f}", f"{theirs:.1f}", f"{theirs / own:.0f}"


def accuracy():
    """Daily rolling refits on a window of 1,000 against a cold fit of each window."""
    series = {
        name: read(f"sample:{name}", ReadOptions())[0].returns for name in ("dem2gbp", "wti")
    } | {"simulated": returns(2000)}
    yield "series", "model", "windows", "log-likelihood over 1e-4 lower", "over 1e-4 higher"
    cases = [(name, {}) for name in series] + [("dem2gbp", {"model": "gjr", "dist": "t"})]
    for name, options in cases:
        y, model = series[name], core.fit(series[name], **options)._chosen.model
        warm = forecasts(y, model, Scheme(days=len(y) - 1000, window=1000, refit=1))["loglik"]
        cold = [core.fit(y[start : start + 1000], **options).loglik for start in range(len(warm))]
        counts = np.sum(~(warm > np.subtract(cold, 1e-4))), np.sum(warm > np.add(cold, 1e-4))
        yield name, model.label, f"{len(warm):,}", *map(str, counts)


def coverage(series=1000, n=2000, draws=199):
    """Percent of 90% intervals that hold the true next VaR or ES. GARCH with t(6), n = 2,000."""
    tails = np.array([0.01, 0.025, 0.05])
    raw = stats.t.ppf(tails, DF)
    risks = {"var": -raw, "es": stats.t.pdf(raw, DF) * (DF + raw**2) / ((DF - 1) * tails)}
    true = {f"{m}_{p:g}": UNIT * x for m in risks for p, x in zip(tails, risks[m], strict=True)}
    held = []
    for number in range(series):
        y, sigma = t_garch(np.random.default_rng([1, number]), n)
        row = core.fit(y).forecast(tail=tails, draws=draws, seed=number).iloc[0]
        held.append([row[f"{k}_lower"] <= sigma * x <= row[f"{k}_upper"] for k, x in true.items()])
    yield "series", *true
    yield f"{series:,}", *(f"{x:.1f}" for x in 100 * np.mean(held, axis=0))


def rejections(process, options, scheme, series, group=50):
    """Percent rejected at 5%: the forecasts, the model, and the model by each test.

    Each series gives 8 draws, and is judged on 399 of those of its group.
    """
    found = []
    for first in range(0, series, group):
        cases, drawn = [], []
        for number in range(first, first + group):
            y = process(np.random.default_rng([2, number]))
            fit = core.fit(y, **options)._chosen
            cases.append(
                rolling_forecasts(
                    Blend((fit,)), Sample.of(y), pieces(y, fit.model, scheme), scheme
                )[0]
            )
            drawn.append(draw_statistics(fit, scheme, number, 0, 8))
        pooled = {name: values[:-1] for name, values in join(drawn).items()}
        for number, case in enumerate(cases, first):
            past = summarise_backtest(case, NO_REFITS, number, pooled, 399)
            each = [test.details["model_pvalue"] for test in past.tests]
            found.append([past.pvalue, past.model_pvalue, *each])
    return 100 * np.mean(np.array(found, float) <= 0.05, axis=0)


def _table(cases):
    yield "case", "series", "forecasts rejected", "model rejected", "by single tests"
    for name, (process, options, scheme, series) in cases.items():
        own, model, *each = rejections(process, options, Scheme(days=1000, **scheme), series)
        yield (
            name,
            f"{series:,}",
            f"{own:.1f}",
            f"{model:.1f}",
            f"{min(each):.1f} to {max(each):.1f}",
        )


def _right(rng):
    return t_garch(rng, 2000)[0]


def size():
    """Percent of right models rejected at 5%. 1,000 + 1,000 days, t(6)."""
    return _table(
        {
            "one fit": (_right, {}, {"refit": 1000}, 400),
            "rolling": (_right, {}, {"window": 1000}, 200),
        }
    )


def power():
    """Percent of wrong forecasts rejected at 5%, on the size study's series. Rolling refits."""
    rolling = {"window": 1000, "refit": 100}
    return _table(
        {
            "normal quantiles": (_right, {}, rolling | {"forecast_dist": "normal"}, 100),
            "ARCH(1)": (_right, {"garch": 0}, rolling, 100),
        }
    )
