"""The families igs, picm and cm: their formulas, published values, size and power."""

import json
import tracemalloc
from dataclasses import asdict
from functools import cache

import literal_joint as literal
import numpy as np
import processes
import pytest
from arch.data import sp500
from scipy import stats
from scipy.signal import lfilter

from garchcheck import core
from garchcheck.core import bootstrap
from garchcheck.core.api.families import run_family
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.families import cm, igs, picm
from garchcheck.core.families.icm import wild
from garchcheck.core.families.icm.norms import Exponential
from garchcheck.core.models.registry import build_model
from garchcheck.core.series.sample import Sample

MEANS = ["zero", "constant", "ar1", "ar2"]
RUNS = [(cm, {"scheme": "bootstrap"}), (picm, {}), (igs, {}), (igs, {"max_lag": 3})]
RUN_IDS = ["cm", "picm", "igs", "igs-few-lags"]


@cache
def small(mean="ar1", model="garch", n=210):
    """Rounded to tenths, so that ties abound."""
    y = processes.garch(np.random.default_rng(5), n, 0.2, 0.25, 0.55)
    return core.fit(y.round(1), mean=mean, model=model)


@cache
def index_returns():
    return 100 * np.log(sp500.load()["Adj Close"]).diff()


def prepared(module, fit, **options):
    return module.prepare(fit, module.FAMILY.parse(options))


def assert_statistics(results, expected):
    assert len(results) == len(expected)
    assert {name: results[name].statistic for name in expected} == pytest.approx(expected, rel=1e-8)


def multipliers(family, n, kind, draw):
    """The multipliers of one draw, read off residuals that are all 1."""
    marks = wild.Marks.projected((np.ones(n),) * 2, (np.zeros((n, 0)),) * 2)
    return marks.drawn(bootstrap.Stream(0, family), range(draw, draw + 1), kind)[:, 0]


@pytest.mark.parametrize("mean", MEANS)
def test_cm_equals_its_formula(mean):
    fit = small(mean)
    assert not fit.on_boundary
    assert_statistics(core.cm(fit), literal.cm(fit._estimate, fit.params["beta1"]))


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("derivatives", ["influence", "printed", "expected"])
def test_picm_equals_its_formula(mean, derivatives):
    results = core.picm(small(mean), draws=1, derivatives=derivatives)
    expected = literal.picm(small(mean)._estimate, derivatives=derivatives)
    assert_statistics(results, expected)


@pytest.mark.parametrize(
    ("mean", "options"),
    [
        ("zero", {}),
        ("constant", {"auxiliary": "garch"}),
        ("ar1", {"auxiliary": "garch", "max_lag": 5}),
        ("ar2", {"max_lag": 40}),
    ],
)
def test_igs_equals_its_formula(mean, options):
    results = core.igs(small(mean), draws=1, **options)
    assert_statistics(results, literal.igs(small(mean)._estimate, **options))


@pytest.mark.parametrize("kind", ["rademacher", "mammen"])
def test_draws_equal_their_formulas(kind):
    fit = small()
    for module, options, tolerance in (
        (picm, {}, 1e-8),
        (picm, {"derivatives": "printed"}, 1e-8),
        (igs, {"max_lag": 4}, 1e-8),
        (igs, {}, 1e-5),
    ):
        name = module.FAMILY.name
        draws = run_family(module.FAMILY.name, fit, {"multiplier": kind, **options}, 70).draws
        expected = getattr(literal, name)(
            fit._estimate, multipliers(name, fit.n, kind, 69), **options
        )
        assert {key: draws[key][69] for key in expected} == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("kind", "third"), [("rademacher", 0), ("mammen", 1)])
def test_multipliers_have_their_moments(kind, third):
    u = multipliers("igs", 200_000, kind, 0)
    assert len(set(u)) == 2
    assert [np.mean(u**k) for k in (1, 2, 3)] == pytest.approx([0, 1, third], abs=0.02)


def test_the_exponential_kernel_is_good_to_its_stated_bound():
    z = np.r_[np.random.default_rng(0).standard_normal(300), 9, -25]
    weight, units = Exponential.of(z), np.eye(len(z))
    exact = 2 + 2 * np.exp(-0.5 * ((z - np.roll(z, 1)) / z.std()) ** 2)
    pairs = np.ascontiguousarray(units + np.roll(units, 1, axis=0).T)
    assert np.abs(weight.norms(pairs, 1)[0] - exact).max() < 4e-10


