import json
from dataclasses import asdict

import literal_innovations as literal
import numpy as np
import processes
import pytest
from literal import mean_design
from scipy import stats

from garchcheck import core
from garchcheck.core import distributions
from garchcheck.core.api.families import innovations, run_family
from garchcheck.core.bootstrap import Stream, join
from garchcheck.core.estimation.qmle import estimate
from garchcheck.core.families.innovations import FAMILY
from garchcheck.core.families.innovations.norms import Form, statistic
from garchcheck.core.models.registry import build_model
from garchcheck.core.series.sample import Sample

ALL = "normal,t,skewnormal,t5,ged,skewt,laplace"
FORMS = [Form(weight, transform) for weight in literal.KERNELS for transform in (False, True)]


def simulate(rng, n, law, ar=0.0, mu=0.0, **model):
    model = {"omega": 0.1, "alpha": 0.3, "beta": 0.5} | model
    y = processes.garch(rng, n, **model, innovations=lambda size: law.sample(rng, size))
    for t in range(1, n):
        y[t] += mu + ar * y[t - 1]
    return y


@pytest.fixture(scope="module")
def tied(dem2gbp):
    returns = np.array(dem2gbp[:150])
    returns[::9] = 0
    return returns


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize(
    ("law", "twin"),
    [
        (distributions.Normal(), stats.norm()),
        (distributions.StudentT(5), literal.student(5)),
        (distributions.Laplace(), stats.laplace(scale=0.5**0.5)),
    ],
    ids=["normal", "t5", "laplace"],
)
def test_statistic_is_the_double_sum_with_ties_and_an_outlier(form, law, twin):
    x = np.sort(np.r_[np.random.default_rng(0).standard_normal(50), np.zeros(6), -40, 300])
    assert statistic(x, law, form) == pytest.approx(literal.statistic(x, twin, *form), abs=1e-8)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize(
    ("name", "mean", "settings"),
    [
        ("normal", "zero", {"centred": False, "influence": "printed"}),
        ("t5", "ar1", {}),
        ("t", "constant", {}),
        ("skewnormal", "ar1", {"skip": 0}),
    ],
)
def test_draws_are_the_quadratic_form_of_the_paper(tied, form, name, mean, settings):
    fitted = core.fit(tied, mean=mean)
    assert not fitted.on_boundary
    fit, skip = fitted._estimate, settings.get("skip", 10)
    found = innovations(fitted, draws=5, seed=4, laws=name, **form._asdict(), **settings)
    order = skip + np.argsort(fit.residuals[skip:], kind="stable")
    parts = fit.residuals, fit.variance, fit.derivatives.variance, mean_design(fit)
    shift, v = (row[order] for row in literal.influence(*parts, "influence" in settings))
    x, shaped = fit.residuals[order], ()
    law = {"normal": stats.norm(), "t5": literal.student(5)}.get(name)
    if law is None:
        [shape] = found[name].details["shape"].values()
        family = literal.student if name == "t" else literal.skew_normal
        law, shaped = family(shape), literal.shape_terms(x, shift, v, family, shape)
    build = literal.normal_weight_matrix if form.weight == "normal" else literal.epps_pulley_matrix
    matrix = build(x, shift, v, law, form.transform, *shaped)
    xi = Stream(4, "innovations").sample(range(5), lambda rng: rng.standard_normal(len(x)))
    xi -= xi.mean(axis=1, keepdims=True) * settings.get("centred", True)
    expected = [row @ matrix @ row / len(x) for row in xi]
    # Derivatives in an estimated shape are finite differences.
    assert found.draws[name] == pytest.approx(expected, abs=1e-5 if shaped else 1e-8)


def test_ibex_reference(shared_returns):
    returns = shared_returns("IBEX_1993_2020.csv", "Close", "1997-01-03", "2003-12-30")
    fitted = core.fit(returns, mean="zero")
    found = innovations(fitted, draws=3999)
    assert list(found) == [f"innovations.{name}" for name in ("normal", "t", "skewnormal", "skewt")]
    assert found["normal"].statistic == pytest.approx(0.7517, abs=5e-5)
    assert found["normal"].pvalue == pytest.approx(0.10, abs=0.02)
    # The paper prints +0.173. The residuals are skewed to the left, and SciPy's fit agrees.
    theirs = stats.skewnorm(*stats.skewnorm.fit(fitted.residuals.iloc[10:])).stats("s")
    assert found["skewnormal"].details["shape"]["skewness"] == pytest.approx(-0.173, abs=0.01)
    assert theirs == pytest.approx(-0.173, abs=0.02)
    assert found["skewnormal"].pvalue > 0.4


def warp_speed(replications, n, law, mean, values, **process):
    """Rejection rates at 10%, pooling a few draws from each replication."""
    rng, options, model = (
        np.random.default_rng(5),
        FAMILY.parse(values),
        build_model("garch", mean, 1, 1),
    )
    observed, drawn = [], []
    for seed in range(replications):
        prepared = FAMILY.prepare(
            estimate(Sample.of(simulate(rng, n, law, **process)), model), options
        )
        observed.append(prepared.observed[values["laws"]])
        drawn.append(FAMILY.draw(prepared, seed, 0, 8)[values["laws"]])
    return np.mean(np.array(observed) > np.quantile(drawn, 0.9))


