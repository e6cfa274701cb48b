import json
from dataclasses import asdict

import numpy as np
import pytest
from literal import garch_loop, loglik_terms, scipy_optimum
from processes import garch, hard_case
from scipy import stats
from scipy.optimize import minimize

from garchcheck import core
from garchcheck.core.api.families import boundary
from garchcheck.core.bootstrap import Stream
from garchcheck.core.errors import InputError
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.families.boundary import FAMILY
from garchcheck.core.families.boundary.hypothesis import Hypothesis
from garchcheck.core.models.registry import build_model
from garchcheck.core.series.sample import Sample

HARCH = "alpha2-alpha4,alpha6-alpha21"


def prepare(fit, **options):
    return FAMILY.prepare(fit._estimate, FAMILY.parse(options))


def arch(rng, n, alphas):
    y = np.zeros(n + 100)
    for t in range(len(alphas), len(y)):
        y[t] = np.sqrt(1 + y[t - len(alphas) : t][::-1] ** 2 @ alphas) * rng.standard_normal()
    return y[100:]


def maximum(loglik, start, zero=()):
    """For a constant mean, omega and non-negative lags, of which those at `zero` are held."""
    lags = [(0, 0 if place in zero else None) for place in range(2, len(start))]
    found = minimize(
        lambda params: -loglik(params).mean(),
        start,
        method="SLSQP",
        bounds=[(None, None), (1e-6, None), *lags],
        options={"ftol": 1e-14, "maxiter": 500},
    )
    return loglik(found.x).sum()


