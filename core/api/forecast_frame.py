"""The DataFrame of a forecast, which also knows its notes and pictures."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import pandas as pd
from pandas.plotting import PlotAccessor

from ..forecasting.forecast import Forecast
from ..presentation.charts import Chart
from ..presentation.display import as_html, plot_charts, remarks


class ForecastFrame(pd.DataFrame):
    """A slice of it, or any other table made from it, is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_pictures"]
    _pictures: Sequence[Chart] = ()

    @classmethod
    def of(cls, table: pd.DataFrame, found: Forecast, origin: Any, charts: list[Chart]) -> Self:
        frame = cls(table.rename_axis(index="for", columns=found.made))
        frame.attrs = {"origin": origin, "notes": found.notes, "warnings": found.warnings}
        frame._pictures = charts
        return frame

    def to_frame(self) -> pd.DataFrame:
        return self.copy()

    @property
    def plot(self) -> Any:
        """`plot(ax, chart=...)` draws the report's pictures. Any other argument goes to pandas."""
        return _Plot(self)

    def _repr_html_(self) -> str | None:
        table = self.to_frame()._repr_html_()  # type: ignore[operator]
        notes = remarks(self.attrs.get("notes", []), self.attrs.get("warnings", []))
        return table and f"{table}{as_html(notes)}"


class _Plot(PlotAccessor):
    def __init__(self, frame: ForecastFrame) -> None:
        super().__init__(frame)
        self._pictures = list(frame._pictures)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        # pandas takes the label of a column first, where the other results take axes.
        labels = any(isinstance(argument, str | int) for argument in arguments)
        if labels or len(arguments) > 1 or options.keys() - {"ax", "chart"}:
            return super().__call__(*arguments, **options)
        ax = arguments[0] if arguments else options.get("ax")
        return plot_charts(self._pictures, ax, options.get("chart"))
