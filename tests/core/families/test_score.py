import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from literal_models import Literal
from scipy import signal
from scipy.optimize import minimize
from scipy.stats import chi2, kstest, norm, zscore

from garchcheck import core
from garchcheck.core.bootstrap import Stream
from garchcheck.core.bootstrap.designs import RecursiveDesign
from garchcheck.core.families import load_family
from garchcheck.core.families.score.sizes import sup_pvalue

BASE = {"mu": 0.03, "omega": 0.05, "alpha": 0.08, "beta": 0.87, "innovations": "t(8)"}
COMPONENT = {
    "model": "cgarch",
    "omega": 0.002,
    "rho": 0.998,
    "phi": 0.04,
    "alpha": 0.25,
    "beta": 0.4,
}
FRACTIONAL = {"model": "figarch", "omega": 0.05, "phi": 0.2, "d": 0.4, "beta": 0.45, "df": 8}
MONDAYS = {"weekday": [2, 1, 1, 1, 1]}


def series(n=2500, seed=0, **changes):
    returns = core.simulate(n, seed=seed, **BASE | changes)
    return pd.Series(returns, pd.bdate_range("2010-01-04", periods=n))


def scores(returns, draws=1, **model):
    return core.score(core.fit(returns, **model), draws=draws)


def lm(marks, own, added):
    """n R^2 of the auxiliary regression."""
    left = sm.OLS(marks, own).fit().resid
    fitted = sm.OLS(left, np.column_stack([own, added])).fit()
    return len(marks) * (1 - fitted.ssr / (left @ left))


