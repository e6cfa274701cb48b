from dataclasses import replace

import literal
import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck import core
from garchcheck.core import bootstrap
from garchcheck.core.families import spec
from garchcheck.core.families.spec import fused
from garchcheck.core.results import TestResult


@pytest.mark.parametrize("mean", ["zero", "constant", "ar1"])
def test_statistics_equal_the_double_loop_with_ties(dem2gbp, mean):
    fitted = core.fit(dem2gbp[:300].round(1), mean=mean)
    found = core.spec(fitted, draws=1)
    expected = literal.marked_statistics(fitted._estimate.shocks, fitted._estimate.variance)
    assert (found["ks"].statistic, found["cvm"].statistic) == pytest.approx(expected, rel=1e-10)


def test_levels_that_differ_only_in_their_last_bits_keep_their_order():
    rng = np.random.default_rng(0)
    e = rng.choice([-1.0, -0.0, 0.0, 0.5], 200) * (1 + rng.integers(5, size=200) * 2.0**-52)
    h = rng.uniform(0.5, 2, 200)
    _, [ks], [cvm] = spec.marked_process(e[:, None], h[:, None])
    assert (ks, cvm) == pytest.approx(literal.marked_statistics(e, h), rel=1e-10)


def test_levels_of_any_size_are_put_in_order():
    rng = np.random.default_rng(0)
    e = rng.normal(size=300) * 10.0 ** rng.choice([-100, -40, -1, 0, 1, 60], 300)
    h = e**2 * rng.uniform(0.5, 2, 300)
    _, [ks], [cvm] = spec.marked_process(e[:, None], h[:, None])
    assert (ks, cvm) == pytest.approx(literal.marked_statistics(e, h), rel=1e-10)


def test_a_failed_refit_gives_no_statistic_and_spares_its_neighbour():
    e, h = np.random.default_rng(0).normal(size=200), np.ones(200)
    for broken in (np.nan * e, h), (e, np.nan * h), (np.inf * e, h):
        found = spec.marked_process(*map(np.column_stack, zip(broken, (e, h), strict=True)))
        assert not np.isfinite([found.ks[0], found.cvm[0]]).any()
        assert (found.ks[1], found.cvm[1]) == pytest.approx(literal.marked_statistics(e, h))


