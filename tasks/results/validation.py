"""The user's own forecasts of one series, as they were judged."""

from dataclasses import dataclass
from typing import Any

from ...core.backtesting.summary import BacktestSummary
from ...data.series import Series
from .records import data_record
from .risk import RiskResult, rivals_record


@dataclass(frozen=True, eq=False)
class Validation:
    series: Series
    models: dict[str, RiskResult]
    """By the name of their first column."""
    benchmarks: dict[str, RiskResult]
    level: float

    @property
    def backtests(self) -> dict[str, BacktestSummary]:
        return {name: of.backtest for name, of in self.models.items() if of.backtest}

    @property
    def warnings(self) -> list[str]:
        own = [text for of in self.models.values() for text in of.warnings]
        return list(dict.fromkeys([*self.series.provenance.warnings, *own]))

    def records(self) -> list[dict[str, Any]]:
        """An item of the results for each model. The first also has the benchmarks."""
        items, origin = [], self.series.provenance
        for name, risk in self.models.items():
            item = {"series": origin.name, "model": name, "data": data_record(self.series)}
            found = risk.record(self.level)
            answers = {key: found["backtest"][key] for key in ("rejected", "pvalue", "fault")}
            found["verdict"] = answers | {"level": self.level, "questions": {}}
            items.append(item | found | {"warnings": [*origin.warnings, *risk.warnings]})
        items[0] |= rivals_record(self.benchmarks, self.level)
        return items
