"""What a report says and shows of forecasts and backtests."""

from typing import Any

from ...core.backtesting.summary import BacktestSummary, hits_table, pvalues_table
from ...core.forecasting.forecast import forecast_table
from ...core.forecasting.options import percent
from ...core.presentation.formatting import MISSING, Table, listing, number, pvalue
from ..results.records import ModelResult
from ..results.risk import outlook

_LOSSES = {"qlike": "QLIKE", "tick": "tick", "fz0": "FZ0"}


def backtest_verdict(found: BacktestSummary, level: float) -> str:
    rejected, alone = found.rejected(level), [test for test in found.tests if test.rejects(level)]
    if rejected is None:
        return f"The backtest has too few draws to reject at {percent(level)}. Use more --draws."
    together = f"(p-value {pvalue(found.pvalue)}, for all tests together)"
    if not rejected:
        some = f" Taken alone, {len(alone)} of the {len(found.tests)} tests would reject."
        return f"The VaR and ES forecasts are not rejected {together}." + some * bool(alone)
    worst = sorted(alone, key=lambda test: test.pvalue or 0)[:3]
    names = listing([test.label.replace(", ", " at ") for test in worst])
    return f"The VaR and ES forecasts are rejected {together}" + (
        f", most clearly by {names}." if worst else "."
    )


def numbers_table(heading: str, named: list[tuple[str, dict[str, Any]]]) -> Table | None:
    """From the `outlook` of each row. The tail is that of the first."""
    named = [(name, found) for name, found in named if found]
    if not named:
        return None
    tail = named[0][1]["tail"]
    labels = {"for": "for", "volatility": "volatility"}
    labels |= {"var": f"VaR {percent(tail)}", "es": f"ES {percent(tail)}", "hits": "hits"}
    labels |= {"traffic_light": "light", "pvalue": "backtest p"}
    keys = [key for key in labels if any(key in found for _, found in named)]

    def cell(found: dict[str, Any], key: str) -> str:
        if key not in found:
            return MISSING
        if key == "hits":
            return f"{found[key]:,}/{found['days']:,}"
        if key == "pvalue":
            return pvalue(found[key]) + "*" * bool(found["rejected"])
        if key in ("var", "es") and found["tail"] != tail:
            return f"{number(found[key], 4)} at {percent(found['tail'])}"
        return found[key] if isinstance(found[key], str) else number(found[key], 4)

    parts = ["Next step's risk"] * ("var" in keys) + ["backtest (* rejects)"] * ("hits" in keys)
    title = listing(parts)
    rows = [[name, *(cell(found, key) for key in keys)] for name, found in named]
    return Table(title[0].upper() + title[1:], [heading, *map(labels.__getitem__, keys)], rows)


def models_table(checks: list[ModelResult]) -> Table | None:
    return numbers_table("model", [(of.name, outlook(of.risk.record(of.level))) for of in checks])


def losses_table(checks: list[ModelResult]) -> Table | None:
    """Each mean loss, with its p-value in the model confidence set."""
    rows = []
    for loss in checks[0].risk.comparisons:
        comparisons = [checked.risk.comparisons[loss] for checked in checks]
        cells = [f"{number(of.loss)} ({pvalue(of.mcs_pvalue)})" for of in comparisons]
        rows.append([_loss_label(loss), *cells])
    title = "Mean losses, lower is better (p-value in the model confidence set)"
    return Table(title, ["loss", *(checked.name for checked in checks)], rows) if rows else None


def differences_table(checks: list[ModelResult]) -> Table:
    losses, rows = list(checks[0].risk.comparisons), []
    for place, checked in enumerate(checks):
        for other in checks[place + 1 :]:
            tests = (checked.risk.comparisons[loss].diebold_mariano[other.name] for loss in losses)
            cells = [f"{number(test.statistic, 3)} ({pvalue(test.pvalue)})" for test in tests]
            rows.append([f"{checked.name} - {other.name}", *cells])
    title = "Diebold-Mariano statistics (p-values). A negative one favours the first model"
    return Table(title, ["models", *map(_loss_label, losses)], rows)


def _loss_label(loss: str) -> str:
    name, _, tail = loss.partition("_")
    return f"{_LOSSES[name]} {percent(float(tail))}" if tail else _LOSSES[name]


def risk_tables(checked: ModelResult) -> list[Table]:
    """All of one model's, for LaTeX."""
    forecast, backtest = checked.risk.forecast, checked.risk.backtest
    tables = [forecast_table(forecast)] if forecast else []
    return tables + ([hits_table(backtest), pvalues_table(backtest)] if backtest else [])
