"""What a report says and shows of forecasts and backtests."""

from typing import Any

from ...core.backtesting.summary import hits_table, pvalues_table
from ...core.forecasting.forecast import forecast_table
from ...core.forecasting.options import percent
from ...core.presentation.formatting import MISSING, Table, listing, number, pvalue
from ..results.outlook import outlook
from ..results.records import ModelResult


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


def risk_tables(checked: ModelResult) -> list[Table]:
    """All of one model's, for LaTeX."""
    forecast, backtest = checked.risk.forecast, checked.risk.backtest
    tables = [forecast_table(forecast)] if forecast else []
    return tables + ([hits_table(backtest), pvalues_table(backtest)] if backtest else [])
