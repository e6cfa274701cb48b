"""Fail unless two folders of results hold the same tests, with nearly the same numbers."""

import sys

import pandas as pd

first, second = (pd.read_csv(f"{folder}/results.csv", index_col="test") for folder in sys.argv[1:])
pd.testing.assert_series_equal(first["statistic"], second["statistic"], rtol=1e-3)
pd.testing.assert_series_equal(first["pvalue"], second["pvalue"], rtol=0, atol=0.01)
