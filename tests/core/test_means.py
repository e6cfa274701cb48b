"""MA terms, a premium, and regressors in the mean and the variance."""

import numpy as np
import pandas as pd
import processes
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from garchcheck import core
from garchcheck.core.estimation.qmle import Estimate
from garchcheck.core.kernels import lanes
from garchcheck.core.models.registry import build_model
from garchcheck.core.models.regressors import attach

DAYS = pd.bdate_range("2001-01-01", periods=12_000)

# Nelder-Mead on a plain loop. arch confirms the MA(1) and in-mean rows, and gretl the mean's dummy.
REFERENCES = {
    "arma": (
        {"mean": "ar1", "ma": 1},
        (-0.008476, -0.37500, 0.43061, 0.011532, 0.159995, 0.795956),
        -1104.115829,
    ),
    "ma": ({"ma": 1}, (-0.006319, 0.054371, 0.011246, 0.157902, 0.799219), -1104.482398),
    "vol": ({"in_mean": "vol"}, (0.018788, -0.066966, 0.010616, 0.152177, 0.807504), -1106.195587),
    "var": ({"in_mean": "var"}, (0.005590, -0.077265, 0.010704, 0.152967, 0.806389), -1106.055260),
}
DUMMIES = {
    "mean_x": ((-0.011700, 0.024308, 0.010784, 0.155378, 0.804012), -1105.849119),
    "variance_x": ((-0.006723, 0, 0.180019, 0.773468, 0.056062), -1090.216481),
}


@pytest.mark.parametrize("row", REFERENCES)
def test_reference_values_on_dem2gbp(dem2gbp, row):
    options, params, loglik = REFERENCES[row]
    fitted = core.fit(dem2gbp, **options)
    assert [*fitted.params.values()] == pytest.approx(params, abs=1e-4 if row == "arma" else 1e-5)
    assert fitted.loglik == pytest.approx(loglik, abs=1e-5)
    assert any("nearly cancel" in warning for warning in fitted.warnings) == (row == "arma")


@pytest.mark.parametrize("option", DUMMIES)
def test_reference_values_with_the_dummy_for_closures(shared, dem2gbp, option):
    dummy = pd.read_csv(shared / "dem2gbp_dayskip.csv")["dayskip"]
    fitted, (params, loglik) = core.fit(dem2gbp, **{option: dummy}), DUMMIES[option]
    assert [*fitted.params.values()] == pytest.approx(params, abs=1e-5)
    assert fitted.loglik == pytest.approx(loglik, abs=1e-5)
    assert fitted.on_boundary == ["omega"] * (option == "variance_x")


TRUTH = {
    "mu": 0.1,
    "ar1": 0.5,
    "ma1": 0.3,
    "ma2": -0.2,
    "premium": 0.2,
    "mean:z": 0.004,
    "omega": 0.05,
    "alpha1": 0.04,
    "gamma1": 0.1,
    "beta1": 0.8,
    "variance:v": 30.0,
    "variance:break:2001-05-01": -0.7,
}


def literal(p, z, v, d, y=None, eta=None):
    """ARMA(1,2) with a premium and GJR, as a loop: y from eta, or the shocks and variances of y."""
    y = np.zeros(len(eta)) if y is None else y
    start = (y[1:] - y[1:].mean()) * np.exp(-p["variance:break:2001-05-01"] * d[1:] / 2)
    g = square = np.mean(start**2)
    fall, e, h = np.mean(start**2 * (start < 0)), [0.0, 0.0], []
    for t in range(1, len(y)):
        g = p["omega"] + p["alpha1"] * square + p["gamma1"] * fall + p["beta1"] * g
        g += p["variance:v"] * v[t]
        factor = np.exp(p["variance:break:2001-05-01"] * d[t])
        h.append(g * factor)
        m = p["mu"] + p["ar1"] * y[t - 1] + p["ma1"] * e[-1] + p["ma2"] * e[-2]
        m += p["premium"] * h[-1] + p["mean:z"] * z[t]
        if eta is not None:
            y[t] = m + np.sqrt(h[-1]) * eta[t]
        e.append(y[t] - m)
        square = e[-1] ** 2 / factor
        fall = square * (e[-1] < 0)
    return y if eta is not None else (np.array(e[2:]), np.array(h))


