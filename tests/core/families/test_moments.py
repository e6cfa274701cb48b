import json
from dataclasses import asdict
from functools import reduce

import numpy as np
import pytest
from literal import garch_loop, loglik_terms
from processes import garch, hard_case
from scipy import stats
from scipy.optimize import brentq, minimize

from garchcheck import core
from garchcheck.core.api.families import moments
from garchcheck.core.bootstrap import Stream
from garchcheck.core.errors import InputError
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.families.moments import FAMILY
from garchcheck.core.families.moments.condition import Condition
from garchcheck.core.families.moments.tails import tail_index
from garchcheck.core.models.registry import build_model
from garchcheck.core.series.sample import Sample


def kronecker_radius(alphas, betas, terms, m):
    """Eq. 5.2 and 5.6, with a block of lags in the state for each row of `alphas` and `terms`."""
    weights, lags = np.r_[np.ravel(alphas), betas], len(alphas[0])
    heads = [*range(0, np.size(alphas), lags), np.size(alphas)][: len(alphas) + bool(len(betas))]
    total = 0
    for z in np.transpose(terms):
        matrix = np.eye(len(weights), k=-1)
        for head, factor in zip(heads, [*z, 1], strict=False):
            matrix[head] = factor * weights
        total = total + reduce(np.kron, [matrix] * m)
    return np.abs(np.linalg.eigvals(total / len(terms[0]))).max()


@pytest.mark.parametrize(
    ("alphas", "betas", "m"),
    [
        ([[0.1]], [0.85], 5),
        ([[0.05, 0.1]], [0.8], 4),
        ([[0.1]], [0.3, 0.5], 3),
        ([[0, 0.2]], [0, 0.7], 3),
        ([[0.3, 0, 0.2, 0.1, 0]], [], 3),
        ([[0, 0, 0, 0.5]], [], 2),
        ([[0, 0]], [], 2),
        ([[0.02, 0], [0.1, 0.15]], [0.5, 0.2], 3),
    ],
)
def test_t_is_the_radius_of_the_kronecker_power(alphas, betas, m):
    eta = np.random.default_rng(0).standard_t(6, 40)
    plain = len(alphas) == 1
    terms = [eta**2] if plain else [np.maximum(eta, 0), np.maximum(-eta, 0)]
    model = build_model("garch" if plain else "tgarch", "zero", len(alphas[0]), len(betas))
    theta = np.r_[1, np.ravel(alphas), betas]
    radius = Condition.of(model, theta, 2 * m if plain else m).at(theta, eta)
    assert radius == pytest.approx(kronecker_radius(alphas, betas, terms, m), rel=1e-9)


@pytest.mark.parametrize("alpha", [1e-4, 1e-5, 1e-6, 1e-8])
def test_t_is_found_where_the_largest_eigenvalues_nearly_tie(alpha):
    eta, theta = np.random.default_rng(0).standard_t(6, 40), np.array([1, alpha, 0, 0.7])
    radius = Condition.of(build_model("garch", "zero", 1, 2), theta, 8).at(theta, eta)
    assert radius == pytest.approx(kronecker_radius([[alpha]], [0, 0.7], [eta**2], 4), rel=1e-5)


