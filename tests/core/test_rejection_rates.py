import numpy as np
import pytest
from scipy.stats import norm
from statsmodels.stats.proportion import proportions_ztest

from garchcheck.core.models.registry import build_model
from garchcheck.core.simulation.dgp import Dgp
from garchcheck.core.studies import rejection_rates
from garchcheck.core.studies.replication import Experiment, Replications, pvalues


def experiment(warp_speed):
    model = build_model("garch", "zero", 1, 1)
    return Experiment(Dgp.of({"omega": 1}), 100, model, {}, 1, warp_speed, 0)


def test_size_adjustment_undoes_a_wrong_scale():
    z = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    adjusted = rejection_rates.size_adjusted(norm.sf(2 * (z + 1.5)), norm.sf(2 * z), 0.05)
    assert adjusted == pytest.approx(norm.sf(norm.isf(0.05) - 1.5), abs=1e-3)


def test_size_adjustment_randomises_among_ties():
    under_null = np.repeat([0.01, 1.0], [20, 80])
    assert rejection_rates.size_adjusted(
        np.repeat([0.01, 1.0], [60, 40]), under_null, 0.05
    ) == pytest.approx(0.15)
    assert rejection_rates.size_adjusted(under_null, under_null, 0.5) == pytest.approx(0.5)


def test_the_distance_is_the_two_sample_z_statistic():
    z = proportions_ztest([70, 125], [1000, 2500])[0]
    assert rejection_rates.distance(0.07, 1000, 0.05, 2500) == pytest.approx(z)
    assert rejection_rates.distance(1.0, 1000, 1.0, 2500) == 0


@pytest.mark.parametrize("shift", [0, 1.5])
def test_warp_speed_rates_have_the_stated_mean_and_error(shift):
    rng, count, found, variances = np.random.default_rng(0), 1000, [], []
    for _ in range(600):
        pool = np.sort(rng.standard_normal(count))
        p = (1 + count - np.searchsorted(pool, shift + rng.standard_normal(count))) / (count + 1)
        found.append(rate := rejection_rates.rejection_rates(p, np.array(0.05)))
        variances.append(
            rate * (1 - rate) / count + rejection_rates.critical_value_variance(p, 0.05, count)
        )
    assert np.mean(found) == pytest.approx(norm.sf(norm.isf(0.05) - shift), abs=0.005)
    assert np.sqrt(np.mean(variances)) == pytest.approx(np.std(found), rel=0.12)


def test_warp_speed_pools_the_draws_and_leaves_asymptotic_pvalues_alone():
    outcomes = Replications.blank(["spec.cvm", "cm.asymmetry"], 4, 1)
    outcomes.arrays["statistic"][:, 0] = [5, 2, 0, np.nan]
    outcomes.arrays["null"][:, 0, 0] = [1, 2, np.nan, 3]
    outcomes.arrays["draws"][:, 0] = 1
    outcomes.arrays["pvalue"][:, 1] = [0.9, 0.01, 0.3, 0.2]
    found = pvalues(experiment(warp_speed=True), outcomes)
    np.testing.assert_allclose(found["spec.cvm"], [1 / 4, 3 / 4, 1, np.nan])
    np.testing.assert_allclose(found["cm.asymmetry"], [0.9, 0.01, 0.3, 0.2])
    np.testing.assert_allclose(found["verdict"], [0.5, 0.02, 0.6, 0.2])


def test_replications_with_different_tests_are_joined_by_name():
    first, second = (
        Replications.blank(["spec.cvm", "boundary"], 1, 0),
        Replications.blank(["boundary.alpha2", "classic.li_mak", "spec.cvm"], 1, 0),
    )
    first.arrays["pvalue"][0, 0], first.arrays["skipped"][0, 1] = 0.4, True
    second.arrays["pvalue"][0] = [0.1, 0.001, 0.7]
    found = pvalues(experiment(warp_speed=False), Replications.join([first, second]))
    np.testing.assert_allclose(found["spec.cvm"], [0.4, 0.7])
    np.testing.assert_allclose(found["boundary.alpha2"], [np.nan, 0.1])
    np.testing.assert_allclose(found["verdict"], [0.4, 0.2])
