"""The verdict on forecasts that a user brings: its size, its power and its cost."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats

from garchcheck import core
from garchcheck.core.backtesting.comparison import compare
from garchcheck.core.backtesting.forecasts import Forecasts

from .desk import COMMAND, python, scratch

DF = 6
UNIT, TAILS = np.sqrt(1 - 2 / DF), np.array([0.01, 0.025])
_RAW = -stats.t.ppf(TAILS, DF)
VAR, ES = UNIT * _RAW, UNIT * stats.t.pdf(_RAW, DF) * (DF + _RAW**2) / ((DF - 1) * TAILS)
# Its ES over its VaR is that of a normal distribution.
_SHALLOW = VAR * stats.norm.pdf(stats.norm.ppf(TAILS)) / TAILS / -stats.norm.ppf(TAILS)


def desk(n, seed):
    """GARCH(0.02, 0.13, 0.85) with t(6) innovations, and its true volatility."""
    h, rows = 1.0, []
    for eta in (UNIT * np.random.default_rng([3, seed]).standard_t(DF, n + 200)).tolist():
        rows.append((h**0.5 * eta, h**0.5))
        h = 0.02 + (0.13 * eta**2 + 0.85) * h
    return np.transpose(rows[200:])


def _given(volatility, var=VAR, es=ES, tails=2):
    by_tail = {"var": var, "es": es} if tails == 2 else {"var": var[:1]}
    return {k: dict(zip(TAILS, np.outer(v, volatility), strict=False)) for k, v in by_tail.items()}


def rates(series=1000):
    """Percent rejected at 5%, and of all series the percent with the right fault named."""
    flat = np.quantile(-desk(400_000, 400)[0], 1 - TAILS)
    cases = {
        "Right, 250 days": (250, None, lambda s: [s]),
        "Right, 1,000 days": (1000, None, lambda s: [s]),
        "25% too low": (1000, "too_low", lambda s: [0.75 * s]),
        "40% too high": (1000, "too_high", lambda s: [1.4 * s]),
        "Unconditional": (1000, "slow", lambda s: [s * 0 + 1, flat, flat * ES / VAR]),
        "ES as if normal": (1000, "shallow", lambda s: [s, VAR, _SHALLOW]),
    }
    yield "Forecasts", "1% VaR alone", "Named", "VaR and ES at 1% and 2.5%", "Named"
    for label, (days, fault, made) in cases.items():
        cells, count = [], series // 5 if fault else series
        for tails in (1, 2):
            found = Counter()
            for seed in range(count):
                y, s = desk(days, seed)
                judged = core.validate(y, **_given(*made(s), tails=tails), seed=seed)
                found.update(rejected=bool(judged.rejected), named=judged.fault == fault)
            cells += [f"{100 * found['rejected'] / count:.1f}"]
            cells += [f"{100 * found['named'] / count:.0f}" if fault else "-"]
        yield label, *cells


def cost():
    """`validate --direct` of 5,000 days at two tails, beside a default `run --direct` of them."""
    y, s = desk(5000, 0)
    table, options = pd.DataFrame({"r": y}), []
    for kind, by_tail in _given(s).items():
        for number, (tail, values) in enumerate(by_tail.items()):
            table[f"{kind}{number}"] = values
            options.append(f"--{kind}={kind}{number}@{tail}")
    with scratch() as folder:
        table.to_csv(folder / "desk.csv", index=False)
        shared = "desk.csv", "--column=r", "--direct"
        own, run = (
            min(python(folder, COMMAND, *command, *shared, f"--store={k}")[0] for k in range(2))
            for command in (["validate", *options], ["run"])
        )
    yield "`validate`", "`run`", "Ratio"
    yield f"{own:.1f} s", f"{run:.1f} s", f"{own / run:.2f}x"


def comparison(series=200):
    """Percent of series in which the 95% confidence set expels the true forecasts, by loss.

    The rivals are 10% lower and 10% higher. A dash is a comparison that is withheld.
    """
    names = "qlike", "fz0_0.025", "fz0_0.01"
    yield "Days", *names
    for days in (30, 100, 250, 500, 1000):
        found = []
        for seed in range(series):
            y, s = desk(days, seed)
            records = {
                k: Forecasts(y, **_given(k * s), mean=0 * s, variance=(k * s) ** 2)
                for k in (1, 0.9, 1.1)
            }
            own = compare(records, seed)[1]
            found.append([getattr(own.get(name), "mcs_pvalue", None) for name in names])
        columns = np.array(found, float).T
        yield (
            str(days),
            *("-" if np.isnan(p).all() else f"{100 * np.mean(p <= 0.05):.1f}" for p in columns),
        )