def test_a_huge_outlier_with_two_betas_still_has_a_constrained_fit():
    y = garch(np.random.default_rng(0), 400, alpha=0.15, beta=0.8)
    y[200] = 300
    fit = core.fit(y, garch=2)
    for order, test in zip((2, 10), moments(fit, orders=(2, 10), draws=8).values(), strict=True):
        _, _, alpha, *betas = test.details["constrained"].values()
        radius = kronecker_radius([[alpha]], betas, [fit.residuals.to_numpy() ** 2], order // 2)
        assert test.statistic > 1 and radius == pytest.approx(1, abs=1e-4)


def test_t_of_the_papers_simulation():
    # Gauss-Hermite nodes, repeated by their weights, have the moments of the normal law.
    nodes, weights = np.polynomial.hermite_e.hermegauss(6)
    eta = np.repeat(nodes, np.round(2e6 * weights / weights.sum()).astype(int))
    model, theta = build_model("garch", "zero", 2, 1), np.array([0.08, 0.05, 0.1, 0.8031104])
    radii = [Condition.of(model, theta, order).at(theta, eta) for order in (2, 4, 6, 8, 10)]
    assert radii == pytest.approx([0.957544, 0.954531, 1, 1.110752, 1.316798], abs=1e-4)


def test_dax(shared_returns):
    returns = shared_returns("GDAXI_1987_2017.csv", "Close", "1990-01-03", "2009-01-20")
    tests = list(moments(core.fit(returns, mean="zero", arch=2)).values())
    assert [test.statistic for test in tests] == pytest.approx([0.9796, 1.0353, 1.5957], abs=5e-5)
    for test, p in zip(tests, [0.99, 0.18, 0.002], strict=True):
        assert test.pvalue == pytest.approx(p, abs=3 * np.sqrt(2 * p * (1 - p) / 999))
    # Table 3, on a slightly different download.
    errors = [spread["stderr"] for spread in tests[0].details["params"].values()]
    errors += [test.details["innovation_moment"]["stderr"] for test in tests[1:]]
    assert errors == pytest.approx([0.0131, 0.0213, 0.0293, 0.0244, 3.0543, 421.42], rel=0.15)


@pytest.mark.parametrize(("null", "order"), [("finite", 6), ("infinite", 2)])
def test_draws_follow_algorithm_2_step_by_step(dem2gbp, null, order):
    y = np.asarray(dem2gbp)[:600] if null == "finite" else garch(np.random.default_rng(0), 600)
    fit = core.fit(y, mean="zero")
    eta = fit.residuals.to_numpy()
    results = moments(fit, orders=order, null=null, draws=3, seed=2)

    def tau(params, residuals):
        return np.mean((params[1] * residuals**2 + params[2]) ** (order // 2))

    def maximise(loglik, constraints=()):
        start, bounds = list(fit.params.values()), [(1e-6, None), (0, 1), (0, 1)]
        settings = {"bounds": bounds, "constraints": constraints, "options": {"ftol": 1e-14}}
        return minimize(lambda p: -loglik(p).mean(), start, method="SLSQP", **settings).x

    sign = 1 if null == "finite" else -1
    obeys = {"type": "ineq", "fun": lambda params: sign * (1 - tau(params, eta))}
    true = maximise(lambda params: loglik_terms(y, params, 0, 1), obeys)
    details = results[str(order)].details
    assert sign * (details["T"] - 1) > 0 and (details["order"], details["null"]) == (order, null)
    assert list(details["constrained"].values()) == pytest.approx(true, abs=1e-4)
    pool, expected = eta / np.sqrt(np.mean(eta**2)), []
    for innovations in Stream(2, "moments").resample(range(8), pool, 600).T[:3]:
        sample, history = np.sqrt(garch_loop(y, true, 0, 1)[1]) * innovations, y
        if null == "infinite":
            history, square, h = sample, np.mean(y**2), np.mean(y**2)
            for t in range(600):
                h = true @ [1, square, h]
                sample[t], square = np.sqrt(h) * innovations[t], h * innovations[t] ** 2

        def loglik(params, sample=sample, history=history):
            h = garch_loop(history, params, 0, 1)[1]
            return -0.5 * (np.log(h) + sample**2 / h)

        found = maximise(loglik)
        radius = tau(found, sample / np.sqrt(garch_loop(history, found, 0, 1)[1]))
        expected.append(sign * (radius - tau(true, pool) + 1))
    assert results.draws[str(order)] == pytest.approx(expected, abs=1e-3)
    assert results[str(order)].statistic == pytest.approx(sign * tau([*fit.params.values()], eta))


def test_wald_is_the_delta_method_of_corollary_1(dem2gbp):
    y = np.asarray(dem2gbp)
    fit = core.fit(y, mean="zero")
    params, eta = np.array(list(fit.params.values())), fit.residuals.to_numpy()
    _, alpha, beta = params
    steps = 1e-6 * np.eye(3)
    ends = [[np.log(garch_loop(y, params + s, 0, 1)[1]) for s in side] for side in (steps, -steps)]
    d = np.subtract(*ends).T / 4e-6
    inverse, omega, h = np.linalg.inv(d.T @ d / len(y)), d.mean(axis=0), np.array([eta**2, eta**4])
    mu, upsilon = h.mean(axis=1), np.cov(h, bias=True)
    cross = np.outer(omega, upsilon[0])
    psi = np.block([[upsilon[0, 0] * np.linalg.inv(inverse), cross], [cross.T, upsilon]])
    scaling = -np.outer([2, 4] * mu, omega) @ inverse / 2
    change = np.block([[inverse / 2, np.zeros((3, 2))], [scaling, np.eye(2)]])
    gradient = np.array(
        [
            0,
            2 * beta * mu[0] + 2 * alpha * mu[1],
            2 * beta + 2 * alpha * mu[0],
            2 * alpha * beta,
            alpha**2,
        ]
    )
    t = beta**2 + 2 * alpha * beta * mu[0] + alpha**2 * mu[1]
    z = (t - 1) / np.sqrt(gradient @ change @ psi @ change.T @ gradient / len(y))
    finite = moments(fit, draws=1)["4"].details
    assert finite["wald_statistic"] == pytest.approx(z, rel=1e-6)
    assert finite["wald_pvalue"] == pytest.approx(stats.norm.sf(z), rel=1e-5)
    thin = core.fit(garch(np.random.default_rng(0), 2000))
    both = [moments(thin, draws=1, null=k)["4"].details for k in ("finite", "infinite")]
    assert both[0]["wald_pvalue"] + both[1]["wald_pvalue"] == pytest.approx(1)


def test_bootstrap_errors_agree_with_asymptotic_ones_in_the_users_units():
    y = 30 * (0.1 + garch(np.random.default_rng(0), 5000, alpha=0.15, beta=0.75))
    fit = core.fit(y, mean="ar1")
    details = moments(fit, orders=4, draws=400)["4"].details
    for name, spread in details["params"].items():
        assert spread["stderr"] == pytest.approx(fit.stderr["robust"][name], rel=0.2)
        assert spread["interval"][0] < fit.params[name] < spread["interval"][1]
    wald = (details["T"] - 1) / details["wald_statistic"]
    assert details["stderr"] == pytest.approx(wald, rel=0.15)
    assert details["innovation_moment"]["stderr"] == pytest.approx(np.sqrt(24 / 5000), rel=0.2)


def test_draws_of_the_mean_are_centred_on_its_estimate(dem2gbp_fit):
    """The residuals' own mean, which weighs the returns differently, is not 0."""
    drawn = moments(dem2gbp_fit, orders=2, draws=400).draws["params"][:, 0]
    assert drawn.mean() == pytest.approx(dem2gbp_fit.params["mu"], abs=3 * drawn.std() / 20)


@pytest.mark.slow
def test_size_at_the_edge_of_the_null_and_power_beyond_it():
    rng, model = np.random.default_rng(0), build_model("garch", "constant", 1, 1)
    beta = brentq(lambda b: b * b + 2 * 0.3 * b + 3 * 0.3**2 - 1, 0, 1)
    fits = [estimate(Sample.of(0.1 + garch(rng, 2000, 0.1, 0.3, beta)), model) for _ in range(250)]

    def rate(order, null, fits):
        observed, drawn = [], []
        for seed, fit in enumerate(fits):
            prepared = FAMILY.prepare(fit, FAMILY.parse({"orders": order, "null": null}))
            drawn.append(FAMILY.draw(prepared, seed, 0, 8)[str(order)])
            observed.append(prepared.tests[order].observed.radius * (-1) ** (null == "infinite"))
        return np.mean(observed > np.quantile(drawn, 0.9))

    for null in ("finite", "infinite"):
        assert rate(4, null, fits) == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 250))
    assert rate(8, "finite", fits[:30]) > 0.9 and rate(2, "infinite", fits[:30]) > 0.9


def test_draws_share_the_bias_of_t_under_an_integrated_variance():
    """A fixed design lacks it, and so finds 15% of such variances finite at the 5% level."""
    rng, observed, drawn = np.random.default_rng(0), [], []
    for seed in range(80):
        fit = core.fit(garch(rng, 1000, alpha=0.06, beta=0.94))
        results = moments(fit, orders=2, null="infinite", draws=8, seed=seed)
        observed.append(-results["2"].statistic)
        drawn.append(-results.draws["2"].mean())
    error = np.std(observed) / np.sqrt(80)
    assert np.mean(observed) < 1 - 3 * error
    assert np.mean(drawn) < np.mean(observed) + 2 * error


def test_heavy_tails_give_no_evidence_of_a_finite_moment():
    rng = np.random.default_rng(0)
    heavy = core.fit(garch(rng, 2500, innovations=lambda n: rng.standard_t(4, n) / np.sqrt(2)))
    assert "tails are too heavy" in moments(heavy, null="infinite", draws=8)["4"].skipped
    assert not moments(heavy, draws=8)["4"].skipped
    falls = -np.abs(rng.standard_t(5, 2000))
    lopsided = np.r_[falls, np.abs(rng.standard_normal(2000))]
    assert tail_index(lopsided) == pytest.approx(stats.t.fit(falls, floc=0)[0], rel=1e-3)


@pytest.mark.parametrize("model", ["gjr", "tgarch", "aparch"])
def test_asymmetric_models_match_the_closed_form_for_one_lag(model):
    y = garch(np.random.default_rng(1), 1500, alpha=0.05, beta=0.8, gamma=0.25)
    fit = core.fit(y, model=model)
    eta, delta = fit.residuals.to_numpy(), {"gjr": 2, "tgarch": 1}.get(model)

    def closed_form(p, order):
        power = delta or p["delta"]
        shock = (
            (p["alpha1"] + p["gamma1"] * (eta < 0)) * np.abs(eta) ** delta
            if delta
            else p["alpha1"] * (np.abs(eta) - p["gamma1"] * eta) ** power
        )
        return np.mean((shock + p["beta1"]) ** (order / power))

    results = moments(fit, orders=[2, 4, 10], draws=8)
    for order in (2, 4, 10):
        test = results[str(order)]
        assert test.statistic == pytest.approx(closed_form(fit.params, order), rel=1e-9)
        assert test.failed == 0 and test.details["wald_pvalue"] is None
        imposed = closed_form(test.details["constrained"], order)
        assert imposed == pytest.approx(min(test.statistic, 1), abs=1e-5)
    assert results["10"].statistic > 1


def test_aparch_with_several_lags_tests_a_multiple_of_delta(dem2gbp):
    test = moments(core.fit(dem2gbp, model="aparch", delta=1.3, garch=2), draws=8)["4"]
    assert test.details["order"] == pytest.approx(3.9) and "order 3.9" in test.null


def test_an_order_draws_the_same_whatever_else_is_asked(dem2gbp_fit):
    together = moments(dem2gbp_fit, orders=range(2, 12, 2), draws=16).draws
    for order in ("2", "6"):
        alone = moments(dem2gbp_fit, orders=order, draws=16).draws
        np.testing.assert_array_equal(alone[order], together[order])


def test_what_cannot_apply_is_skipped(dem2gbp):
    [test] = moments(core.fit(dem2gbp[:300], model="egarch")).values()
    assert "far tail" in test.skipped
    [test] = moments(core.fit(np.tile([2, 0.5, -2, -0.5], 25), mean="zero")).values()
    assert "not identified" in test.skipped
    results = moments(core.fit(dem2gbp, mean="zero", arch=22, garch=0), orders="2,10", draws=8)
    assert "too large" in results["10"].skipped and results["2"].draws == 8


@pytest.mark.parametrize("null", ["finite", "infinite"])
@pytest.mark.parametrize("number", [0, 1, 2, 3, 4])
def test_awkward_samples_give_strict_json(number, null):
    _, y, *_ = hard_case(number)
    results = moments(core.fit(y[:250]), orders=(2, 20), null=null, draws=8)
    json.dumps(asdict(results._summary), allow_nan=False)
    assert all(test.skipped or 0 < test.pvalue <= 1 for test in results.values())


@pytest.mark.parametrize("orders", ["3", "0", "2,22", "two", []])
def test_orders_are_even(orders):
    with pytest.raises(InputError, match=r"moments\.orders"):
        FAMILY.parse({"orders": orders})


def test_options_survive_their_own_json():
    options = FAMILY.parse({"orders": "6, 2,2"})
    assert options.orders == (2, 6)
    assert FAMILY.parse(json.loads(options.model_dump_json())) == options