def everything(n, seed, scale=1.0):
    rng = np.random.default_rng(seed)
    z, v = 50 * rng.standard_normal(n), rng.exponential(0.003, n)
    days = DAYS[:n] - pd.offsets.BDay(n // 2 - 86)
    d = days >= "2001-05-01"
    y = literal(TRUTH, z, v, d, eta=rng.standard_normal(n))
    fitted = core.fit(
        pd.Series(scale * y, days),
        model="gjr",
        mean="ar1",
        ma=2,
        in_mean="var",
        mean_x=pd.DataFrame({"z": z / scale}, days)[::-1],
        variance_x=["break:2001-05-01", pd.Series(v / scale, days, name="v")],
    )
    return fitted, (z, v, d, y)


def test_all_terms_together_equal_a_plain_loop():
    fitted, data = everything(600, 0)
    e, h = literal(fitted.params, *data)
    np.testing.assert_allclose(fitted.volatility, np.sqrt(h), rtol=1e-10)
    np.testing.assert_allclose(fitted.residuals, e / np.sqrt(h), atol=1e-10)

    def terms(values):
        e, h = literal(dict(zip(fitted.params, values * units, strict=True)), *data)
        return -0.5 * (np.log(2 * np.pi * h) + e**2 / h)

    assert not fitted.on_boundary
    units = np.array([*fitted.stderr["hessian"].values()])
    at = np.array([*fitted.params.values()]) / units
    scores = approx_fprime(at, terms, 1e-4, centered=True)
    bread = np.linalg.inv(-approx_hess3(at, lambda values: terms(values).sum(), 1e-4))
    assert fitted.loglik == pytest.approx(terms(at).sum(), abs=1e-8)
    np.testing.assert_allclose(scores.sum(axis=0), 0, atol=1e-4)
    np.testing.assert_allclose(np.sqrt(np.diag(bread)), 1, rtol=5e-3)
    robust = units * np.sqrt(np.diag(bread @ scores.T @ scores @ bread))
    np.testing.assert_allclose([*fitted.stderr["robust"].values()], robust, rtol=5e-3)


@pytest.mark.slow
def test_a_long_simulation_gives_back_every_parameter():
    fitted, _ = everything(12_000, 1)
    assert list(fitted.params) == list(TRUTH) and not fitted.warnings
    for name, value in TRUTH.items():
        error = fitted.stderr["robust"][name]
        assert abs(fitted.params[name] - value) < 3.5 * error and error < abs(value) / 3


@pytest.mark.slow
def test_units_of_the_returns_and_the_regressors_change_nothing():
    plain, scaled = (everything(600, 0, scale)[0] for scale in (1, 1e-3))
    powers = {"mu": 1, "premium": -1, "mean:z": 2, "omega": 2, "variance:v": 3}
    for name, value in plain.params.items():
        assert scaled.params[name] == pytest.approx(value * 1e-3 ** powers.get(name, 0), rel=1e-6)


def test_simulating_from_the_residuals_gives_back_the_series():
    fit = everything(600, 0)[0]._estimate
    sample, theta = fit.sample.spread(), lanes.spread(fit.theta)
    start = fit.model.presample(sample, theta)
    simulated, _ = fit.model.simulate(sample, theta, lanes.spread(fit.residuals), start)
    np.testing.assert_allclose(simulated.y, sample.y, atol=1e-9)


def test_a_regressor_of_egarch_adds_to_the_logarithm_with_either_sign(dem2gbp):
    x = np.random.default_rng(0).standard_normal(len(dem2gbp))
    model = build_model("egarch", "zero", 1, 1, variance_x=["lag:x"])
    model, sample = attach(model, dem2gbp / 3, None, {"x": 5 * x})
    theta = np.array([-0.1, 0.7, -0.05, 0.9, -0.02])
    fit, (omega, alpha, gamma, beta, b) = (
        Estimate.at(model, sample, 3.0, theta, True),
        model.reported(theta, 3.0),
    )
    log_h, eta = np.log(9 * fit.variance), fit.residuals[:-1]
    news = alpha * (np.abs(eta) - np.sqrt(2 / np.pi)) + gamma * eta
    np.testing.assert_allclose(log_h[1:], omega + news + beta * log_h[:-1] + b * 5 * x[1:-1])


def test_a_weekday_can_lower_the_variance_as_well_as_raise_it():
    pattern = np.array([1.6, 1, 0.9, 0.5, 2.4])
    y = processes.garch(np.random.default_rng(0), 10_000) * np.sqrt(
        pattern[DAYS[:10_000].day_of_week]
    )
    fitted = core.fit(pd.Series(y, DAYS[:10_000]), variance_x="weekday")
    found = [fitted.params[f"variance:weekday:{day}"] for day in ("Tue", "Wed", "Thu", "Fri")]
    assert found == pytest.approx(np.log(pattern[1:] / pattern[0]), abs=0.14)
    assert fitted.label.endswith("with constant mean and weekday in the variance")


def test_the_ma_term_of_differenced_noise_stays_invertible():
    y = np.diff(np.r_[0, processes.garch(np.random.default_rng(0), 300)])
    fitted = core.fit(y, mean="zero", ma=1)
    assert fitted.converged and -1 < fitted.params["ma1"] < -0.95


Y = pd.Series(processes.garch(np.random.default_rng(5), 400), DAYS[:400])
X = pd.Series(np.random.default_rng(6).uniform(1, 2, 400), DAYS[:400], name="x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean_x": X.shift()}, "x has no value at 2001-01-01"),
        ({"mean_x": X.drop(DAYS[7:9])}, "no value at 2001-01-10, nor on 1 more"),
        ({"mean_x": X.to_numpy()[1:]}, "399 rows, and there are 400"),
        ({"mean_x": X.reset_index(drop=True)}, "index of mean_x does not match"),
        ({"mean_x": X * 0 + 3}, "x is constant"),
        ({"mean_x": [X, (2 - 5 * X).rename("w")]}, "w is collinear with the constant and x"),
        ({"mean": "ar1", "mean_x": Y.shift().rename("w")}, "w is collinear with ar1"),
        ({"variance_x": ["weekday", "weekday:Mon"]}, "weekday:Mon is collinear"),
        ({"variance_x": (Y**2).rename("rv")}, "rv gives away the same day's return"),
        ({"mean_x": np.exp(Y.cumsum() / 100).rename("p")}, "p gives away"),
        ({"variance_x": X - 1.5}, "negative values"),
        ({"variance_x": "break:2030-01-01"}, "fewer than 10 returns on one side"),
        ({"variance_x": "break:2002"}, "could be a year"),
        ({"variance_x": "break:March"}, "names no date"),
        ({"variance_x": "hour"}, "do not vary enough"),
        ({"variance_x": "vix"}, "Pass the data themselves"),
        ({"mean_x": X.astype(str) + "a"}, "must hold numbers"),
        ({"in_mean": "sigma"}, "in_mean cannot be 'sigma'"),
        ({"ma": -1}, "ma cannot be -1"),
    ],
)
def test_bad_regressors_get_a_clear_message(options, message):
    with pytest.raises(core.InputError, match=message):
        core.fit(Y, **options)


def test_calendar_terms_need_dates():
    with pytest.raises(core.InputError, match=r"needs dates.*break:1250"):
        core.fit(Y.to_numpy(), variance_x="break:2001-06-01")


def test_a_regressor_measured_on_the_same_day_gets_a_warning():
    days_range = (Y.abs() + X - 1).rename("range")
    assert any("use lag:range" in text for text in core.fit(Y, variance_x=days_range).warnings)
    lagged = core.fit(Y[1:], variance_x=days_range.shift())
    assert not any("lag:" in text for text in lagged.warnings)
