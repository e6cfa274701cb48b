"""The headline risk figures of an item of the results."""

from typing import Any

from ...core.forecasting.options import column, main_tail


def outlook(item: dict[str, Any]) -> dict[str, Any]:
    """An item's headline numbers, for a table of many series or runs. A combination's go first."""
    found: dict[str, Any] = {}
    item = item.get("combination", item)
    if forecast := item.get("forecast"):
        row, tail = forecast["rows"][0], main_tail(forecast["tails"])
        found |= {"for": row["date"] or f"return {forecast['after'] + 1:,}", "tail": tail}
        found |= {"volatility": row["volatility"]} | {
            m: row[column(m, tail)] for m in ("var", "es")
        }
        if (last := forecast["rows"][-1]) is not row:
            found |= {f"horizon_{m}": last[column(m, tail)] for m in ("var", "es")}
            found["steps"] = last["step"]
    if backtest := item.get("backtest"):
        found["tail"] = tail = main_tail(backtest["tails"] or [0.01])
        if backtest["tails"]:
            found |= {"hits": backtest["hits"][f"{tail:g}"], "days": backtest["days"]}
            found["traffic_light"] = backtest["traffic_light"]
        found |= {name: backtest[name] for name in ("pvalue", "rejected")}
        found |= {"fault": backtest["fault"]} if backtest.get("fault") else {}
        found["simulations"] = backtest.get("simulations", 0)
    return found
