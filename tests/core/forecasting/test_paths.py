"""Every model's forecast of several steps, against a plain simulation of its equation."""

import numpy as np
import pandas as pd
import pytest
from literal_models import LAGS, figarch_weights
from processes import garch
from scipy import signal, stats

from garchcheck import core
from garchcheck.core.forecasting import steps

STEPS, PATHS = 5, 200_000
MODELS = "garch", "gjr", "tgarch", "aparch", "egarch", "cgarch", "figarch", "igarch", "ewma"


@pytest.fixture(scope="module")
def returns():
    rng = np.random.default_rng(3)
    y = garch(rng, 1500, 0.04, 0.05, 0.85, 0.12, lambda n: rng.standard_t(7, n) / 1.4**0.5)
    y[-1] = -4.0  # So that the variance has somewhere to go.
    return y + 0.05


def equation(fit, model):
    """The function from a day's e, h and measure to the next day's h."""
    p, e = fit.params, (fit.residuals * fit.volatility).to_numpy()
    omega, alpha, gamma, beta = (p.get(k, 0.0) for k in ("omega", "alpha1", "gamma1", "beta1"))
    weight = p.get("variance:measure:variance", 0.0)
    if model == "cgarch":
        # The long run is what the last variance leaves of its equation.
        h, q = fit.volatility.to_numpy() ** 2, np.mean(e**2)
        for square, variance in zip(e[:-1] ** 2, h[:-1], strict=True):
            q = omega + p["rho"] * q + p["phi"] * (square - variance)

        def component(e, h, _):
            nonlocal q
            short = alpha * (e**2 - q) + beta * (h - q)
            q = omega + p["rho"] * q + p["phi"] * (e**2 - h)
            return q + short

        return component
    if model == "figarch":
        weights, squares = figarch_weights(p["phi"], p["d"], beta), list(e[:-1] ** 2)

        def fractional(e, *_):
            squares.append(e**2)
            terms = zip(weights, squares[: -LAGS - 1 : -1], strict=True)
            return omega / (1 - beta) + sum(w * s for w, s in reversed(list(terms)))

        return fractional
    alpha, beta = (1 - beta if model == "ewma" else alpha), beta or 1 - alpha
    return {
        "tgarch": lambda e, h, x: (
            (omega + (alpha + gamma * (e < 0)) * abs(e) + beta * h**0.5 + weight * x**0.5) ** 2
        ),
        "aparch": lambda e, h, _: (
            (omega + alpha * (abs(e) - gamma * e) ** p["delta"] + beta * h ** (p["delta"] / 2))
            ** (2 / p["delta"])
        ),
        "egarch": lambda e, h, _: np.exp(
            omega
            + alpha * (abs(e) / h**0.5 - (2 / np.pi) ** 0.5)
            + gamma * e / h**0.5
            + beta * np.log(h)
        ),
    }.get(model, lambda e, h, x: omega + (alpha + gamma * (e < 0)) * e**2 + beta * h + weight * x)


def sums(fits, y, innovations, measure=None, ratios=None):
    """The sum of the next returns on each path, under the average of `fits`, by model."""
    laws = [equation(fit, model) for model, fit in fits.items()]
    states = [
        (fit.residuals.iloc[-1] * fit.volatility.iloc[-1], fit.volatility.iloc[-1] ** 2)
        for fit in fits.values()
    ]
    last, x, total = y[-1], 0.0 if measure is None else measure[-1], 0.0
    for step, eta in enumerate(innovations):
        variances = [law(*state, x) for law, state in zip(laws, states, strict=True)]
        means = [
            p["mu"] + p.get("ar1", 0) * last + p.get("ma1", 0) * e + p.get("premium", 0) * h
            for p, (e, _), h in zip(
                (f.params for f in fits.values()), states, variances, strict=True
            )
        ]
        h = sum(variances) / len(fits)
        last = sum(means) / len(fits) + h**0.5 * eta
        states = [(last - m, v) for m, v in zip(means, variances, strict=True)]
        x, total = 0.0 if ratios is None else h * ratios[step], total + last
    return total


def assert_agrees(forecast, simulated):
    """A 2.5% quantile or tail mean of 100,000 paths has a standard error of about 0.6%."""
    row, worst = forecast.iloc[-1], -np.sort(simulated)[: PATHS // 40]
    assert [row["var_0.025"], row["es_0.025"]] == pytest.approx(
        [worst[-1], worst.mean()], rel=0.025
    )


def days(n):
    return np.random.default_rng(1).integers(n, size=(STEPS, PATHS))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("law", ["residuals", "normal"])
def test_each_equation(returns, model, law):
    fit, rng = core.fit(returns, model=model), np.random.default_rng(1)
    eta = fit.residuals.to_numpy()[days(fit.n)]
    eta = rng.standard_normal(eta.shape) if law == "normal" else eta
    found = fit.forecast(STEPS, forecast_dist=law, draws=0)
    assert_agrees(found, sums({model: fit}, returns, eta))


@pytest.mark.parametrize("mean", [{"mean": "ar1", "ma": 1}, {"in_mean": "var"}])
def test_each_mean(returns, mean):
    y = returns + 0.3 * np.r_[0, returns[:-1]]
    fit = core.fit(y, **mean)
    eta = fit.residuals.to_numpy()[days(fit.n)]
    assert_agrees(fit.forecast(STEPS, draws=0), sums({"garch": fit}, y, eta))


def test_a_fitted_distribution(returns):
    fit = core.fit(returns, model="gjr", dist="t")
    df = fit.params["df"]
    eta = stats.t(df, scale=(1 - 2 / df) ** 0.5).rvs((STEPS, PATHS), random_state=1)
    assert_agrees(fit.forecast(STEPS, draws=0), sums({"gjr": fit}, returns, eta))


def test_a_combination(returns):
    both = core.combine(returns)
    fits = dict(
        zip((n.removesuffix("-t") for n in both.to_frame().index), both.members, strict=True)
    )
    shocks = np.mean([fit.residuals * fit.volatility for fit in both.members], axis=0)
    eta = shocks / np.mean([fit.volatility**2 for fit in both.members], axis=0) ** 0.5
    assert_agrees(both.forecast(STEPS, draws=0), sums(fits, returns, eta[days(len(eta))]))


@pytest.mark.parametrize("model", ["gjr", "tgarch"])
def test_a_measure_is_resampled_with_its_day(model):
    rng = np.random.default_rng(2)
    h = np.exp(signal.lfilter([0.25], [1, -0.95], rng.standard_normal(1500)))
    returns = h**0.5 * rng.standard_normal(1500)
    x = (2 * h + returns**2) * rng.lognormal(0, 0.3, 1500)
    fit = core.fit(returns, model=model, measure=pd.Series(x, name="variance"))
    assert fit.params["variance:measure:variance"] > 0.02
    ratios, drawn = x[-fit.n :] / fit.volatility.to_numpy() ** 2, days(fit.n)
    simulated = sums({model: fit}, returns, fit.residuals.to_numpy()[drawn], x, ratios[drawn])
    assert_agrees(fit.forecast(STEPS, draws=0), simulated)


def test_the_number_of_threads_changes_nothing(returns, monkeypatch):
    from garchcheck.core.forecasting import paths

    assert steps._PATHS * STEPS > paths._BLOCK_VALUES
    found = []
    for count in (1, 3):
        monkeypatch.setattr(paths, "threads", lambda count=count: count)
        found.append(core.combine(returns).forecast(STEPS, draws=0).to_numpy())
    assert np.array_equal(*found)
