import numpy as np
import pytest
from scipy.stats import rankdata

from garchcheck.core.series.ranks import median, ranks


def test_ties_share_the_lowest_rank():
    values = np.random.default_rng(0).standard_normal(500).round(1)
    assert np.array_equal(ranks(values), rankdata(values, "min") - 1)


@pytest.mark.parametrize("n", [1, 2, 500, 501])
def test_the_median_is_numpys(n):
    values = np.random.default_rng(n).standard_normal(n)
    assert median(values) == np.median(values)