def test_the_statistic_is_twice_the_gain_that_scipy_finds(dem2gbp, dem2gbp_fit):
    y, rng, results = np.asarray(dem2gbp), np.random.default_rng(0), boundary(dem2gbp_fit, draws=8)
    assert list(results) == ["boundary.alpha2", "boundary.beta2"]
    gain = scipy_optimum(y, 1, 1, 2, rng, 6) - scipy_optimum(y, 1, 1, 1, rng, 6)
    assert results["beta2"].statistic == pytest.approx(2 * gain, abs=1e-5)
    assert (results["alpha2"].statistic, results["alpha2"].pvalue) == (0, 1)
    assert results["alpha2"].details["mixture_pvalue"] == 1
    factor = (np.mean(dem2gbp_fit.residuals**4) / np.mean(dem2gbp_fit.residuals**2) ** 2 - 1) / 2
    expected = stats.chi2.sf(2 * gain / factor, 1) / 2
    assert results["beta2"].details["mixture_pvalue"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("estimates", ["restricted", "unrestricted"])
@pytest.mark.parametrize("design", ["recursive", "fixed"])
@pytest.mark.parametrize("scheme", ["shrinkage", "standard", "m-out-of-n"])
def test_draws_follow_the_paper_step_by_step(dem2gbp, scheme, design, estimates):
    y = np.asarray(dem2gbp)[:400]
    fit = core.fit(y, arch=3, garch=0)
    source = core.fit(y, arch=2, garch=0) if estimates == "restricted" else fit
    true = np.array(list(source.params.values()))[:4]
    small = 2 + true[2:].argmin()
    threshold = true[2:].mean()
    assert true[small] > 0
    true[small] *= scheme != "shrinkage"
    length = int(1.5 * 400 / np.log(400)) if scheme == "m-out-of-n" else 400
    pool = stats.zscore(source.residuals.to_numpy())
    expected = []
    for eta in Stream(5, "boundary").resample(range(8), pool, length).T:
        if design == "fixed":
            history = y[:length]
            response = true[0] + np.sqrt(garch_loop(history, true, 1, 2)[1]) * eta
        else:
            squares, response = [np.mean((y - true[0]) ** 2)] * 2, np.empty(length)
            for t in range(length):
                e = np.sqrt(true[1] + true[2] * squares[-1] + true[3] * squares[-2]) * eta[t]
                response[t], squares = true[0] + e, [squares[-1], e * e]
            history = response

        def loglik(params, history=history, response=response):
            squares = (history - params[0]) ** 2
            padded = np.r_[[squares.mean()] * 3, squares[:-1]]
            h = params[1] + np.convolve(padded, params[2:], "valid")
            return -0.5 * (np.log(h) + (response - params[0]) ** 2 / h)

        start = np.r_[true, 0]
        expected.append(2 * (maximum(loglik, start) - maximum(loglik, start, [4])))
    options = {"scheme": scheme, "design": design, "estimates": estimates}
    results = boundary(fit, zero="alpha3", draws=8, seed=5, threshold=threshold, **options)
    assert max(expected) > 0.01
    assert results.draws["alpha3"] == pytest.approx(expected, abs=1e-4)
    assert results["alpha3"].details["shrunk"] == [f"alpha{small - 1}"] * (scheme == "shrinkage")


def test_lags_inside_the_model_are_held_at_zero(dem2gbp):
    y = np.asarray(dem2gbp)
    test = boundary(core.fit(y, arch=2, garch=0), zero="alpha2+alpha4", draws=8)["alpha2+alpha4"]
    start = np.array([0, 0.1, 0.2, 0, 0.1, 0])
    both = [maximum(lambda p: loglik_terms(y, p, 1, 4), start, zero) for zero in ([], [3, 5])]
    assert test.statistic == pytest.approx(2 * (both[0] - both[1]), abs=1e-4)
    assert test.details["arch"] == 4 and test.details["mixture_pvalue"] is None


def test_the_closing_example_keeps_lags_1_5_and_22():
    alphas = np.zeros(22)
    alphas[[0, 4, 21]] = 0.25, 0.2, 0.2
    y = arch(np.random.default_rng(0), 1000, alphas)
    fit = core.fit(y, mean="zero", arch=22, garch=0)
    [true] = boundary(fit, zero=HARCH, draws=8).values()
    start, held = np.r_[0, 1, alphas], 2 + np.flatnonzero(alphas == 0)
    both = [maximum(lambda p: loglik_terms(y, p[1:], 0, 22), start, zero) for zero in ([], held)]
    assert true.statistic == pytest.approx(2 * (both[0] - both[1]), abs=1e-4) and true.failed == 0
    assert true.name == "boundary." + "+".join(f"alpha{k}" for k in range(2, 22) if k != 5)
    [false] = boundary(fit, zero="alpha2-21", draws=39).values()
    assert false.rejects()


def test_a_test_draws_the_same_alone_or_with_the_other(dem2gbp_fit):
    for estimates in ("restricted", "unrestricted"):
        both = boundary(dem2gbp_fit, draws=16, estimates=estimates).draws
        for name in ("alpha2", "beta2"):
            alone = boundary(dem2gbp_fit, draws=16, zero=name, estimates=estimates).draws
            np.testing.assert_array_equal(alone[name], both[name])


def test_a_first_beta_keeps_the_alpha_that_a_second_alpha_shrinks(dem2gbp):
    fit = core.fit(dem2gbp[:400], garch=0)
    both = boundary(fit, draws=16, threshold=0.9)
    assert [test.details["shrunk"] for test in both.values()] == [["alpha1"], []]
    for name in ("alpha2", "beta1"):
        alone = boundary(fit, draws=16, threshold=0.9, zero=name).draws
        np.testing.assert_array_equal(alone[name], both.draws[name])


def test_draws_under_a_null_without_clustering_find_the_highest_maximum():
    fit = core.fit(garch(np.random.default_rng(0), 1000, alpha=0.15, beta=0.8))
    prepared = prepare(fit, zero="alpha1,beta1")
    [(key, test)] = prepared.tests.items()
    assert not fit._estimate.weak
    expected = []
    for first in range(0, 24, 8):
        for y in test.world.sample(0, range(first, first + 8), 1000).history.y.T:
            # The scale of `estimate` gives a constant variance the loss n / 2.
            expected.append(2 * (500 - estimate(Sample.of(y), fit._estimate.model).loss))
    assert FAMILY.draw(prepared, 0, 0, 24)[key] == pytest.approx(expected, abs=0.05)


def test_draws_find_the_second_maximum_of_a_further_beta():
    fit = core.fit(garch(np.random.default_rng(2), 1000, alpha=0.12), mean="zero")
    prepared = prepare(fit, zero="beta2")
    world, drawn = prepared.tests["beta2"].world, FAMILY.draw(prepared, 0, 0, 40)["beta2"]
    assert not fit._estimate.weak
    expected, far = [], 0
    for first in range(0, 40, 8):
        for y in world.sample(0, range(first, first + 8), 1000).history.y.T:
            small, large = (
                estimate(Sample.of(y), build_model("garch", "zero", 1, lags)) for lags in (1, 2)
            )
            expected.append(2 * (small.loss - large.loss))
            far += large.theta[-1] > large.theta[-2]
    assert far and drawn == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("outlier", "lags", "zero"), [(0, 2, "alpha2"), (0, 2, "beta3"), (-20, 1, "alpha2")]
)
def test_draws_get_the_statistic_that_the_same_returns_get_as_data(outlier, lags, zero):
    y = garch(np.random.default_rng(0), 1000)
    y[500] += outlier
    prepared = prepare(core.fit(y, garch=lags), zero=zero)
    world, expected = prepared.tests[zero].world, []
    for first in range(0, 24, 8):
        for sample in world.sample(0, range(first, first + 8), 1000).history.y.T:
            as_data = prepare(core.fit(sample, garch=lags), zero=zero)
            expected.append(as_data.tests[zero].observed.statistic)
    assert max(expected) > 1
    assert FAMILY.draw(prepared, 0, 0, 24)[zero] == pytest.approx(expected, abs=1e-3)