def test_a_draw_is_the_papers_algorithm(dem2gbp):
    fitted = core.fit(dem2gbp[:400])
    mu, omega, alpha, beta = fitted.params.values()
    pool = (fitted.residuals - fitted.residuals.mean()).to_numpy() / fitted.residuals.std(ddof=0)
    assert literal.splitmix64(1234567, 0) == 6457827717110365317  # Its published first output.
    key = int(bootstrap.Stream(7, "spec").key)
    picks = [literal.splitmix64(key, 3 * 2**32 + t) * 400 // 2**64 for t in range(400)]
    square = h = np.mean((dem2gbp[:400] - mu) ** 2)
    sample = []
    for eta in pool[picks]:
        h = omega + alpha * square + beta * h
        square = h * eta**2
        sample.append(mu + np.sqrt(h) * eta)
    params = np.array([*core.fit(sample).params.values()])
    expected = literal.marked_statistics(*literal.garch_loop(np.array(sample), params, 1, 1))
    draws = core.spec(fitted, draws=4, seed=7).draws
    assert (draws["ks"][3], draws["cvm"][3]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("n", "options", "searched"),
    [
        (1974, {"mean": "zero"}, False),
        (1974, {"mean": "ar1"}, False),
        (1974, {"model": "gjr"}, False),
        (600, {}, True),
    ],
)
def test_draws_in_one_kernel_equal_those_step_by_step(dem2gbp, monkeypatch, n, options, searched):
    fitted = core.fit(dem2gbp[:n], **options)
    assert fused.applies(fitted._estimate)
    count = 8 * fused.batches_per_call(fitted._estimate) + 3
    quick = core.spec(fitted, draws=count).draws
    monkeypatch.setattr(fused, "applies", lambda fit: False)
    np.testing.assert_equal(dict(quick), dict(core.spec(fitted, draws=count).draws))
    assert quick["refit"].any() == searched


def test_spy_is_rejected(shared_returns):
    returns = shared_returns("SPY_1993_2019.csv", "Adj Close", "2007-01-04", "2017-06-30")
    fitted = core.fit(returns, mean="zero", garch=2)
    found = core.spec(fitted)
    assert fitted.params["beta2"] == 0
    assert [t.statistic for t in found.values()] == pytest.approx([4.4479, 6.1929], abs=5e-5)
    assert [t.pvalue for t in found.values()] == [0.001, 0.001]


def test_caterpillar_is_not_rejected(shared):
    returns = 100 * np.log1p(pd.read_csv(shared / "d-c2c-0110.txt", sep=" ")["CAT"])
    found = core.spec(core.fit(returns, mean="zero"), draws=1999)
    assert [t.statistic for t in found.values()] == pytest.approx([1.6964, 0.6542], abs=5e-5)
    assert [t.pvalue for t in found.values()] == pytest.approx([0.63, 0.53], abs=0.05)


def test_shrinkage_zeroes_small_lags_and_keeps_omega(dem2gbp):
    fitted = core.fit(dem2gbp, arch=5, garch=0)
    small = [name for name, value in fitted.params.items() if "alpha" in name and value <= 0.11]
    shrunk = core.spec(fitted, draws=8, threshold=0.11)
    standard = core.spec(fitted, draws=8, scheme="standard")
    assert shrunk["ks"].details["shrunk"] == small != []
    assert (shrunk.draws["ks"] != standard.draws["ks"]).all()
    # The threshold applies to standardised returns, for which omega is larger.
    estimate = fitted._estimate
    omega = estimate.theta[estimate.model.block("omega")]
    design = spec.prepare(estimate, spec.SpecOptions(threshold=omega[0] + 1e-3)).design
    assert (design.theta[estimate.model.block("omega")] == omega).all()
    default = core.spec(fitted, draws=8)
    assert default["ks"].details["threshold"] == pytest.approx(1974 ** (-1 / 3) / 50)
    np.testing.assert_array_equal(default.draws["ks"], standard.draws["ks"])


def test_notes_name_the_sign_that_is_shrunk_and_a_case_without_proof(dem2gbp):
    fitted = core.fit(dem2gbp, model="gjr")
    assert fitted.params["gamma1"] > 0
    found = core.spec(fitted, draws=1, threshold=fitted.params["alpha1"] * 1.01)
    assert found["ks"].details["shrunk"] == ["alpha1 after rises"]
    for garch, unproved in (1, False), (0, False), (2, True):
        fitted = core.fit(processes.garch(np.random.default_rng(0), 2000), arch=2, garch=garch)
        theta = fitted._estimate.theta.copy()
        theta[fitted._estimate.model.lag_positions("alpha2")] = 0
        theta[-1] *= garch != 2
        prepared = spec.prepare(replace(fitted._estimate, theta=theta), spec.SpecOptions())
        notes = spec.summarise(prepared, spec.draw(prepared, 0, 0, 1)).tests[0].notes
        assert any("the last beta at 0" in note for note in notes) == unproved


@pytest.mark.parametrize(("beyond", "rejected"), [(4, True), (5, False)])
def test_the_picture_agrees_with_the_pvalue(dem2gbp_fit, beyond, rejected):
    prepared = spec.prepare(dem2gbp_fit._estimate, spec.SpecOptions())
    draws = spec.draw(prepared, 0, 0, 99)
    draws["ks"] = prepared.observed.ks * np.where(np.arange(99) < beyond, 1.01, 0.5)
    summary = spec.summarise(prepared, draws)
    assert summary.tests[0].rejects() == ("It peaks" in summary.charts[0].caption) == rejected


def rejection_rate(replications, n, **process):
    """At 10%, with one draw per replication (Giacomini, Politis and White 2013)."""
    rng, observed, drawn = np.random.default_rng(0), [], []
    for seed in range(replications):
        fitted = core.fit(processes.garch(rng, n, 0.1, **process))._estimate
        prepared = spec.prepare(fitted, spec.SpecOptions())
        observed.append(prepared.observed.cvm[0])
        drawn.append(spec.draw(prepared, seed, 0, 1)["cvm"][0])
    return np.mean(np.array(observed) > np.quantile(drawn, 0.9))


@pytest.mark.slow
def test_size():
    # Three standard errors, which one draw per replication doubles in variance.
    assert rejection_rate(1000, 800, alpha=0.2, beta=0.7) == pytest.approx(0.1, abs=0.04)


def test_power_against_asymmetry():
    assert rejection_rate(100, 2000, alpha=0.1, beta=0.5, gamma=0.3) > 0.8


def test_failed_draws_are_counted_and_shown():
    test = bootstrap.with_pvalue(TestResult("a.b", "", "", ""), 2, np.array([1, 2, 3, np.nan]))
    assert (test.pvalue, test.draws, test.failed) == (3 / 4, 4, 1)
    assert "1 of 4 draws" in bootstrap.failure_warnings([test])[0]


@pytest.mark.parametrize(
    "options", [{"scheme": "wild"}, {"threshold": -1}, {"draws": 0}, {"seed": -1}]
)
def test_bad_options_are_named(dem2gbp_fit, options):
    with pytest.raises(core.InputError, match=next(iter(options))):
        core.spec(dem2gbp_fit, **options)
