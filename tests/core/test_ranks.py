import numpy as np
from scipy.stats import rankdata

from garchcheck.core.ranks import ranks


def test_ties_share_the_lowest_rank():
    values = np.random.default_rng(0).standard_normal(500).round(1)
    assert np.array_equal(ranks(values), rankdata(values, "min") - 1)
