"""The statistics and losses against published values and other packages."""

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from scipy import stats

from garchcheck.core.backtesting.comparison import confidence_set, diebold_mariano, stationary_days
from garchcheck.core.backtesting.forecasts import Forecasts
from garchcheck.core.backtesting.hits import Hits, independence, kupiec, traffic_light
from garchcheck.core.backtesting.statistics import statistics
from garchcheck.core.backtesting.summary import NO_REFITS, summarise_backtest
from garchcheck.core.forecasting.losses import fz0, qlike, tick


def normal_days(y, mean, variance, p):
    sigma, q = np.sqrt(variance), stats.norm.ppf(p)
    return {
        "mean": mean + 0 * y,
        "variance": variance + 0 * y,
        "var": (-mean - sigma * q + 0 * y)[:, None],
        "es": (-mean + sigma * stats.norm.pdf(q) / p + 0 * y)[:, None],
        "probability": stats.norm.cdf(y, mean, sigma),
    }


def judged(y, p):
    days = normal_days(y, 0, 1, p)
    risks = [{p: days.pop(measure)[:, 0]} for measure in ("var", "es")]
    tests = summarise_backtest(Forecasts(y, *risks, **days), NO_REFITS, 0, {}).tests[:-1]
    return {test.name.partition(".")[2].rpartition("_")[0]: test for test in tests}


def test_dem2gbp_at_the_benchmark_coefficients(dem2gbp):
    e = dem2gbp + 0.00619041
    h, ewma = [0.0107613 + (0.153134 + 0.805974) * np.mean(e**2)], [np.mean(e**2)]
    for shock in e[:-1]:
        h.append(0.0107613 + 0.153134 * shock**2 + 0.805974 * h[-1])
        ewma.append(0.06 * shock**2 + 0.94 * ewma[-1])
    y, e, h, ewma = (np.array(values[-1000:]) for values in (dem2gbp, e, h, ewma))
    days = normal_days(y, -0.00619041, h, 0.05)
    var, es = days["var"][:, 0], days["es"][:, 0]
    found = statistics(y, var, es, days["probability"], 0.05, np.sqrt(h))._asdict()
    expected = {"kupiec": 1.812018, "independence": 0.061642, "dq": 7.278475, "duration": 0.055675}
    expected |= {"es_mean": 0.640570, "es_serial": 3.243044, "z1": -0.220493, "z2": -0.000804}
    expected["mcneil_frey"] = 3.130358
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-5)
    losses = [qlike(e, h).mean(), tick(y, var, 0.05).mean(), fz0(y, var, es, 0.05).mean()]
    assert losses == pytest.approx([-0.955519, 0.047240, -0.074898], abs=1e-5)
    difference = diebold_mariano(qlike(e, h) - qlike(e, ewma), lags=5)
    assert difference.statistic == pytest.approx(-1.559553, abs=1e-5)  # statsmodels' HAC


def test_published_counts():
    assert kupiec(57, 1043, 0.05) == pytest.approx(0.46147, abs=1e-5)  # MATLAB's documentation
    hits = np.array([0] * 933 + [1, 0] * 49 + [1, 1, 0] * 4, bool)
    assert independence(Hits.of(hits)) == pytest.approx(0.25866, abs=1e-5)
    assert [x for x in range(40) if kupiec(x, 1000, 0.01) < 3.8415] == list(range(5, 17))
    assert kupiec(253, 4523, 0.05) == pytest.approx(3.23677, abs=1e-5)
    zones = [traffic_light(x, 250, 0.01) for x in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_textbook_pvalues_of_basel_and_z2():
    y = np.zeros(250)
    y[::50] = -2.4
    assert judged(y, 0.01)["basel"].details["textbook_pvalue"] == pytest.approx(
        1 - 0.8922, abs=1e-4
    )
    y[:10] = y[50::50] = 0
    y[:10] = -1.7 * 2.337803 * 250 * 0.025 / 10  # Acerbi and Szekely's 5% point, Z2 = -0.70.
    z2 = judged(y, 0.025)["z2"]
    assert z2.statistic == pytest.approx(-0.7) and z2.pvalue == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(
    ("hits", "skipped"),
    [
        ([], {"duration", "es_serial", "z1", "mcneil_frey", "nolde_ziegel", "reaction", "depth"}),
        ([0], {"duration", "mcneil_frey"}),
        ([254], {"duration", "mcneil_frey"}),
        ([9, 200], set()),
    ],
)
def test_few_hits(hits, skipped):
    y = np.zeros(255)
    y[hits] = -3 - np.arange(len(hits))
    tests = judged(y, 0.01)
    assert {name for name, test in tests.items() if test.skipped} == skipped
    assert all(0 <= test.pvalue <= 1 for test in tests.values() if not test.skipped)
    assert hits or tests["kupiec"].statistic == pytest.approx(5.1257, abs=1e-4)


def test_clustered_hits_are_seen_though_their_number_is_right():
    y = np.random.default_rng(0).standard_normal(10_000)
    assert min(test.pvalue for test in judged(y, 0.025).values()) > 0.001
    low = np.flatnonzero(y < -1.96)
    y[low[1::2]], y[low[:-1:2] + 1] = 0, y[low[1::2]]
    tests = judged(y, 0.025)
    assert tests["kupiec"].pvalue > 0.05
    for name in "independence", "dq", "duration", "es_serial":
        assert tests[name].details["textbook_pvalue"] < 1e-6 and tests[name].pvalue == 1 / 2000


def test_the_confidence_set_agrees_with_arch_and_merges_equal_models():
    rng = np.random.default_rng(0)
    losses = rng.standard_normal((500, 4)) + np.array([0, 0.05, 0.12, 0.4])
    resampled = np.array([losses[stationary_days(rng, 500)].mean(axis=0) for _ in range(2000)])
    peer = MCS(pd.DataFrame(losses), 0.05, reps=2000, seed=0)
    peer.compute()
    ours = confidence_set(losses.mean(axis=0), resampled)
    assert ours == pytest.approx(peer.pvalues.sort_index().to_numpy().ravel(), abs=0.04)
    twice = [0, 1, 2, 3, 2]
    assert (confidence_set(losses.mean(axis=0)[twice], resampled[:, twice]) == ours[twice]).all()
