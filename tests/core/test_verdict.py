import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from garchcheck.core.models.registry import build_model
from garchcheck.core.results import TestResult
from garchcheck.core.verdict import holm, judge

MODEL = build_model("garch", "constant", 1, 1)
PRIMARIES = ["picm.mean.indicator", "spec.cvm", "cm.asymmetry", "boundary.alpha2", "boundary.beta2"]


def results(pvalues, draws=999):
    return {name: TestResult(name, "", "", "", 1.0, p, draws) for name, p in pvalues.items()}


def battery(draws=999, **pvalues):
    return results({name: pvalues.get(name.split(".")[-1], 0.6) for name in PRIMARIES}, draws)


def test_holm_agrees_with_statsmodels():
    for pvalues in np.random.default_rng(0).uniform(size=(6, 4)) ** 3:
        adjusted = holm(dict(zip("abcd", pvalues, strict=True)))
        assert [adjusted[key] for key in "abcd"] == pytest.approx(
            multipletests(pvalues, method="holm")[1]
        )


def test_only_the_primaries_decide():
    tests = battery(cvm=0.02) | results({"spec.ks": 0.001, "innovations.normal": 0.001})
    verdict = judge(MODEL, tests, 0.05)
    assert verdict.rejected is False and verdict.pvalue == pytest.approx(0.08)
    verdict = judge(MODEL, battery(cvm=0.016, asymmetry=0.0125), 0.05)
    assert verdict.rejected
    assert [a.rejected for a in verdict.questions.values()] == [False, True, True, False]


def test_the_two_kinds_of_lag_form_one_test():
    lags = judge(MODEL, battery(beta2=0.004), 0.05).questions["lags"]
    assert (lags.test, lags.pvalue, lags.adjusted_pvalue) == ("boundary.beta2", 0.008, 0.032)


def test_li_mak_stands_in_only_where_boundary_cannot_apply():
    tests = results({"classic.li_mak": 0.01})
    assert judge(MODEL, tests, 0.05).rejected is None
    tests["boundary"] = TestResult("boundary", "", "", "", skipped="No boundary.")
    assert judge(MODEL, tests, 0.05).questions["lags"].rejected


def test_too_few_draws_are_not_taken_for_a_pass():
    verdict = judge(MODEL, battery(draws=49), 0.05)
    assert verdict.rejected is None and "--draws 159" in verdict.warnings[0]
    assert judge(MODEL, battery(draws=158), 0.05).warnings
    assert not judge(MODEL, battery(draws=159), 0.05).warnings