# The periods of the paper's Table 7. The p-values are those of a separate NumPy implementation:
# mean and variance under the indicator weight, then the four tests of cm.
@pytest.mark.parametrize(
    ("start", "end", "of_igs", "of_picm", "of_cm"),
    [
        ("2004-07-01", "2006-06-30", [0.29, 0.13], [0.17, 0.36], "0.522 0.144 0.0001 0.0001"),
        ("2008-07-01", "2010-07-30", [0.43, 0.009], [0.81, 0.0], "0.759 0.596 0.0007 0.008"),
        ("2004-07-01", "2010-07-30", [0.48, 0.014], [0.72, 0.002], "0.878 0.534 0.0005 0.0000"),
    ],
)
def test_sp500_reference_values(start, end, of_igs, of_picm, of_cm):
    fit = core.fit(index_returns()[start:end], mean="ar1")
    for test, digits in zip(core.cm(fit).values(), of_cm.split(), strict=True):
        assert f"{test.pvalue:.{len(digits) - 2}f}" == digits
    printed, default = core.picm(fit, derivatives="printed"), core.picm(fit)
    assert default["variance.indicator"].rejects() == printed["variance.indicator"].rejects()
    for results, expected in (core.igs(fit), of_igs), (printed, of_picm):
        for part, p in zip(wild.PARTS, expected, strict=True):
            error = np.sqrt(2 * max(p, 0.002) * (1 - p) / 999)
            assert results[f"{part}.indicator"].pvalue == pytest.approx(p, abs=3 * error)


@pytest.mark.parametrize(("module", "options"), RUNS, ids=RUN_IDS)
def test_units_change_no_pvalue(module, options, dem2gbp):
    fits = [core.fit(np.asarray(dem2gbp)[:700] * unit, mean="ar1") for unit in (1, 1e-4)]
    one, other = (
        [t.pvalue for t in run_family(module.FAMILY.name, fit, options, 64).values()]
        for fit in fits
    )
    assert one == other


@pytest.mark.parametrize(("module", "options"), RUNS, ids=RUN_IDS)
def test_a_draw_does_not_depend_on_its_chunk(module, options, dem2gbp_fit):
    state = prepared(module, dem2gbp_fit._estimate, **options)
    whole, part = module.draw(state, 3, 50, 80), module.draw(state, 3, 61, 67)
    for name, values in part.items():
        np.testing.assert_array_equal(values, whole[name][11:17])
    name = next(iter(part))
    assert (module.draw(state, 4, 61, 67)[name] != part[name]).all()


def test_cm_draws_only_when_asked(dem2gbp_fit):
    plain, drawn = core.cm(dem2gbp_fit), core.cm(dem2gbp_fit, scheme="bootstrap", draws=400)
    assert plain.draws == {}
    assert cm.FAMILY.seconds_per_draw(dem2gbp_fit._estimate, cm.CmOptions()) == 0
    assert drawn["asymmetry"].details["asymptotic_pvalue"] == plain["asymmetry"].pvalue
    assert (drawn["asymmetry"].draws, plain["asymmetry"].draws) == (400, 0)
    # Chi-square(1) has mean 1 and variance 2, so this allows 3.5 standard errors.
    assert drawn.draws["asymmetry"].mean() == pytest.approx(1, abs=0.25)


def test_a_cm_draw_is_the_statistic_of_a_resampled_series(dem2gbp):
    y = np.asarray(dem2gbp)[:600]
    fit = core.fit(y, mean="zero")
    omega, alpha, beta = fit.params.values()
    pool = stats.zscore(fit.residuals.to_numpy())
    sample, square, h = [], np.mean(y**2), np.mean(y**2)
    for eta in bootstrap.Stream(0, "cm").resample(range(8), pool, 600)[:, 2]:
        h = omega + alpha * square + beta * h
        sample.append(np.sqrt(h) * eta)
        square = sample[-1] ** 2
    results = core.cm(fit, scheme="bootstrap", draws=39)
    for name, test in core.cm(core.fit(sample, mean="zero")).items():
        drawn = results.draws[name.removeprefix("cm.")]
        assert drawn[2] == pytest.approx(test.statistic, rel=1e-3)
        assert results[name].pvalue == (1 + np.sum(drawn >= results[name].statistic)) / 40


