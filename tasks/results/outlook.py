"""The headline risk figures of an item of the results."""

from typing import Any

from ...core.forecasting.options import column, main_tail


def outlook(item: dict[str, Any]) -> dict[str, Any]:
    """An item's headline numbers, for a table of many series or runs."""
    found: dict[str, Any] = {}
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
        tail = main_tail(backtest["tails"])
        found |= {"tail": tail, "hits": backtest["hits"][f"{tail:g}"], "days": backtest["days"]}
        found |= {name: backtest[name] for name in ("traffic_light", "pvalue", "rejected")}
        found["simulations"] = backtest.get("simulations", 0)
    return found
