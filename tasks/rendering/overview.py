"""The first screen of a report: its title, its one picture, and the next step's risk."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from ...core.estimation.charts import volatility_chart
from ...core.forecasting.forecast import Forecast
from ...core.forecasting.options import column, main_tail, percent
from ...core.presentation.charts import Chart
from ...core.presentation.formatting import amount, bootstrap_pvalue
from ...data.series import Series
from ..results.records import ModelResult
from ..results.risk import RiskResult
from .comparison import news_impact_chart
from .conclusion import lowest_bic
from .risk import LOG_KINDS, share_lost

# A name made only of these says what was measured, and not of what.
_MEASURE = re.compile(
    r"(adj(usted)?|clos(e|ing)|open|high|low|last|settle|px|prc|prices?|rate|values?|log|simple"
    r"|daily|pct|returns?|retx?|column|\b[prxy]\b|\b\d{1,2}\b|[\W_])*",
    re.IGNORECASE,
)
_EXTENSIONS = re.compile(r"(\.[a-z]\w{1,6})?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)


@dataclass(frozen=True)
class KeyNumber:
    label: str
    value: str
    remark: str = ""
    alarming: bool = False


def title(series: Series) -> str:
    """The series' name, or its file's where the name is one such as "Adj Close"."""
    origin = series.provenance
    file = PurePath(origin.source.removeprefix("sample:").partition("?")[0]).name
    stem = _EXTENSIONS.sub("", file, count=1)
    is_file = stem != file or origin.source.startswith("sample:")
    return stem if is_file and stem and _MEASURE.fullmatch(origin.name) else origin.name


def lead_chart(checks: list[ModelResult]) -> Chart:
    """The picture of the fault that the conclusion names. Without one, that of the fit."""
    if all(checked.verdict.rejected for checked in checks):
        chart = _fault_chart(lowest_bic(checks))
        if chart and len(checks) > 1:
            chart = replace(chart, title=f"{lowest_bic(checks).name}: {chart.title}")
        if chart:
            return chart
    return news_impact_chart(checks) if len(checks) > 1 else volatility_chart(checks[0].estimate)


def _fault_chart(checked: ModelResult) -> Chart | None:
    test = checked.tests[checked.verdict.questions[checked.verdict.fault or ""].test]
    charts = checked.summaries[test.family].charts
    own = [chart for chart in charts if chart.test == test.name]
    if effects := test.details.get("effects"):
        # There is a picture for each calendar effect, and the finding is about the clearest.
        clearest = max(
            effects,
            key=lambda name: (-effects[name]["asymptotic_pvalue"], effects[name]["statistic"]),
        )
        own = [chart for chart in own if clearest in chart.title]
    return next(iter(own or [chart for chart in charts if not chart.test]), None)


def key_numbers(risk: RiskResult, kind: str, level: float) -> list[KeyNumber]:
    """Of the forecast and the backtest, at the main tail probability."""
    found = _of_forecast(risk.forecast, kind in LOG_KINDS) if risk.forecast else []
    if past := risk.backtest:
        tail, rejected = main_tail(past.tails), past.rejected(level)
        words = {True: "Rejected", False: "Not rejected", None: "Not judged"}[rejected]
        hits = f"{past.record.hits(tail).sum():,} in {past.days:,}"
        light = f"{past.days * tail:.1f} expected; {past.traffic_light}"
        evidence = bootstrap_pvalue(past.pvalue, past.simulations)
        found += [
            KeyNumber(f"Hits of VaR {percent(tail)}", hits, light, past.traffic_light == "red"),
            KeyNumber("Backtest", words, f"p-value {evidence}", bool(rejected)),
        ]
    return found


def _of_forecast(forecast: Forecast, is_log: bool) -> list[KeyNumber]:
    tail, first, last = main_tail(forecast.tails), forecast.rows[0], forecast.rows[-1]

    def tile(label: str, row: Any, name: str, when: str) -> KeyNumber:
        low, high = (row.get(f"{name}_{end}") for end in ("lower", "upper"))
        remarks = [when if low is None else f"{amount(low, 3)} to {amount(high, 3)}"]
        if is_log and name.startswith("var") and row[name] is not None:
            remarks.insert(0, f"{share_lost(row[name])} of a position")
        return KeyNumber(
            label, amount(row[name], 3 + (abs(row[name] or 0) >= 1000)), "\n".join(remarks)
        )

    day, var = f"for {first['date'] or f'return {forecast.after + 1:,}'}", column("var", tail)
    found = [
        tile("Volatility", first, "volatility", day),
        tile(f"VaR {percent(tail)}", first, var, day),
        tile(f"ES {percent(tail)}", first, column("es", tail), day),
    ]
    if last is not first:
        until = f"to {last['date']}" if last["date"] else ""
        found.append(tile(f"VaR {percent(tail)}, {last['step']} steps", last, var, until))
    return found
