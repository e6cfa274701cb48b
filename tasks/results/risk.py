"""Forecasts and backtests in `results.json`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ...core.arrays import Floats
from ...core.backtesting.comparison import Comparison, compare, compare_losses
from ...core.backtesting.summary import BacktestSummary
from ...core.books.summary import BookSummary
from ...core.combination.spread import Members, left_out_warnings
from ...core.forecasting.forecast import Forecast
from ...core.forecasting.options import COMBINED
from ...core.rolling.ahead import EVERY, STEPS
from ...data.store.entries import Store
from ..serialising import dump, load

RiskKeys = dict[str, str]
"""Those of a "forecast" or "portfolio", a "backtest", its losses "ahead", and the "members"."""


@dataclass(frozen=True)
class RiskResult:
    """What was asked of one model, combination, portfolio or benchmark."""

    forecast: Forecast | None = None
    backtest: BacktestSummary | None = None
    members: Members | None = None
    portfolio: BookSummary | None = None
    ahead: dict[str, Floats] = field(default_factory=dict)
    """Its losses over several steps, and against a measure."""
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    """Its losses beside those of others."""

    @property
    def warnings(self) -> list[str]:
        found = [text for part in (self.forecast, self.backtest) if part for text in part.warnings]
        return left_out_warnings(self.members.left_out if self.members else {}) + found

    def record(self, level: float) -> dict[str, Any]:
        item = json.loads(dump(self.members)) if self.members else {}
        item.pop("tail", None)
        for name, part in ("portfolio", self.portfolio), ("forecast", self.forecast):
            item |= {name: json.loads(dump(part))} if part else {}
        if found := self.backtest:
            item["backtest"] = json.loads(dump(found)) | {
                "rejected": found.rejected(level),
                "fault": found.fault(level),
                "finding": " ".join(fault.text for fault in found.faults(level)) or None,
                "model_rejected": found.model_rejected(level),
                "exceptions": found.exceptions,
                "traffic_light": found.traffic_light,
                "regulatory": found.regulatory,
                "hits": {f"{tail:g}": int(found.record.hits(tail).sum()) for tail in found.tails},
                "comparison": {loss: asdict(of) for loss, of in self.comparisons.items()},
                "forecasts": found.columns,
            }
            del item["backtest"]["findings"], item["backtest"]["reading"]
            tests = item["backtest"]["tests"]
            item["backtest"]["tests"] = {test.pop("name").partition(".")[2]: test for test in tests}
        return item


def load_risk(store: Store, keys: RiskKeys) -> RiskResult:
    def part(kind: Any, key: str | None, name: str = "summary") -> Any:
        return load(kind, store.text(key, f"{name}.json")) if key else None

    ahead = store.read(keys["ahead"]).items() if "ahead" in keys else ()
    return RiskResult(
        part(Forecast, keys.get("forecast") or keys.get("portfolio")),
        part(BacktestSummary, keys.get("backtest")),
        part(Members, keys.get("members"), "members"),
        part(BookSummary, keys.get("portfolio"), "portfolio"),
        {name: of.values for name, of in ahead},
    )


def compared(results: dict[str, RiskResult]) -> dict[str, RiskResult]:
    """With their comparisons, if several were backtested."""
    backtests = {name: of.backtest for name, of in results.items() if of.backtest}
    if len(backtests) < 2:
        return results
    seed = next(iter(backtests.values())).seed
    found = compare({name: of.record for name, of in backtests.items()}, seed)
    for steps in (1, *STEPS):
        losses = {
            name: {loss: of for loss, of in own.ahead.items() if loss.endswith(f"_{steps}d")}
            for name, own in results.items()
        }
        for name, more in compare_losses(losses, seed, steps, min(steps, EVERY)).items():
            found[name] = found.get(name, {}) | more
    return {name: replace(of, comparisons=found[name]) for name, of in results.items()}


def rivals_record(rivals: Mapping[str, RiskResult], level: float) -> dict[str, Any]:
    """The "combination" and the "benchmarks" of an item."""
    records = {name: of.record(level) for name, of in rivals.items()}
    own = {"combination": records.pop(COMBINED)} if "members" in records.get(COMBINED, ()) else {}
    return own | ({"benchmarks": records} if records else {})


def with_rivals(records: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Each item, and its combination and benchmarks as if they were models."""
    for item in records:
        yield item
        shared = {key: item[key] for key in ("series", "data", "window", "report") if key in item}
        if "combination" in item:
            yield shared | item["combination"] | {"model": COMBINED}
        for name, own in item.get("benchmarks", {}).items():
            yield shared | own | {"model": name, "benchmark": True}
