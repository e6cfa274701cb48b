"""The statistics with which a paper describes its returns."""

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats
from .correlation import autocorrelations

LAGS = 10


def describe_returns(returns: Floats) -> dict[str, float]:
    """Moments, and the tests of Jarque and Bera (1980) and Ljung and Box (1978).

    The kurtosis of a normal distribution is 3. The p-values are the textbook ones, which take the
    returns to be independent.
    """
    n, z = len(returns), (returns - returns.mean()) / returns.std()
    squares = z * z
    skewness, kurtosis = float(np.mean(squares * z)), float(np.mean(squares * squares))
    tests = {
        "jarque_bera": (n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4), 2),
        "ljung_box": (_ljung_box(z), LAGS),
        "ljung_box_squares": (_ljung_box(squares), LAGS),
    }
    found = {"mean": returns.mean(), "sd": returns.std(ddof=1)}
    found |= {"min": returns.min(), "max": returns.max()}
    found |= {"skewness": skewness, "kurtosis": kurtosis}
    for name, (statistic, df) in tests.items():
        found |= {name: statistic, f"{name}_pvalue": chdtrc(df, statistic)}
    return {name: float(value) for name, value in found.items()}


def _ljung_box(x: Floats) -> float:
    if np.ptp(x) < 1e-12:  # The squares of returns that all have one size.
        return 0.0
    n = len(x)
    return (
        n * (n + 2) * float(np.sum(autocorrelations(x, LAGS) ** 2 / (n - np.arange(1, LAGS + 1))))
    )
