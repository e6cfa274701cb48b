"""The CSV files of forecasts and backtests: one for each kind of row."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from ..results.many_series import Record
from .csv import inert

Rows = Iterator[dict[str, Any]]

_DETAILS = "textbook_pvalue", "zone", "model_pvalue"


def risk_files(records: list[Record]) -> Iterator[tuple[str, str]]:
    """The name and content of each file that has rows."""
    for name, part, rows in (
        ("forecast", "forecast", _steps),
        ("backtest", "backtest", _days),
        ("backtest-tests", "backtest", _tests),
        ("backtest-losses", "backtest", _losses),
    ):
        found = [_owner(item) | row for item in records if part in item for row in rows(item[part])]
        if found:
            text = io.StringIO()
            writer = csv.DictWriter(text, list({key: None for row in found for key in row}))
            writer.writeheader()
            writer.writerows(found)
            yield f"results-{name}.csv", text.getvalue()


def _owner(item: Record) -> dict[str, Any]:
    window = {"window": item["window"]["number"]} if "window" in item else {}
    return {"series": inert(item["series"]), "model": inert(item["model"]), **window}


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
    for loss, mean in backtest["losses"].items():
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