def test_shrinkage_keeps_the_largest_alpha_only_beside_betas():
    y = garch(np.random.default_rng(1), 1000, alpha=0.05, beta=0.93)
    fit = core.fit(y)
    details = boundary(fit, zero="alpha2", draws=8)["alpha2"].details
    assert details["threshold"] == pytest.approx(1.6 * 1000**-0.45)
    assert 0 < fit.params["alpha1"] < details["threshold"] and details["shrunk"] == []
    pure = boundary(core.fit(y, garch=0), zero="alpha2", threshold=0.9, draws=8)
    assert pure["alpha2"].details["shrunk"] == ["alpha1"]


def test_the_smaller_sign_of_the_largest_lag_is_judged_by_its_whole_effect():
    y = garch(np.random.default_rng(0), 5000, alpha=0.03, gamma=0.12, beta=0.88)
    fit = core.fit(y, model="gjr")
    effect = fit.params["alpha1"] / (1 - fit.params["beta1"])
    assert 0 < fit.params["alpha1"] < 0.9 * effect
    for threshold, shrunk in (0.9 * effect, []), (1.1 * effect, ["alpha1 after rises"]):
        found = boundary(fit, zero="alpha2", threshold=threshold, draws=8)
        assert found["alpha2"].details["shrunk"] == shrunk


def warp_speed(samples, model, **options):
    """The rejection rate at 10%, against the pooled draws of all samples."""
    observed, drawn = [], []
    for seed, y in enumerate(samples):
        prepared = FAMILY.prepare(estimate(Sample.of(y), model), FAMILY.parse(options))
        observed.append(prepared.tests[options["zero"]].observed.statistic)
        drawn.append(FAMILY.draw(prepared, seed, 0, 8)[options["zero"]])
    return np.mean(observed > np.quantile(drawn, 0.9))


