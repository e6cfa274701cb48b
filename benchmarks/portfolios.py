"""Portfolios of real stocks: their forecasts out of sample, their cost, and the DCC of a peer."""

import numpy as np
import pandas as pd
import scivol

from garchcheck import core
from garchcheck.core.books.dcc import fit_dcc

from .desk import COMMAND, SCRIPT, python, scratch
from .measure import panel


def accuracy(books=10):
    """Random books of 20 stocks, with one fit and 1,000 days, against GARCH(1,1) on the profit."""
    prices, rng = panel("stocks"), np.random.default_rng(0)
    yield "Books", "QLIKE", "Won", "Worst", "FZ0", "1% hits"
    for kind, signs in ("Long", np.ones(20)), ("Hedged", np.repeat([1, -1], 10)):
        rows = []
        for _ in range(books):
            sizes, sides = rng.exponential(size=20), rng.permutation(signs)
            amounts = 1e6 * sides * sizes / [sizes[sides == side].sum() for side in sides]
            book = core.portfolio(prices, dict(zip(prices, amounts, strict=True)))
            own = book.backtest(1000, refit=1000)
            base = core.backtest(book.pnl, 1000, refit=1000, draws=0)
            gaps = [own.losses[name] - base.losses[name] for name in ("qlike", "fz0_0.025")]
            rows.append([*gaps, (own.exceptions["tail"] == 0.01).sum() / 1000])
        qlike, fz0, hits = np.transpose(rows)
        cells = f"{qlike.mean():+.4f}", f"{np.mean(qlike < 0):.0%}", f"{qlike.max():+.3f}"
        yield kind, *cells, f"{fz0.mean():+.3f}", f"{hits.mean():.2%}"


def cost():
    """`fit --positions --horizon 10` on mixtures of the stocks, beside the arch script on each."""
    moves, rng = np.log(panel("stocks")).diff()[1:], np.random.default_rng(0)
    yield "Series", "Time", "Peak memory", "The script", "Ratio"
    for count in (20, 200):
        mixed = moves @ rng.dirichlet(np.full(20, 0.1), count).T
        mixed = (mixed + rng.normal(0, 0.005, mixed.shape)).add_prefix("s")
        with scratch() as folder:
            (100 * np.exp(mixed.cumsum())).round(6).to_csv(folder / "prices.csv")
            stacked = (100 * mixed).melt(var_name="series", value_name="return")
            stacked.to_csv(folder / "stacked.csv")
            held = pd.Series(rng.normal(0, 1e6, count).round(), mixed.columns, name="amount")
            held.rename_axis("name").to_csv(folder / "held.csv")
            options = "prices.csv", "--positions", "held.csv", "--horizon", 10
            taken, peak = python(folder, COMMAND, "fit", *options)
            script = python(folder, SCRIPT, "stacked.csv")[0]
        times = f"{taken:.1f} s", f"{peak:,.0f} MB", f"{script:.1f} s"
        yield str(count), *times, f"{taken / script:.2f}x"


def peer():
    """The DCC of pairs of stocks, whose composite likelihood is the full one, beside scivol's."""
    moves = 100 * np.log(panel("stocks")).diff()[1:]
    yield "Pair", "a", "scivol's", "b", "scivol's"
    for pair in (["AAPL", "MSFT"], ["BAC", "JPM"], ["KO", "XOM"]):
        z = np.column_stack([core.fit(moves[name]).residuals for name in pair])
        ours, theirs = fit_dcc(z), scivol.DCC(1, 1).fit_from_residuals(z).params
        values = ours.a, theirs.a[0], ours.b, theirs.b[0]
        yield ", ".join(pair), *(f"{value:.4f}" for value in values)
