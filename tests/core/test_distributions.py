from dataclasses import astuple

import numpy as np
import pytest
from arch.univariate import GeneralizedError, SkewStudent
from scipy import integrate, optimize, stats

from garchcheck.core import InputError
from garchcheck.core.distributions import Ged, Laplace, Normal, SkewNormal, SkewT, StudentT
from garchcheck.core.distributions.fitting import check_law, fit_law, hypothesis

LAWS = [
    Normal(), StudentT(5), StudentT(400), Laplace(), Ged(0.7), Ged(1.4), Ged(6),
    SkewNormal(-0.85), SkewNormal(0.0), SkewNormal(0.3), SkewT(6, -0.4), SkewT(30, 0.7),
]  # fmt: skip
X = np.linspace(-6, 6, 49)


def moment(law, order):
    halves = (-np.inf, law.joint), (law.joint, np.inf)
    return sum(integrate.quad(lambda x: x**order * law.pdf(x), *half)[0] for half in halves)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_density_is_standardised_and_is_the_slope_of_the_cdf(law):
    assert [moment(law, order) for order in range(3)] == pytest.approx([1, 0, 1], abs=1e-7)
    x = X + 0.01
    assert (law.cdf(x + 1e-6) - law.cdf(x - 1e-6)) / 2e-6 == pytest.approx(law.pdf(x), abs=1e-8)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_samples_follow_the_cdf(law):
    assert stats.kstest(law.sample(np.random.default_rng(0), 50_000), law.cdf).pvalue > 0.001


def test_laws_agree_with_scipy_and_arch():
    assert StudentT(5).cdf(X) == pytest.approx(stats.t(5, scale=0.6**0.5).cdf(X))
    assert Laplace().cdf(X) == pytest.approx(stats.laplace(scale=0.5**0.5).cdf(X))
    assert Ged(1.4).cdf(X) == pytest.approx(GeneralizedError().cdf(X, [1.4]))
    assert SkewT(6, -0.4).cdf(X) == pytest.approx(SkewStudent().cdf(X, [6, -0.4]))
    location, scale, slant = SkewNormal(-0.6).direct
    twin = stats.skewnorm(slant, location, scale)
    assert twin.stats("mvs") == pytest.approx((0, 1, -0.6))
    assert SkewNormal(-0.6).cdf(X) == pytest.approx(twin.cdf(X))


def test_skew_normal_has_the_direct_parameters_of_the_paper():
    assert SkewNormal(0.7).direct == pytest.approx((-1.18, 1.54, 3.23), abs=0.006)
    assert SkewNormal(0.85).direct == pytest.approx((-1.25, 1.61, 4.98), abs=0.01)


@pytest.mark.parametrize("name", ["t", "ged", "skewnormal", "skewt"])
@pytest.mark.parametrize(
    "truth", [Normal(), StudentT(3), SkewNormal(0.9), SkewT(5, -0.3)], ids=repr
)
def test_shape_is_the_global_maximum(name, truth):
    x, null = truth.sample(np.random.default_rng(1), 400), hypothesis(name)
    bounds = [(grid[0], grid[-1]) for grid in null.grids]
    best = optimize.differential_evolution(
        lambda shape: -null.law(*shape).logpdf(x).sum(), bounds, seed=0, tol=1e-6
    )
    assert -fit_law(null, x).law.logpdf(x).sum() <= best.fun + 1e-7


def test_shape_is_recovered_and_an_edge_is_named():
    rng = np.random.default_rng(2)
    fitted = fit_law(hypothesis("skewt"), SkewT(6, -0.3).sample(rng, 50_000))
    assert astuple(fitted.law) == pytest.approx((6, -0.3), rel=0.07)
    assert fitted.at_edge == []
    assert fit_law(hypothesis("skewt"), Ged(4).sample(rng, 2000)).at_edge == ["df"]


def test_names():
    assert [check_law(name) for name in ("t", "t05.0", "t4.5")] == ["t", "t5", "t4.5"]
    assert hypothesis("t4.5").law() == StudentT(4.5)
    with pytest.raises(InputError, match="Did you mean skewnormal"):
        check_law("skew-normal")
    with pytest.raises(InputError, match="over 2 degrees"):
        check_law("t2")
