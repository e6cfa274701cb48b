"""Write the simulated samples in data/samples again: python -m benchmarks.samples"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "data" / "samples"

# Each stock's alpha, gamma and beta, and its loading on the market.
STOCKS = {
    "BANK": (0.02, 0.14, 0.89, 0.8),
    "MINER": (0.07, 0.0, 0.91, 0.5),
    "SHOP": (0.03, 0.1, 0.88, 0.6),
    "TECH": (0.05, 0.05, 0.9, 0.7),
}


def gjr(innovations, alpha, gamma, beta, volatility=1.5):
    """Percent returns, after a burn-in of 500 days."""
    h, returns = volatility**2, []
    omega = h * (1 - alpha - gamma / 2 - beta)
    for eta in innovations:
        returns.append(e := h**0.5 * eta)
        h = omega + (alpha + gamma * (e < 0)) * e**2 + beta * h
    return np.array(returns[500:])


def student(rng, size, df=7):
    return rng.standard_t(df, size) * np.sqrt(1 - 2 / df)


def stocks(rng, n=2000):
    market, prices = student(rng, n + 500), {}
    for name, (*weights, loading) in STOCKS.items():
        eta = loading * market + np.sqrt(1 - loading**2) * student(rng, n + 500)
        prices[name] = 100 * np.exp(np.cumsum(0.03 + gjr(eta, *weights)) / 100)
    return pd.DataFrame(prices, pd.bdate_range(end="2025-12-31", periods=n, name="date")).round(3)


def desk(rng, n=1500):
    """Its VaR and ES are those of a normal law with the variance of the last 250 days."""
    days = pd.bdate_range(end="2025-12-31", periods=n + 250, name="date")
    pnl = pd.Series(1e5 * gjr(student(rng, n + 750), 0.03, 0.12, 0.89, 1.0), days)
    volatility = (pnl**2).rolling(250).mean().shift() ** 0.5
    table = {"pnl": pnl, "var_99": 2.326 * volatility, "es_99": 2.665 * volatility}
    return pd.DataFrame(table).dropna().round().astype(int)


if __name__ == "__main__":
    for make in (stocks, desk):
        make(np.random.default_rng(0)).to_csv(FOLDER / f"{make.__name__}.csv", lineterminator="\n")
