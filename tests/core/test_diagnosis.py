import pandas as pd
import pytest

from garchcheck import core

BASE = {"mu": 0.03, "omega": 0.05, "alpha": 0.08, "beta": 0.87, "innovations": "t(8)"}


def fitted(model="garch", **changes):
    returns = core.simulate(2500, **BASE | changes)
    return core.fit(pd.Series(returns, pd.bdate_range("2010-01-04", periods=2500)), model=model)


def test_the_headline_gives_the_size_and_the_date_of_a_break():
    found = core.diagnose(fitted(change={"omega": 0.2}), draws=49)
    assert (found.rejected, found.fault) == (True, "stability")
    details = found.tests["score.break"].details
    assert abs(pd.Timestamp(details["date"]) - pd.Timestamp("2014-10-20")).days < 120
    assert f"fold around {details['date']}" in found.questions["stability"].finding
    assert "the variance stepped up" in repr(found)
    assert found.tests["score.break"].draws > 49 == found.tests["picm.mean.indicator"].draws
    assert any("score tests were given" in warning for warning in found.warnings)


def test_a_pass_says_what_could_be_hidden_and_runs_only_what_it_needs():
    found = core.diagnose(fitted(), draws=24)
    assert (found.rejected, found.fault, len(found.could_hide)) == (False, None, 4)
    assert "would hide an autocorrelation" in " ".join(repr(found).split())
    families = {test.family for test in found.tests.values()}
    assert families == {"score", "spec", "picm", "cm", "boundary"}


def test_li_mak_and_the_families_asked_for_are_added():
    found = core.diagnose(fitted("igarch"), draws=8, tests="igs", level=0.5)
    assert found.questions["lags"].test == "classic.li_mak"
    assert found.questions["lags"].pvalue and "igs.mean.indicator" in found.tests


@pytest.mark.parametrize("bad", [{"level": 5}, {"draws": 0}, {"tests": "scor"}])
def test_bad_options_are_named(dem2gbp_fit, bad):
    with pytest.raises(core.InputError, match=r"level|draws|score"):
        core.diagnose(dem2gbp_fit, **bad)
    with pytest.raises(core.InputError, match="result of fit"):
        core.diagnose([0.1, -0.2])