def test_cm_does_not_feel_a_small_error_in_the_estimates(dem2gbp_fit):
    """Such an error is what a bound causes. It would move the plain numerator u'r far."""
    fit = dem2gbp_fit._estimate
    off = type(fit).at(fit.model, fit.sample, fit.scale, fit.theta * [1, 1, 1, 1.003], True)
    best, moved = (np.sqrt(cm.statistics(f)[0][2]) for f in (fit, off))
    assert abs(moved - best) < 0.1
    assert abs(np.sqrt(literal.cm(off, off.theta[-1])["asymmetry"]) - best) > 0.5


def test_cm_skips_a_regressor_that_is_one_of_the_scores(dem2gbp_fit, monkeypatch):
    fit = dem2gbp_fit._estimate
    r = cm.regressors(fit)
    r[2] = fit.derivatives.variance[:, 2] / fit.variance
    monkeypatch.setattr(cm, "regressors", lambda _: r)
    assert [name for name, test in core.cm(dem2gbp_fit).items() if test.skipped] == ["cm.asymmetry"]


def rejection_rates(simulate, replications, model="garch"):
    """Percent at the 5% level, with 19 draws for each sample."""
    rng, rejected = np.random.default_rng(2011), []
    for seed in range(replications):
        fit, tests = estimate(Sample.of(simulate(rng)), build_model(model, "ar1", 1, 1)), []
        for module, options in (cm, {"scheme": "asymptotic"}), (picm, {}), (igs, {"max_lag": 4}):
            state = prepared(module, fit, **options)
            tests += module.summarise(state, module.draw(state, seed, 0, 19)).tests
        rejected.append([test.rejects() for test in tests])
    return dict(zip((test.name for test in tests), 100 * np.mean(rejected, axis=0), strict=True))


@pytest.mark.slow
def test_size():
    def null(rng):
        return lfilter([1], [1, -0.1], 1 + processes.garch(rng, 500, 0.05, 0.15, 0.8))

    rates = rejection_rates(null, 400)
    del rates["cm.lundbergh_terasvirta"]  # Undersized in the paper too.
    # Three standard errors either side of 5%.
    assert all(1.7 < rate < 8.3 for rate in rates.values()), rates


def test_power_against_asymmetry_leaves_the_mean_alone():
    def leverage(rng):
        return processes.garch(rng, 1500, 0.1, 0.0, 0.75, gamma=0.3)

    rates = rejection_rates(leverage, 30)
    for name in "cm.asymmetry", "picm.variance.indicator", "igs.variance.indicator":
        assert rates[name] > 60, rates
    assert max(rates["picm.mean.indicator"], rates["igs.mean.indicator"]) < 20
    assert rejection_rates(leverage, 30, "gjr")["cm.asymmetry"] < 20


def test_power_against_a_threshold_in_the_mean():
    def threshold(rng):
        y = processes.garch(rng, 600)
        for t in range(1, len(y)):
            y[t] += 0.4 * abs(y[t - 1])
        return y

    rates = rejection_rates(threshold, 20)
    assert all(rate > 80 for name, rate in rates.items() if ".mean." in name), rates


def test_picm_holds_its_level_under_skewness():
    rng = np.random.default_rng(0)

    def skewed(size):
        return (2 - rng.gamma(2, size=size)) / np.sqrt(2)

    fits = [core.fit(processes.garch(rng, 8000, 0.3, 0.2, 0.5, 0, skewed)) for _ in range(20)]
    printed, default = (
        [core.picm(fit, draws=19, **options)["variance.indicator"] for fit in fits]
        for options in ({"derivatives": "printed"}, {})
    )
    assert sum(test.rejects() for test in default) <= 4
    assert not any(test.notes for test in default)
    assert sum(test.rejects() for test in printed) >= 10
    assert all("reject too often" in test.notes[0] for test in printed)