# In the first series the joint statistics of `serial` and `memory` count, in the second one term's.
@pytest.mark.parametrize(
    "process", [{"ar": [0.1, -0.1, 0.1, -0.1, 0.1]}, {"ar5": 0.3, **COMPONENT}]
)
def test_the_statistics_are_those_of_auxiliary_regressions(process):
    y = series(400, **process)
    y.iloc[150] = 9
    fit, n = core.fit(y), len(y)
    found = core.score(fit, draws=1)

    def variance(mu, omega, alpha, beta):
        squares = (y.to_numpy() - mu) ** 2
        h = [omega + (alpha + beta) * squares.mean()]
        for square in squares[:-1]:
            h.append(omega + alpha * square + beta * h[-1])
        return np.array(h)

    theta = np.array(list(fit.params.values()))
    h, e = variance(*theta), y.to_numpy() - theta[0]
    slopes = np.column_stack(
        [np.log(variance(*theta + 1e-20j * d)).imag / 1e-20 for d in np.eye(4)]
    )
    eta, weights, own = e / h**0.5, h**-0.5, np.column_stack([np.ones(n), slopes])
    u = 9 * eta**2 / (6 * np.mean(eta**2) + eta**2) - 1  # The score of t(8) in log sigma.

    def average(decay):
        return (
            pd.Series(np.r_[np.mean(e**2), e[:-1] ** 2]).ewm(alpha=1 - decay, adjust=False).mean()
        )

    x, level = np.tanh(0.75 * zscore(np.log(h))), slopes[:, 1]
    steps = [
        level,
        *(sm.OLS(slopes[:, k], level).fit().resid for k in (2, 3)),
    ]
    after = [np.arange(n) >= first for first in range(40, 361, 4)]
    lags = np.column_stack([(y - y.mean()).shift(k, fill_value=0) * weights for k in range(1, 11)])
    joint = lm(eta, weights, lags)
    alone = max(joint - lm(eta, weights, np.delete(lags, k, 1)) for k in range(10))
    averages = np.column_stack([average(d) / h for d in (0.5, 0.98, 0.995)])
    signs = [np.sign(sm.OLS(u, np.column_stack([a, own])).fit().params[0]) for a in averages.T]
    one_sided = norm.sf(
        max(s * lm(u, own, a) ** 0.5 for s, a in zip(signs, averages.T, strict=True))
    )
    news = signal.lfilter([0, 1], [1, -theta[3]], e**2 * (1 - (u + 1) / 9)) / h
    damped = sm.OLS(u, np.column_stack([news, own])).fit().params[0] > 0
    # The cosines are constant over each hundredth of the sample.
    waves = np.cos(np.pi * np.outer(np.arange(n) // 4 + 0.5, range(1, 5)) / 100) * level[:, None]
    expected = {
        "news": lm(u, own, news) * (1 if damped else 0.5),
        "drift": max(-chi2.logsf(lm(u, own, waves[:, :k]), k) / (1 + k / 15) for k in (2, 4)),
        "serial": max(joint, chi2.isf(min(10 * chi2.sf(alone, 1), 1), 10)),
        "in_mean": lm(eta, weights, h**0.5),
        "memory": max(lm(u, own, averages), chi2.isf(min(3 * one_sided, 1), 3)),
        "level": lm(u, own, np.column_stack([x**2, x**3])),
        "calendar": lm(u, own, np.eye(5)[y.index.day_of_week][:, 1:]),
        "break": max(
            *(lm(u, own, step * rows) for step in steps for rows in after),
            *(lm(eta, weights, weights * rows) for rows in after),
        ),
    }
    ours = {key: found[key].statistic for key in expected}
    assert ours == pytest.approx(expected, rel=1e-6)


def test_a_break_so_large_that_the_fit_is_integrated_is_still_found():
    y = series(change={"omega": 0.8})
    assert core.fit(y).persistence > 0.995
    assert scores(y, 199)["break"].pvalue <= 0.01


def test_a_draws_statistics_are_those_of_its_own_series():
    family, fit = load_family("score"), core.fit(y := series(603), mean="ar2", model="gjr")
    prepared = family.prepare(fit._estimate, family.parse({}))
    innovations = Stream(0, "score").resample(range(8), prepared.pool, fit.n)
    sample = pd.Series(prepared.design.simulate(innovations).y[:, 5], y.index)
    alone = {name[6:]: t.statistic for name, t in scores(sample, mean="ar2", model="gjr").items()}
    drawn = family.draw(prepared, 0, 5, 6)
    assert {name: drawn[name][0] for name in alone} == pytest.approx(alone, abs=0.01)


def test_the_break_tests_tail_is_that_of_simulated_bridges():
    bridges = np.cumsum(np.random.default_rng(0).standard_normal((4000, 1000)), axis=1)
    share = np.arange(1, 1001) / 1000
    squares = (bridges - share * bridges[:, -1:])[:, 99:900] ** 2 / (share * (1 - share))[99:900]
    largest = squares.max(axis=1) / 1000
    assert sup_pvalue(np.quantile(largest, 0.95)) == pytest.approx(0.05, abs=0.015)


def test_pvalues_are_uniform_in_short_skewed_samples():
    options = {"alpha": 0.2, "beta": 0.7, "innovations": "skewt(7, -0.3)"}
    found = [scores(series(400, seed, **options), 8) for seed in range(100)]
    for name in found[0]:
        pool = np.concatenate([each.draws[name[6:]] for each in found])
        pvalues = [np.mean(pool >= each[name].statistic) for each in found]
        assert kstest(pvalues, "uniform").pvalue > 0.001, name


@pytest.mark.parametrize(
    ("name", "fault", "sizes", "remedy"),
    [
        ("serial", {"ar5": 0.2}, {"lags": [5]}, {"mean": "ar5"}),
        (
            "in_mean",
            {"in_mean": "var", "premium": 0.5},
            {"slope": pytest.approx(0.5, abs=0.15)},
            {"in_mean": "var"},
        ),
        (
            "memory",
            COMPONENT,
            {"longer": True},
            {"model": "cgarch"},
        ),
        (
            "break",
            {"change": {"omega": 0.3}, "break_at": 0.3},
            {
                "kind": "variance",
                "position": pytest.approx(751, abs=60),
                "ratio": pytest.approx(6, rel=0.4),
            },
            {"variance_x": ["break:751"]},
        ),
        ("calendar", MONDAYS, {"effect": "weekday"}, {"variance_x": ["weekday"]}),
        (
            "level",
            {"omega": 0.5, "alpha": 0, "beta": 0, "change": {"omega": 4}, "switch": 0.005},
            {},
            None,
        ),
        (
            "break",
            {"change": {"mu": 0.4}},
            {"kind": "mean", "shift": pytest.approx(0.37, abs=0.12)},
            None,
        ),
    ],
)
def test_each_finds_and_sizes_its_fault_until_it_is_mended(name, fault, sizes, remedy):
    y = series(**fault)
    test = scores(y, 40)[name]
    assert test.pvalue == 1 / 41 and test.details["asymptotic_pvalue"] < 0.005
    assert {key: test.details[key] for key in sizes} == sizes
    if remedy:
        mended = [scores(series(seed=seed, **fault), **remedy)[name] for seed in range(5)]
        assert np.median([t.details.get("asymptotic_pvalue", 1) for t in mended]) > 0.05


def test_a_second_break_is_sized_from_the_first_on():
    y = series(change={"omega": 0.2}, break_at=0.3)
    y.iloc[1800:] *= 3
    details = scores(y, variance_x=["break:751"])["break"].details
    assert details["asymptotic_pvalue"] < 0.001
    assert details["position"] == pytest.approx(1801, abs=60)
    assert details["date"] == f"{y.index[details['position'] - 1]:%Y-%m-%d}"
    cap = 16 * core.fit(y, variance_x=["break:751"]).volatility ** 2
    squares, first = np.minimum((y - y.mean()) ** 2, cap), details["position"] - 1
    ratio = squares.iloc[first:].mean() / squares.iloc[750:first].mean()
    assert details["ratio"] == pytest.approx(ratio, rel=0.01)


def test_hours_and_closures_are_told_from_weekdays():
    y = series()
    hourly = y.set_axis(pd.date_range("2020-01-01", periods=len(y), freq="h"))
    hourly[hourly.index.hour == 14] *= 2
    assert "in the hour from 14:00" in scores(hourly)["calendar"].details["finding"]
    open_ = np.random.default_rng(0).random(len(y)) > 0.05
    reopened = y.where(np.r_[True, open_[:-1]], 2 * y)[open_]
    details = scores(reopened)["calendar"].details
    assert details["effect"] == "closure" and details["ratios"]["closure"] > 2
    assert details["named"] == ["closure"]
    reopened[reopened.index.day_of_week == 2] *= 1.5
    finding = scores(reopened)["calendar"].details["finding"]
    assert "on Wednesdays" in finding and "after a closure" in finding


def test_a_change_in_the_tails_is_not_called_one_in_the_variance():
    y = series(6000, innovations=["normal", "laplace"])
    assert "tails became heavier" in scores(y)["break"].details["finding"]
    eta = np.random.default_rng(0).standard_normal((2, 6000))
    y[:] = np.where(y.index.day_of_week == 0, eta.prod(axis=0), eta[0])
    assert "on Mondays have heavier tails" in scores(y)["calendar"].details["finding"]


def test_a_weekdays_variance_is_not_called_a_change_in_its_tails():
    y = series(20_000, weekday=[1.9, 1, 1, 1, 1], innovations="t(4)")
    assert scores(y)["calendar"].details["finding"].startswith("the variance on Mondays")


def test_closures_do_not_implicate_the_weekday_that_they_fall_before():
    y = series(5000, weekday=[1, 1, 1, 1, 1.4])
    y.iloc[1::25] *= 2
    finding = scores(y.drop(y.index[::25]))["calendar"].details["finding"]
    assert "after a closure" in finding and "Fridays" in finding


def test_one_crash_does_not_change_the_kind_of_a_break():
    y = series(innovations="normal")
    y.iloc[1250:] *= 0.4**0.5
    y.iloc[2000] = -20
    assert "stepped down" in scores(y)["break"].details["finding"]


def test_without_days_the_calendar_is_skipped_with_the_reason():
    y = series(300)
    assert "no dates" in scores(y.to_numpy())["calendar"].skipped
    monthly = y.set_axis(pd.date_range("1990-01-01", periods=300, freq="MS"))
    assert "a week or more" in scores(monthly)["calendar"].skipped


def test_one_outlier_makes_no_weekday():
    y = series()
    y.iloc[-3] = -40
    assert scores(y)["calendar"].details["asymptotic_pvalue"] > 0.01


def test_ewmas_draws_allow_for_its_random_walk():
    found = []
    for seed in range(60):
        y, h = np.random.default_rng(seed).standard_normal(500), 1.0
        for t in range(len(y)):
            y[t] *= h**0.5
            h = 0.94 * h + 0.06 * y[t] ** 2
        found.append(scores(y, 8, model="ewma"))
    found = [each for each in found if not each["level"].skipped]  # Where beta is 1.
    pool = np.concatenate([each.draws["level"] for each in found])
    # Draws that keep the fitted variance are chi-square(2), and too small for these statistics.
    pvalues = [np.mean(pool >= each["level"].statistic) for each in found]
    assert kstest(pvalues, "uniform").pvalue > 0.001 and pool.mean() > 2.5


def drawn_from(fit):
    family = load_family("score")
    return family.prepare(fit, family.parse({})).design.theta[:, 0]


def test_figarch_draws_have_the_lowest_floor_that_the_sample_allows():
    y = core.simulate(1000, **FRACTIONAL)
    fit = core.fit(y, model="figarch")._estimate
    theta, literal = drawn_from(fit), Literal(fit.y, model="figarch")
    drawn, fitted = (
        dict(zip(fit.model.names, fit.model.reported(values, 1.0), strict=True))
        for values in (theta, fit.theta)
    )

    def likelihood_ratio(params):
        """By a plain loop, on the scale of a chi-square."""
        return 4 * (literal.loglik(fitted) - literal.loglik(params)) / np.var(fit.residuals**2)

    def lower(rest):
        changed = dict(zip(("mu", "phi", "d"), rest, strict=True))
        return likelihood_ratio(drawn | changed | {"omega": 0.75 * drawn["omega"]})

    floor, estimate = (params["omega"] / (1 - params["beta1"]) for params in (drawn, fitted))
    best = minimize(lower, [drawn["mu"], drawn["phi"], drawn["d"]], method="Nelder-Mead")
    assert floor < 0.8 * estimate and likelihood_ratio(drawn) < chi2.ppf(0.9, 1) < best.fun


def test_a_burn_in_is_the_head_of_a_longer_simulation():
    fit = core.fit(core.simulate(600, **FRACTIONAL), model="figarch")._estimate
    innovations = Stream(0, "").resample(range(8), fit.residuals, 1000)
    whole, burnt = (
        RecursiveDesign.of(fit.model, fit.sample, fit.theta, burn).simulate(innovations).y
        for burn in (0, 400)
    )
    np.testing.assert_allclose(burnt, whole[400:], rtol=1e-10)


@pytest.mark.parametrize(("model", "n"), [("garch", 1000), ("figarch", 30_000)])
def test_other_draws_come_from_the_fit_itself(model, n):
    fit = core.fit(core.simulate(n, **FRACTIONAL), model=model)._estimate
    np.testing.assert_array_equal(drawn_from(fit), fit.theta)


def test_every_test_has_a_picture():
    found = scores(series(500), 24)
    assert {chart.test for chart in found._summary.charts} == set(found)


@pytest.mark.parametrize(
    ("test", "process", "words"),
    [
        ("news", {"omega": 0.02, "alpha": 0.3, "beta": 0.83, "damping": 2}, "less than the model"),
        ("drift", {"level": [1, 5, 1], "beta": 0.8}, "it was high from 201"),
        ("period", {"event": 10}, "in every 63"),
        ("period", {"event": 10, "jitter": 1}, "event:COLUMN"),
    ],
)
def test_shocks_levels_and_recurring_days_are_found_and_described(test, process, words):
    found = scores(series(**process), 199)[test]
    assert found.pvalue <= 0.01 and words in found.details["finding"]


def test_a_monthly_release_is_found_and_its_dummy_mends_it():
    y = series(monthly={"Fri1": 3})
    y.index = pd.bdate_range("2000-01-03", periods=len(y))
    found = scores(y, 199)["period"]
    assert (found.pvalue, found.details["term"]) == (0.005, "monthly:Fri1")
    assert scores(y, 199, variance_x="monthly:Fri1")["period"].pvalue > 0.02
