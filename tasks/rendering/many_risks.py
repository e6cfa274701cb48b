"""The forecasts and backtests of many series: their table, and what it comes to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...core.forecasting.options import percent
from ...core.presentation.formatting import Table, amount, some
from ..results.many_series import Record, grouped
from ..results.outlook import outlook
from .conclusion import Conclusion
from .risk import LOG_KINDS, largest_log_note, numbers_table


@dataclass(frozen=True)
class ManyRisks:
    current: list[Record]
    """One item for each series and model."""
    shorten: Callable[[str], str] = str

    @cached_property
    def rows(self) -> list[tuple[str, Record, dict[str, Any]]]:
        """The name, the item and the `outlook` of each that has one."""
        combined = {item["series"] for item in self.current if "combination" in item}
        items = [of for of in self.current if "combination" in of or of["series"] not in combined]
        several = len(grouped(items, "series")) < len(items)
        return [
            (self.shorten(item["series"]) + f", {item['model']}" * several, item, found)
            for item in items
            if (found := outlook(item))
        ]

    @cached_property
    def table(self) -> Table | None:
        return numbers_table("series", [(name, found) for name, _, found in self.rows])

    @property
    def units(self) -> str:
        forecast = [row for row in self.rows if "var" in row[2]]
        logs = [(name, of) for name, item, of in forecast if item["data"]["kind"] in LOG_KINDS]
        note = largest_log_note(logs)
        averaged = "The figures are the combination's. " * any(
            "combination" in of for of in self.current
        )
        if len(logs) == len(forecast):
            return averaged + note
        of_prices = note.replace("Losses", "Those of prices")
        return f"{averaged}VaR and ES are losses, in each series' own units. {of_prices}".rstrip()

    @property
    def warnings(self) -> list[str]:
        """Those that bear on a figure of the table."""
        return [f"{name}: {text}" for name, item, _ in self.rows for text in _warnings(item)]

    def conclusion(self, level: float) -> Conclusion | None:
        if not self.rows:
            return None
        judged = {name: of["rejected"] for name, _, of in self.rows if "rejected" in of}
        rejected = [name for name, rejects in judged.items() if rejects]
        sentences = self._range()
        if count := sum(rejects is not None for rejects in judged.values()):
            sentences += [
                f"Backtests reject {len(rejected) or 'none'} of {count:,} sets of forecasts"
                + f": {some(rejected)}" * bool(rejected)
                + ".",
                f"Right forecasts would give about {count * level:.2g} rejections by chance.",
            ]
        if flagged := [name for name, item, _ in self.rows if _warnings(item)]:
            sentences += [f"Read the warnings on {some(flagged)}."]
        if failed := grouped((item for item in self.current if "error" in item), "series"):
            sentences += [f"Missing, as a check failed: {some(list(map(self.shorten, failed)))}."]
        headline, *rest = sentences or ["No forecast was judged."]
        return Conclusion("informative", headline, " ".join(rest))

    def _range(self) -> list[str]:
        first, sentences = self.rows[0][2], []
        spans = {"var": "for the next step", "horizon_var": f"over {first.get('steps')} steps"}
        for key, span in spans.items():
            values = {name: of[key] for name, _, of in self.rows if of.get(key) is not None}
            if values:
                low, high = (
                    f"{amount(values[name], 3)} ({name})"
                    for name in (end(values, key=values.__getitem__) for end in (min, max))
                )
                measure = f"The {percent(first['tail'])} value at risk {span}"
                sentences += [f"{measure} runs from {low} to {high}."]
        return sentences[::-1]


def _warnings(item: Record) -> list[str]:
    own = item.get("combination", item)
    return list(own.get("forecast", {} if "fit" in item else item).get("warnings", []))
