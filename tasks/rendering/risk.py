"""What a report says and shows of forecasts and backtests."""

import math
from dataclasses import replace
from typing import Any

from ...core.backtesting.summary import hits_table, pvalues_table
from ...core.books.summary import contributions_table
from ...core.combination.spread import members_table
from ...core.forecasting.forecast import Forecast, forecast_table
from ...core.forecasting.options import COMBINED, column, main_tail, percent
from ...core.presentation.formatting import (
    MISSING,
    Table,
    amount,
    bootstrap_pvalue,
)
from ..results.outlook import outlook
from ..results.records import ModelResult
from ..results.risk import RiskResult

LOG_KINDS = "prices", "simple-returns"
"""The inputs that are known to have become 100 x log returns."""


def share_lost(log_loss: float) -> str:
    """Of a long position, such as "73.8%" for a loss of 134 in 100 x log returns."""
    share = -100 * math.expm1(-max(log_loss, -1000) / 100)
    return "over 99.9%" if share > 99.9 else f"{amount(share, 3)}%"


def log_note(log_loss: float | None, which: str) -> str:
    """`which` says whose value at risk the example is."""
    text = "Losses are in 100 x log returns"
    if log_loss is None:
        return f"{text}."
    return f"{text}: {which}, {amount(log_loss)}, is {share_lost(log_loss)} of a long position."


def forecast_notes(forecast: Forecast, kind: str) -> str:
    """Its own, and for log returns what the last step's value at risk means for a position."""
    tail, last = main_tail(forecast.tails), forecast.rows[-1]
    which = f"the {percent(tail)} VaR" + f" over {last['step']} steps" * (last["step"] != 1)
    value: Any = last[column("var", tail)]
    return " ".join([*forecast.notes, *[log_note(value, which)] * (kind in LOG_KINDS)])


def numbers_table(heading: str, named: list[tuple[str, dict[str, Any]]]) -> Table | None:
    """From the `outlook` of each row. The tail and the horizon are those of the first."""
    named = [(name, found) for name, found in named if found]
    if not named:
        return None
    tail, steps = named[0][1]["tail"], next((of["steps"] for _, of in named if "steps" in of), 1)
    labels = {"for": "for", "volatility": "volatility"}
    labels |= {"var": f"VaR {percent(tail)}", "es": f"ES {percent(tail)}"}
    labels |= {"horizon_var": f"{steps}-step VaR", "horizon_es": f"{steps}-step ES"}
    labels |= {"hits": "hits", "traffic_light": "light", "pvalue": "backtest p", "fault": "fault"}
    keys = [key for key in labels if any(key in found for _, found in named)]

    def cell(found: dict[str, Any], key: str) -> str:
        if key not in found:
            return MISSING
        if key == "hits":
            return f"{found[key]:,}/{found['days']:,}"
        if key == "pvalue":
            shown = bootstrap_pvalue(found[key], found.get("simulations", 0))
            return shown + "*" * bool(found["rejected"])
        if isinstance(found[key], str):
            return str(found[key]).replace("_", " ")
        other = f" at {percent(found['tail'])}" * (key != "volatility" and found["tail"] != tail)
        if key.startswith("horizon") and found["steps"] != steps:
            other += f" over {found['steps']}"
        return amount(found[key], like=found[key]) + other

    ahead = "Next step's risk" if steps == 1 else f"Risk over the next step and the next {steps}"
    title = ", and ".join([ahead] * ("var" in keys) + ["backtest (* rejects)"] * ("pvalue" in keys))
    rows = [[name, *(cell(found, key) for key in keys)] for name, found in named]
    return Table(title[0].upper() + title[1:], [heading, *map(labels.__getitem__, keys)], rows)


def largest_log_note(named: list[tuple[str, dict[str, Any]]]) -> str:
    """For the `outlook` of rows that are in log returns, by the one on which it matters most."""
    values = {name: of.get("horizon_var", of.get("var")) for name, of in named}
    known = {name: value for name, value in values.items() if value is not None}
    if not known:
        return ""
    name = max(known, key=known.__getitem__)
    return log_note(known[name], f"the largest VaR ({name})")


def models_table(checks: list[ModelResult]) -> Table | None:
    return numbers_table("model", _outlooks(checks))


def models_note(checks: list[ModelResult]) -> str:
    return largest_log_note(_outlooks(checks)) * (checks[0].series.provenance.kind in LOG_KINDS)


def _outlooks(checks: list[ModelResult]) -> list[tuple[str, dict[str, Any]]]:
    level = checks[0].level
    return [(name, outlook(of.record(level))) for name, of in forecasters(checks).items()]


def forecasters(checks: list[ModelResult]) -> dict[str, RiskResult]:
    """The models, the combination and the benchmarks."""
    return {checked.forecaster: checked.risk for checked in checks} | checks[0].rivals


def whose(name: str) -> str:
    return {COMBINED: "The combination's", "portfolio": "The portfolio's"}.get(name, "The model's")


def reliance(checks: list[ModelResult]) -> str:
    """Which forecast to rely on, or what speaks against the only one."""
    first = checks[0]
    if first.combination:
        rival = "the one that a search chose" if first.searched else "a single one"
        return f"Rely on the combination: an average of models usually beats {rival}."
    rejected = first.verdict.rejected and first.risk.forecast and not first.risk.portfolio
    return "These forecasts come from a rejected model." * bool(rejected)


def headline(checked: ModelResult) -> str:
    """The main value at risk in a sentence, if there is a forecast."""
    if not (forecast := checked.relied_on.forecast):
        return ""
    tail, rows = main_tail(forecast.tails), list[Any](forecast.rows)
    first, last = (amount(row[column("var", tail)]) for row in (rows[0], rows[-1]))
    owner = whose(COMBINED if checked.combination else checked.forecaster)
    day = rows[0]["date"] or f"return {forecast.after + 1:,}"
    later = f", and {last} over {len(rows)} steps" * (len(rows) > 1)
    return f"{owner} {percent(tail)} value at risk is {first} for {day}{later}."


def risk_tables(risk: RiskResult, kind: str, subject: str) -> list[Table]:
    """All of one forecaster's, for LaTeX."""
    forecast, backtest = risk.forecast, risk.backtest
    tables = [forecast_table(forecast)] if forecast else []
    tables += [members_table(risk.members)] if risk.members else []
    if risk.portfolio and forecast:
        tables += [contributions_table(risk.portfolio.contributions, forecast)]
    tables += (
        [hits_table(backtest)] * bool(backtest.tails) + [pvalues_table(backtest)]
        if backtest
        else []
    )
    tables = [replace(table, title=f"{table.title}: {subject}.") for table in tables]
    if forecast:
        tables[0] = replace(tables[0], title=f"{tables[0].title} {forecast_notes(forecast, kind)}")
    return tables
