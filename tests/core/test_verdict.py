import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from garchcheck.core.models.registry import build_model
from garchcheck.core.results import TestResult
from garchcheck.core.verdict.judgement import MOST_DRAWS, holm, judge, more_draws
from garchcheck.core.verdict.questions import question_of
from garchcheck.core.verdict.wording import explanation, headline

MODEL = build_model("garch", "constant", 1, 1)
PRIMARIES = ["picm.mean.indicator", "spec.cvm", "cm.asymmetry", "boundary.alpha2", "boundary.beta2"]
SCORES = [f"score.{name}" for name in ("serial", "in_mean", "memory", "level", "break", "calendar")]


def results(pvalues, draws=999, **tails):
    """As in a run, the p-values of `cm` and `classic` are asymptotic."""
    return {
        name: TestResult(
            name,
            *["", "", "", 1.0, p, 0 if name.startswith(("cm", "classic")) else draws],
            details={"asymptotic_pvalue": tails[key]} if (key := last(name)) in tails else {},
        )
        for name, p in pvalues.items()
    }


def last(name):
    return name.split(".")[-1]


def battery(draws=999, names=PRIMARIES, tails=None, **pvalues):
    return results({name: pvalues.get(last(name), 0.6) for name in names}, draws, **tails or {})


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
    assert [a.rejected for a in verdict.questions.values()] == [False, True, True, False] + [
        None
    ] * 3


def test_the_two_kinds_of_lag_form_one_test():
    lags = judge(MODEL, battery(beta2=0.004), 0.05).questions["lags"]
    assert (lags.test, lags.pvalue, lags.adjusted_pvalue) == ("boundary.beta2", 0.008, 0.032)


def test_li_mak_stands_in_only_where_boundary_cannot_apply():
    tests = results({"classic.li_mak": 0.01})
    assert judge(MODEL, tests, 0.05).rejected is None
    tests["boundary"] = TestResult("boundary", "", "", "", skipped="No boundary.")
    assert judge(MODEL, tests, 0.05).questions["lags"].rejected


def test_a_question_pays_for_each_primary_that_gave_a_pvalue():
    tests = battery(names=PRIMARIES + SCORES, serial=0.002)
    assert judge(MODEL, tests, 0.05).pvalue == pytest.approx(0.002 * 3 * 7)
    tests["score.calendar"] = TestResult("score.calendar", "", "", "", skipped="No dates.")
    del tests["picm.mean.indicator"]
    assert judge(MODEL, tests, 0.05).pvalue == pytest.approx(0.002 * 2 * 6)


@pytest.mark.parametrize(("fault", "other"), [("memory", "stability"), ("stability", "memory")])
def test_asymptotic_pvalues_choose_between_faults_that_tie(fault, other):
    tails = {"memory": 1e-9 if fault == "memory" else 1e-4, "break": 1e-6}
    tied = {"memory": 0.001, "break": 0.001, "calendar": 0.004}
    verdict = judge(MODEL, battery(names=PRIMARIES + SCORES, tails=tails, **tied), 0.05)
    assert (verdict.fault, verdict.mimics) == (fault, [other])
    assert "A break or a drifting level and long memory mimic each other" in explanation(verdict)
    assert "also find that score.calendar rejects" in explanation(verdict)


def test_a_pvalue_stuck_at_its_floor_is_not_taken_for_a_pass():
    tests = battery(draws=99, beta2=0.01)
    verdict = judge(MODEL, tests, 0.05)
    assert verdict.rejected is None is verdict.questions["lags"].rejected
    assert "not judged" in headline(verdict) and "--draws 159" in verdict.warnings[0]
    assert judge(MODEL, battery(draws=159, beta2=1 / 160), 0.05).rejected
    assert judge(MODEL, battery(draws=99, beta2=0.02), 0.05).rejected is False
    assert judge(MODEL, battery(draws=99, beta2=0.01, asymmetry=1e-5), 0.05).fault == "asymmetry"


def test_draws_with_which_nothing_could_reject_clear_no_model():
    assert judge(MODEL, results({"spec.cvm": 0.6}, 18), 0.05).rejected is None
    assert judge(MODEL, results({"spec.cvm": 0.6}, 19), 0.05).rejected is False


def test_only_a_stuck_test_gets_more_draws_and_at_most_tenfold():
    assert more_draws(MODEL, battery(draws=99, beta2=0.01), 0.05) == {"boundary": 399}
    assert more_draws(MODEL, battery(draws=99, beta2=0.02), 0.05) == {}
    assert more_draws(MODEL, battery(beta2=0.001), 0.05) == {}
    assert more_draws(MODEL, battery(beta2=0.001), 0.05, finest=1e-5) == {"boundary": 9999}
    assert more_draws(MODEL, battery(MOST_DRAWS, beta2=1 / (MOST_DRAWS + 1)), 1e-9) == {}


def test_the_cube_of_the_last_shock_bears_on_asymmetry():
    assert question_of("cm.lundbergh_terasvirta") == "asymmetry"
