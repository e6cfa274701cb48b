"""`--positions`: the stages that forecast a portfolio, and backtest it."""

from ...core.books.backtest import stretches
from ...data.readers.books import Profit
from ...tasks import portfolio
from ...tasks.results.risk import RiskKeys
from ..settings.job import Job
from .risk import future_for, scheme_of
from .stages import Stages


def portfolio_risk(job: Job, stages: Stages, series: Profit) -> RiskKeys:
    runner, book, tails = stages.runner, series.book, job.risk.tail
    with stages.display.waiting(f"Fitting {len(book.holdings):,} series"):
        fitted = runner.run_all(portfolio.holding_steps(book))
    with stages.display.waiting("Forecasting the portfolio"):
        future = future_for(job, series, [])
        step = portfolio.portfolio_step(book, fitted, job.steps, tails, future, job.seed)
        keys = {"portfolio": runner.run(step)}
    if scheme := scheme_of(job):
        parts = []
        with stages.display.waiting("Refitting for the backtest"):
            for stretch in stretches(book, scheme):
                fitted = runner.run_all(portfolio.holding_steps(stretch.fitted))
                parts.append(runner.run(portfolio.stretch_step(stretch, fitted, tails)))
        keys["backtest"] = runner.run(portfolio.book_backtest_step(book, parts, scheme, job.seed))
    return keys