def test_the_band_of_picm_is_the_spread_of_its_draws():
    state = prepared(picm, small()._estimate)
    marks = state.marks.drawn(bootstrap.Stream(0, "band"), range(4000), "rademacher")[:, 4000:]
    band = picm.summarise(state, picm.draw(state, 0, 0, 1)).charts[1].layers[0]
    below = state.weights[0].order[: round(band.x[len(band.x) // 2] * state.marks.n / 100)]
    spread = marks[below].sum(axis=0).std() / np.linalg.norm(state.marks.residuals[1])
    assert -band.y[len(band.x) // 2] == pytest.approx(1.96 * spread, rel=0.04)


@pytest.mark.parametrize("model", ["gjr", "tgarch", "aparch", "egarch"])
def test_asymmetric_models(model):
    fit = core.fit(index_returns()["2008-07-01":"2010-07-30"], mean="ar1", model=model)
    results = core.picm(fit, draws=1)
    assert results["variance.indicator"].statistic == pytest.approx(
        literal.picm(fit._estimate)["variance.indicator"], rel=1e-3
    )
    others = core.igs(fit, draws=9, auxiliary="garch"), core.cm(fit, draws=8)
    assert others[1]["asymmetry"].details["scheme"] == "bootstrap"
    for test in results["joint.indicator"], others[0]["joint.indicator"], others[1]["asymmetry"]:
        assert 0 < test.pvalue <= 1
        assert "plain GARCH" in test.notes[0]


def awkward_samples():
    rng = np.random.default_rng(1)
    y = processes.garch(rng, 400)
    yield "shortest", y[:30], {}
    yield "white noise", rng.standard_normal(400), {}
    yield "outlier", np.r_[y[:200], 1e4, y[200:]], {}
    yield "zeros", y * (rng.uniform(size=400) > 1 / 3), {"mean": "zero"}
    yield "explosive", processes.garch(rng, 400, alpha=0.3, beta=0.85), {}
    yield "no beta", y, {"arch": 2, "garch": 0}
    yield "two values", (y > 0.5) * 1.0, {"mean": "ar1"}
    yield "no fall", np.abs(y), {"mean": "zero"}
    yield "one move", np.r_[np.zeros(99), 1.0], {}


@pytest.mark.parametrize("sample", list(awkward_samples()), ids=lambda sample: sample[0])
def test_awkward_samples_give_a_result_or_a_reason(sample):
    fit = core.fit(sample[1], **sample[2])
    for module, options in (cm, {}), (picm, {}), (igs, {"auxiliary": "garch"}):
        results = run_family(module.FAMILY.name, fit, options, 9)
        json.dumps(asdict(results._summary), allow_nan=False)
        assert all(test.skipped or 0 <= test.pvalue <= 1 for test in results.values())
    if sample[0] == "two values":
        assert core.picm(fit, draws=9)["mean.indicator"].skipped
    if sample[0] == "no fall":
        assert core.cm(fit)["asymmetry"].skipped


def test_long_samples_cut_the_lags_and_need_little_memory():
    fit = core.fit(processes.garch(np.random.default_rng(0), 20_000))
    core.igs(small(), draws=1, max_lag=2)  # Compiling would count as memory.
    tracemalloc.start()
    test = core.igs(fit, draws=3)["mean.indicator"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1500 * fit.n
    assert test.details["max_lag"] == 20
    assert "stops at lag 20" in test.notes[0]


def test_bad_options_are_named():
    with pytest.raises(core.InputError, match=r"igs\.max_lag cannot be 0"):
        core.igs(small(), max_lag=0)
    with pytest.raises(core.InputError, match=r"picm\.multiplier cannot be 'normal'"):
        core.picm(small(), multiplier="normal")


@pytest.mark.slow
def test_cm_holds_its_level_where_beta_is_not_identified():
    fits = (core.fit(np.random.default_rng(seed).standard_normal(300)) for seed in range(500))
    idle = [fit for fit in fits if not fit.params["alpha1"] and fit.params["beta1"] > 0.9]
    rejected = [core.cm(fit)["asymmetry"].pvalue < 0.05 for fit in idle]
    assert len(idle) > 150 and np.mean(rejected) < 0.09
