"""The CSV files of forecasts and backtests: one for each kind of row."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from ...core.forecasting.forecast import date_texts
from ...data.series import Series
from ..results.many_series import Record
from ..results.risk import with_rivals
from .csv import inert

Rows = Iterator[dict[str, Any]]

_DETAILS = "textbook_pvalue", "zone", "model_pvalue"


def risk_files(records: list[Record]) -> Iterator[tuple[str, str]]:
    """The name and content of each file that has rows."""
    records = list(with_rivals(records))
    for name, part, rows in (
        ("forecast", "forecast", _steps),
        ("backtest", "backtest", _days),
        ("backtest-tests", "backtest", _tests),
        ("backtest-losses", "backtest", _losses),
        ("backtest-exceptions", "backtest", lambda backtest: backtest["exceptions"]),
        ("contributions", "portfolio", _contributions),
    ):
        found = [_owner(item) | row for item in records if part in item for row in rows(item[part])]
        if found:
            yield f"results-{name}.csv", as_csv(found)
        elif name == "backtest-exceptions" and any(part in item for item in records):
            yield f"results-{name}.csv", "series,model,day,date,tail,loss,var,es,excess\r\n"


def profit_file(series: Series) -> Iterator[tuple[str, str]]:
    """A portfolio's profit on each past day."""
    count = len(series.returns)
    days = range(1, count + 1) if series.dates is None else date_texts(series.dates)
    heading = "day" if series.dates is None else "date"
    rows = zip(days, series.returns.tolist(), strict=True)
    yield "results-profit.csv", as_csv([{heading: day, "pnl": value} for day, value in rows])


def as_csv(rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _contributions(portfolio: dict[str, Any]) -> Rows:
    first, last = portfolio["contributions"], portfolio["horizon_contributions"]
    for row in first + last * (last != first):
        yield row | {"series": inert(row["series"])}


def _owner(item: Record) -> dict[str, Any]:
    window = {"window": item["window"]["number"]} if "window" in item else {}
    model = "portfolio" if "portfolio" in item else inert(item["model"])
    return {"series": inert(item["series"]), "model": model, **window}


def _steps(forecast: dict[str, Any]) -> Rows:
    for row in forecast["rows"]:
        yield {"origin": forecast["origin"] or forecast["after"], **row}


def _days(backtest: dict[str, Any]) -> Rows:
    dates, columns = backtest["dates"], backtest["forecasts"]
    numbers = backtest.get("numbers") or range(backtest["first"], 2**62)
    for day in range(backtest["days"]):
        when = {"day": numbers[day], "date": dates and dates[day]}
        yield when | {name: values[day] for name, values in columns.items()}


def _tests(backtest: dict[str, Any]) -> Rows:
    for name, test in backtest["tests"].items():
        numbers = {key: test[key] for key in ("statistic", "pvalue", "draws", "failed", "skipped")}
        details = {key: test["details"].get(key) for key in _DETAILS}
        yield {"test": name, **numbers, **details}
    overall = {"pvalue": backtest["pvalue"], "model_pvalue": backtest.get("model_pvalue")}
    yield {"test": "all", "draws": backtest.get("simulations") or backtest["draws"], **overall}


def _losses(backtest: dict[str, Any]) -> Rows:
    """With several models, a row for each of the others."""
    compared = {loss: of["loss"] for loss, of in backtest["comparison"].items()}
    for loss, mean in (backtest["losses"] | compared).items():
        if comparison := backtest["comparison"].get(loss):
            for other, test in comparison["diebold_mariano"].items():
                versus = {
                    "against": inert(other),
                    "dm": test["statistic"],
                    "dm_pvalue": test["pvalue"],
                }
                yield {"loss": loss, "mean": mean, "mcs_pvalue": comparison["mcs_pvalue"], **versus}
        else:
            yield {"loss": loss, "mean": mean}
