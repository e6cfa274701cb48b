"""On every extension of GARCH, each family gives a p-value or the reason why it cannot."""

import json
from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
import processes
import pytest

from garchcheck import core
from garchcheck.core.api.families import run_family
from garchcheck.core.estimation.qmle import search
from garchcheck.core.families import load_family

FAMILIES = ["spec", "igs", "picm", "cm", "boundary", "innovations", "moments", "classic"]
DAYS = pd.bdate_range("2015-01-05", periods=800)
NEWS = pd.Series(np.random.default_rng(1).exponential(size=800), DAYS, name="news")

# The options of the fit, and the words of each reason for a skip.
EXTENSIONS = {
    "premium": ({"mean": "zero", "ma": 1, "in_mean": "var"}, {}),
    "regressors": (
        {"mean_x": NEWS, "variance_x": [NEWS, "break:2016-06-01"]},
        {"moments": "regressors in the variance", "classic.nyblom": "with a break"},
    ),
    "cgarch": ({"model": "cgarch"}, {"boundary": "are fixed", "moments": "negative"}),
    "figarch": ({"model": "figarch"}, {"boundary": "are fixed", "moments": "by construction"}),
    "igarch": ({"model": "igarch"}, {"boundary": "are fixed", "moments": "by construction"}),
    "ewma": (
        {"model": "ewma"},
        {
            "spec": "dies away",
            "classic.li_mak": "too often",
            "boundary": "are fixed",
            "moments": "by construction",
        },
    ),
}


@cache
def fitted(name):
    y = processes.garch(np.random.default_rng(0), 800, alpha=0.15, beta=0.8)
    return core.fit(pd.Series(y, DAYS), **EXTENSIONS[name][0])


@pytest.mark.parametrize("name", EXTENSIONS)
def test_every_family_answers_or_says_why_not(name):
    tests, reasons = {}, EXTENSIONS[name][1]
    for family in map(load_family, FAMILIES):
        assert family.seconds_per_draw(fitted(name)._estimate, family.parse({})) >= 0
        results = run_family(family.name, fitted(name), {}, 8)
        json.dumps(asdict(results._summary), allow_nan=False)
        tests |= results
    assert {key for key, test in tests.items() if test.skipped} == set(reasons)
    assert all(words in tests[key].skipped for key, words in reasons.items())
    assert all(
        test.skipped or (0 <= test.pvalue <= 1 and not test.failed) for test in tests.values()
    )
    for key in "picm.variance.indicator", "cm.asymmetry", "innovations.t":
        assert "This model has" in " ".join(tests[key].notes)


def test_ewma_is_simulated_only_from_its_own_residuals():
    [innovations] = core.innovations(fitted("ewma"), scheme="parametric").values()
    assert "scheme=multiplier" in innovations.skipped
    assert core.cm(fitted("ewma"), draws=8)["asymmetry"].details["scheme"] == "bootstrap"


def test_cm_does_not_take_an_error_in_ewmas_level_for_asymmetry():
    fit = fitted("ewma")._estimate
    unexplained = load_family("cm").prepare(fit, load_family("cm").parse({})).falls
    assert abs(unexplained.mean()) < 1e-8 * unexplained.std()


def test_recursive_draws_say_that_they_hold_a_column_of_data_fixed():
    for design, noted in ("recursive", True), ("fixed", False):
        test = core.boundary(fitted("regressors"), design=design, draws=8)["alpha2"]
        assert ("boundary.design=fixed" in " ".join(test.notes)) == noted and not test.failed
    assert "holds news fixed" in core.spec(fitted("regressors"), draws=8)["cvm"].notes[-1]


def test_a_premium_needs_a_variance_that_moves():
    [test] = core.boundary(fitted("premium"), zero="alpha1", draws=8).values()
    assert "premium is not identified" in test.skipped


def test_refits_see_through_a_break_that_the_likelihood_is_flat():
    y = np.random.default_rng(1).standard_normal(600) * np.repeat([1, 3], 300)
    fit = core.fit(y, variance_x="break:301")._estimate
    prepared = load_family("spec").prepare(fit, load_family("spec").parse({}))
    gaps = []
    for seed in range(3):
        found = prepared.design.refit(np.random.default_rng(seed).standard_normal((600, 8)))
        gaps += [found.loss[k] - search(fit.model, found.history.lane(k)).loss for k in range(8)]
    assert max(gaps) < 0.02
