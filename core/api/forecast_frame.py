"""The DataFrame of a forecast, which also knows its notes and pictures."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from ..forecasting.forecast import Forecast
from ..presentation.charts import Chart
from ..presentation.display import as_html, plot_charts, remarks
from ..presentation.formatting import wrapped


class ForecastFrame(pd.DataFrame):
    """A slice of it, or any other table made from it, is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_pictures"]
    _pictures: Sequence[Chart] = ()

    @classmethod
    def of(cls, found: Forecast, index: "pd.Index[Any]", origin: Any, charts: list[Chart]) -> Self:
        table = pd.DataFrame(found.rows, index).drop(columns="date").astype(float)
        frame = cls(table.astype({"step": int}).rename_axis(index="for", columns=found.made))
        frame.attrs = {"origin": origin, "notes": found.notes, "warnings": found.warnings}
        frame._pictures = charts
        return frame

    def to_frame(self) -> pd.DataFrame:
        return self.copy()

    @property
    def plot(self) -> Any:
        """`plot(ax, chart=...)` draws the report's pictures. Any other argument goes to pandas."""
        return _Plot(self)

    def __repr__(self) -> str:
        warnings = remarks([], self.attrs.get("warnings", []))
        return "\n".join([repr(self.to_frame()), *map(wrapped, warnings)])

    def _repr_html_(self) -> str | None:
        table = self.to_frame()._repr_html_()  # type: ignore[operator]
        notes = remarks(self.attrs.get("notes", []), self.attrs.get("warnings", []))
        return table and f"{table}{as_html(notes)}"


def next_index(index: "pd.Index[Any]", dates: Any, horizon: int) -> "pd.Index[Any]":
    """Of the kind of the returns' own `index`. Without dates, the numbers go on."""
    if isinstance(index, pd.PeriodIndex):
        return pd.DatetimeIndex(dates).to_period(index.freq)  # type: ignore[arg-type]
    if isinstance(index, pd.DatetimeIndex):
        summer = np.ones(horizon, bool)
        return pd.DatetimeIndex(dates).tz_localize(index.tz, summer, "shift_forward")
    first = index[-1] + 1 if index.dtype.kind in "iu" else len(index)
    return pd.RangeIndex(first, first + horizon)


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
