"""Put a library user's other data beside the returns. Whatever has dates is matched by date."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from .clock import is_daily, rows_at, steadily
from .returns import as_pandas, dates_of, local_times
from .vocabulary import DATE, key


def as_table(option: str, data: Any) -> pd.DataFrame:
    """A table whose index holds its dates, even where they came in a column."""
    if hasattr(data, "dims") and hasattr(data, "to_pandas"):  # From xarray.
        data = data.to_pandas()
    try:
        table = pd.DataFrame(as_pandas(data))
    except (TypeError, ValueError) as error:
        raise InputError(f"{option} must hold numbers: {error}.") from None
    for name, kind in table.dtypes.items():
        named = kind.kind == "O" and key(str(name)) in DATE
        if (kind.kind == "M" or named) and local_times(table.index) is None:
            return table.set_index(name)
    return table


def matched(option: str, data: Any, index: "pd.Index[Any]") -> tuple[list[Any], Floats]:
    """The labels of the columns of `data`, and a row for each label of `index`, NaN if it has none.

    Data with an index go by it where the returns have one of their own, and else by position.
    """
    table = as_table(option, data)
    try:
        numbers = table.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{option} must hold numbers: {error}.") from None
    labelled = isinstance(data, pd.DataFrame | pd.Series) or not _counts(table.index)
    if _counts(index):
        own = local_times(table.index)
        if own is not None and dates_of(table.index) is None:
            raise InputError(
                f"{option} is not in time order, and the returns have no dates to match it by."
                " Give the returns their dates, or sort it with sort_index()."
            )
    elif labelled and not table.index.equals(index):
        rows = _rows(option, table.index, index)
        numbers = np.where(rows[:, None] < 0, np.nan, numbers[rows])
    if len(numbers) != len(index):
        raise InputError(
            f"{option} has {len(numbers):,} rows, and there are {len(index):,} returns. Give both"
            " the same length, or an index of dates."
        )
    return list(table.columns), numbers


def _counts(index: "pd.Index[Any]") -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _rows(option: str, own: "pd.Index[Any]", index: "pd.Index[Any]") -> NDArray[np.intp]:
    times, wanted, rows = local_times(own), dates_of(index), np.full(1, -1)
    if own.is_unique and (times is None or wanted is None):
        rows = own.get_indexer(index)
    elif own.is_unique and times is not None and wanted is not None:
        zoned = getattr(own, "tz", None) and getattr(index, "tz", None)
        if zoned and not is_daily(wanted):  # Within a day, two zones share only the instant.
            rows = own.get_indexer(index)
        else:
            dated = np.flatnonzero(~np.isnat(times))
            order = dated[np.argsort(times[dated], kind="stable")]
            rows = np.r_[order, -1][rows_at(steadily(times[order]), wanted)]
    if rows.max() < 0:
        raise InputError(
            f"The index of {option} does not match that of the returns. Give both the same"
            " dates, each once."
        )
    return rows