@pytest.mark.parametrize(
    ("name", "law", "mean", "process"),
    [
        ("normal", distributions.Normal(), "ar1", {"mu": 0.2, "ar": 0.4}),
        ("t", distributions.StudentT(7), "constant", {"mu": 0.2}),
        ("skewnormal", distributions.SkewNormal(0.7), "zero", {}),
    ],
)
@pytest.mark.slow
def test_size(name, law, mean, process):
    # Three standard errors. Without the mean's influence, almost nothing is rejected.
    assert 0.045 < warp_speed(300, 500, law, mean, {"laws": name}, **process) < 0.155


@pytest.mark.parametrize("name", ["normal", "skewt"])
def test_parametric_and_multiplier_draws_have_one_distribution(name):
    law = distributions.Normal() if name == "normal" else distributions.SkewT(8, -0.3)
    fit = core.fit(simulate(np.random.default_rng(6), 2000, law, 0.3, 0.1), mean="ar1")
    slow = innovations(fit, laws=name, draws=200, scheme="parametric")
    assert slow[name].failed == 0
    assert stats.ks_2samp(slow.draws[name], innovations(fit, laws=name).draws[name]).pvalue > 0.01


def test_power_picks_out_the_true_law():
    fit = core.fit(simulate(np.random.default_rng(7), 3000, distributions.SkewT(6, -0.3)))
    found = innovations(fit, laws=ALL, draws=199)
    assert [test.label for test in found.values() if not test.rejects(0.01)] == ["skew-t"]
    assert found["skewt"].details["shape"] == pytest.approx({"df": 6, "skew": -0.3}, rel=0.25)


def test_a_shape_at_its_edge_gives_a_result_and_a_note():
    fit = core.fit(simulate(np.random.default_rng(8), 1000, distributions.Ged(2.6)), mean="zero")
    found = innovations(fit, laws="t,t500", draws=99)
    assert found["t"].details["at_edge"] == ["df"]
    assert "edge of its range" in found["t"].notes[0]
    assert found["t"].pvalue == found["t500"].pvalue


@pytest.mark.parametrize("scheme", ["multiplier", "parametric"])
def test_draws_ignore_chunks_other_laws_and_units(dem2gbp, dem2gbp_fit, scheme):
    def prepared(names):
        options = FAMILY.parse({"laws": names, "scheme": scheme})
        return FAMILY.prepare(dem2gbp_fit._estimate, options)

    whole, alone = FAMILY.draw(prepared("normal,ged,t"), 1, 0, 20), prepared("t")
    parts = join(FAMILY.draw(alone, 1, *span) for span in [(0, 3), (3, 13), (13, 20)])
    assert np.array_equal(whole["t"], parts["t"])
    small = innovations(
        core.fit(dem2gbp * 1e-4), laws="normal,ged,t", scheme=scheme, draws=20, seed=1
    )
    for name in ("normal", "ged", "t"):
        assert small.draws[name] == pytest.approx(whole[name], rel=1e-4)


@pytest.mark.parametrize("model", ["garch", "gjr", "tgarch", "aparch", "egarch"])
def test_every_model(model):
    rng = np.random.default_rng(9)
    returns = simulate(rng, 1500, distributions.StudentT(6), alpha=0.05, gamma=0.12, beta=0.85)
    fit = core.fit(returns, model=model)
    found = innovations(fit, laws="normal,t", draws=399)
    assert found["normal"].rejects(0.01) and not found["t"].rejects(0.01)
    assert ("asymmetry" in found["t"].notes[-1]) == (model != "garch")
    slow = innovations(fit, laws="t", draws=96, scheme="parametric")
    assert stats.ks_2samp(slow.draws["t"], found.draws["t"]).pvalue > 0.002
    small = innovations(core.fit(returns * 1e-4, model=model), laws="normal,t", draws=399)
    assert [test.pvalue for test in small.values()] == [test.pvalue for test in found.values()]


@pytest.mark.parametrize("number", range(7))
def test_awkward_samples_give_results(number):
    kind, returns, mean, arch, garch = processes.hard_case(number)
    for sample in (returns, returns[:35]):
        found = innovations(
            core.fit(sample, mean=mean, arch=min(arch, 3), garch=garch), laws=ALL, draws=16
        )
        assert all(0 < test.pvalue <= 1 for test in found.values())
        json.dumps(asdict(found._summary), allow_nan=False)
        if kind == "zeros" and len(sample) > 35:
            assert "exactly 0" in found["t"].notes[-1]


def test_the_distribution_of_the_likelihood_is_tested(dem2gbp):
    fitted = core.fit(dem2gbp, dist="ged")
    assert list(innovations(fitted, laws="t", draws=8)) == ["innovations.t", "innovations.ged"]
    assert "innovations.ged" in run_family(FAMILY.name, fitted, {}, 8)


def test_equal_residuals_are_skipped():
    fit = core.fit(np.r_[1.0, np.zeros(99)], mean="zero")
    assert "all equal" in innovations(fit)["innovations"].skipped


def test_options(dem2gbp_fit):
    options = FAMILY.parse({"laws": "t5.0, normal,t5", "transform": "true", "centred": "false"})
    assert options.laws == ("t5", "normal")
    assert FAMILY.parse(json.loads(options.model_dump_json())) == options
    assert "Lower innovations.skip" in innovations(dem2gbp_fit, skip=1960)["innovations"].skipped
    for bad, message in [
        ({"laws": "cauchy"}, "Unknown distribution 'cauchy'"),
        ({"laws": []}, "innovations.laws cannot be"),
        ({"skip": -1}, "innovations.skip cannot be"),
        ({"weight": "flat"}, "epps-pulley"),
    ]:
        with pytest.raises(core.InputError, match=message):
            innovations(dem2gbp_fit, **bad)