@pytest.mark.slow
def test_size_with_a_mean_fat_tails_and_high_persistence():
    rng = np.random.default_rng(0)

    def t6(size):
        return rng.standard_t(6, size) / np.sqrt(1.5)

    samples = (0.1 + garch(rng, 700, alpha=0.12, beta=0.87, innovations=t6) for _ in range(300))
    rate = warp_speed(samples, build_model("garch", "constant", 1, 1), zero="alpha2")
    assert rate == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 300))


def test_power_matches_table_2_of_the_paper():
    rng = np.random.default_rng(0)
    samples = (arch(rng, 500, [0.4, 0, 0, 0, 0.1]) for _ in range(100))
    rate = warp_speed(samples, build_model("garch", "zero", 5, 0), zero="alpha5")
    assert rate == pytest.approx(0.836, abs=3 * np.sqrt(0.836 * 0.164 / 100))


@pytest.mark.parametrize("model", ["gjr", "tgarch", "aparch"])
def test_asymmetric_models_test_both_sides_of_a_lag(model):
    y = arch(np.random.default_rng(4), 600, [0.2, 0.4])
    fit = core.fit(y, model=model)
    test = boundary(fit, zero="alpha2", draws=8)["alpha2"]
    gain = core.fit(y, model=model, arch=2).loglik - fit.loglik
    assert gain > 0.01 and test.statistic == pytest.approx(2 * gain, abs=1e-4)
    assert test.failed == 0 and test.details["mixture_pvalue"] is None
    assert "asymmetry" in " ".join(test.notes)


def test_what_cannot_apply_is_skipped(dem2gbp):
    [test] = boundary(core.fit(dem2gbp[:300], model="egarch")).values()
    assert "either sign" in test.skipped
    short = core.fit(dem2gbp[:40])
    assert "needs 75 returns" in boundary(short, zero="alpha22")["alpha22"].skipped
    assert "between 10 and 40" in boundary(short, scheme="m-out-of-n", length=41)["beta2"].skipped
    calm = core.fit(np.tile([2, 0.5, -2, -0.5], 25), mean="zero")
    results = boundary(calm, draws=8)
    assert "not identified" in results["beta2"].skipped and results["alpha2"].draws == 8


@pytest.mark.parametrize("number", [0, 2, 3, 4])
def test_awkward_samples_give_strict_json(number):
    _, y, *_ = hard_case(number)
    results = boundary(core.fit(y[:250]), draws=8)
    json.dumps(asdict(results._summary), allow_nan=False)
    assert all(test.skipped or 0 < test.pvalue <= 1 for test in results.values())


def test_zero_takes_lists_sums_and_ranges():
    options = FAMILY.parse({"zero": "beta2 + alpha10,alpha2-alpha4,alpha3"})
    assert options.zero == ("alpha2", "alpha3", "alpha4", "alpha10", "beta2")
    assert FAMILY.parse(json.loads(options.model_dump_json())) == options
    many = FAMILY.parse({"zero": "alpha2-100"}).zero
    assert Hypothesis.of(build_model("garch", "zero", 1, 0), many).key == "alpha2-alpha100"


@pytest.mark.parametrize(
    "zero", ["omega", "alpha0", "alpha4-alpha2", "alpha2-beta3", "", "beta101"]
)
def test_other_names_are_refused(zero):
    with pytest.raises(InputError, match=r"boundary\.zero"):
        FAMILY.parse({"zero": zero})


def test_gamma_and_a_regressor_get_a_pvalue_with_alpha_on_its_bound():
    y = core.simulate(2000, model="egarch", omega=0, alpha=0.1, gamma=-0.2, beta=0.93)
    idle = {"x": np.random.default_rng(0).lognormal(size=2000)}
    fit = core.fit(y, model="gjr", variance_x=idle)
    found = core.boundary(fit, draws=99)
    assert "alpha1" in fit.on_boundary
    assert found["gamma1"].pvalue == 0.01 and found["x1"].pvalue > 0.05
    gain = fit.loglik - core.fit(y, variance_x=idle).loglik
    assert found["gamma1"].statistic == pytest.approx(2 * gain, rel=1e-4)
