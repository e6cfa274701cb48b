"""Forecasts and backtests in `results.json`."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ...core.backtesting.comparison import Comparison, compare
from ...core.backtesting.summary import BacktestSummary
from ...core.forecasting.forecast import Forecast
from ...data.store.entries import Store
from ..serialising import dump, load


@dataclass(frozen=True)
class RiskResult:
    """What was asked of one model. `comparisons` are its losses beside other models'."""

    forecast: Forecast | None = None
    backtest: BacktestSummary | None = None
    comparisons: dict[str, Comparison] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [text for part in (self.forecast, self.backtest) if part for text in part.warnings]

    def record(self, level: float) -> dict[str, Any]:
        item = {"forecast": json.loads(dump(self.forecast))} if self.forecast else {}
        if found := self.backtest:
            item["backtest"] = json.loads(dump(found)) | {
                "rejected": found.rejected(level),
                "fault": found.fault(level),
                "finding": " ".join(fault.text for fault in found.faults(level)) or None,
                "model_rejected": found.model_rejected(level),
                "exceptions": found.exceptions,
                "traffic_light": found.traffic_light,
                "hits": {f"{tail:g}": int(found.record.hits(tail).sum()) for tail in found.tails},
                "comparison": {loss: asdict(of) for loss, of in self.comparisons.items()},
                "forecasts": found.columns,
            }
            del item["backtest"]["findings"]
            tests = item["backtest"]["tests"]
            item["backtest"]["tests"] = {test.pop("name").partition(".")[2]: test for test in tests}
        return item


def load_risk(store: Store, keys: Mapping[str, str]) -> RiskResult:
    kinds: dict[str, Any] = {"forecast": Forecast, "backtest": BacktestSummary}
    found = {name: load(kinds[name], store.text(key, "summary.json")) for name, key in keys.items()}
    return RiskResult(**found)


def compared(results: dict[str, RiskResult]) -> dict[str, RiskResult]:
    """With their comparisons, if several models were backtested."""
    backtests = {name: of.backtest for name, of in results.items() if of.backtest}
    if len(backtests) < 2:
        return results
    comparisons = compare(
        {name: of.record for name, of in backtests.items()}, next(iter(backtests.values())).seed
    )
    return {name: replace(of, comparisons=comparisons[name]) for name, of in results.items()}
