"""The returns that a user hands to the library, held to the rules for a file."""

import re
import warnings
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from ..arrays import Floats
from ..errors import InputError
from .clock import steadily
from .data_warnings import missing_codes, places, suspicions
from .sample import Dates

_CALENDAR = {"year", "quarter", "month", "week", "day", "date", "time", "hour", "minute", "second"}
_YEAR = re.compile(r"(?<![0-9])(?:18|19|20)[0-9]{2}(?![0-9])")


def as_pandas(data: Any) -> Any:
    """A polars Series or DataFrame as one of pandas, and anything else as it is."""
    if not type(data).__module__.startswith("polars"):
        return data
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: as_pandas(column) for column in data.get_columns()})
    if not hasattr(data, "to_numpy"):
        raise InputError(f"A polars {type(data).__name__} holds no values. Call collect() first.")
    series = pd.Series(data.to_numpy(), name=data.name or None)
    zone = getattr(data.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def as_outcomes(outcomes: Any) -> tuple[Floats, "pd.Index[Any]"]:
    """The values and index of one series, oldest first, with NaN for whatever is missing."""
    values, index = _numbers(outcomes)
    _check_order(_varying(index))
    return np.where(np.isfinite(values), values, np.nan), index


def _numbers(data: Any) -> tuple[Floats, "pd.Index[Any]"]:
    series = _one_series(as_pandas(data))
    if series.dtype.kind in "bcmM":
        raise InputError(f"returns must be real numbers, not {series.dtype}.")
    try:
        return series.to_numpy(float, na_value=np.nan), series.index
    except (TypeError, ValueError) as error:
        raise InputError(f"returns must be numbers: {error}.") from None


def as_returns(returns: Any) -> tuple[Floats, "pd.Index[Any]"]:
    """The values and index of one series of finite returns, oldest first."""
    values, index = _numbers(returns)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"The return at {index[bad[0]]} is {values[bad[0]]}."
            " Remove missing and infinite values first, for example with dropna()."
        )
    _check_order(_varying(index))
    if len(coded := np.flatnonzero(missing_codes(values))):
        raise InputError(
            f"The return at {index[coded[0]]} is {values[coded[0]]:g}, a code for a missing"
            f" value ({len(coded):,} in all). Remove those rows first."
        )
    return values, index


def dates_of(index: "pd.Index[Any]") -> Dates | None:
    """By the local clock, which is what weekdays and hours of the day refer to."""
    index = _varying(index)
    readings = [found for found in _readings(index) if found.is_monotonic_increasing]
    if not readings or not all(found.equals(readings[0]) for found in readings):
        return None
    return steadily(_local(index, readings[0]))


def local_times(index: "pd.Index[Any]") -> Dates | None:
    """The local clock of labels that are dates, in any order. None if they are not, or unclear."""
    index = _varying(index)
    readings = _readings(index)
    ordered = [r for r in readings if r.is_monotonic_increasing or r.is_monotonic_decreasing]
    readings = ordered or readings
    if not readings or not all(found.equals(readings[0]) for found in readings):
        return None
    return _local(index, readings[0])


def _local(index: "pd.Index[Any]", instants: pd.DatetimeIndex) -> Dates:
    """pandas holds offsets that change with the season only as UTC, so the labels are asked."""
    if instants.tz is not None and not isinstance(index, pd.DatetimeIndex):
        with warnings.catch_warnings(action="ignore"):  # Of the day's place, which is not asked.
            stamps = [pd.Timestamp(label) for label in index]
        offsets = [(stamp.tzinfo and stamp.utcoffset()) or timedelta() for stamp in stamps]
        return np.asarray(instants.tz_convert(None).to_numpy() + np.array(offsets, "m8[s]"))
    return instants.tz_localize(None).to_numpy()


def data_warnings(values: Floats, index: "pd.Index[Any]") -> list[str]:
    """What the command line says of the same returns in a file."""
    dates = dates_of(index)
    found = suspicions(values, dates, places(dates, index), prices=False)
    if _has_dates_as_text(labels := _varying(index)) and not _readings(labels):
        found.append(
            f"The index ({labels[0]}, ...) is not read as dates, so the returns are taken as oldest"
            " first. To have that checked, convert it with pandas.to_datetime."
        )
    return found


def _one_series(returns: Any) -> "pd.Series[Any]":
    if type(returns).__module__.startswith("arch."):
        raise InputError(
            f"This is arch's {type(returns).__name__}, not a series of returns. Pass the returns"
            " themselves, which a result keeps in model.y. To check that model, pass the result to"
            " diagnose(), whose `fit` is the same model here."
        )
    if hasattr(returns, "dims") and hasattr(returns, "to_series"):  # An xarray.DataArray.
        returns = returns.squeeze(drop=True)
        returns = returns.to_series() if returns.ndim == 1 else returns
    try:
        shape = np.shape(returns)
    except ValueError:
        raise InputError("returns must be one series, not rows that differ in length.") from None
    if shape[1:] == (1,):
        framed = isinstance(returns, pd.DataFrame)
        returns = returns.iloc[:, 0] if framed else np.asanyarray(returns).reshape(-1)
    elif len(shape) != 1:
        raise InputError(f"returns must be one series, not something of shape {shape}.")
    return returns if isinstance(returns, pd.Series) else pd.Series(returns, copy=False)


def _varying(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Without the levels that never change, such as the id of the one series in a panel."""
    if index.nlevels == 1:
        return index
    fixed: Any = [i for i in range(index.nlevels) if index.get_level_values(i).nunique() <= 1]
    return index.droplevel(fixed) if 0 < len(fixed) < index.nlevels else index


def _check_order(index: "pd.Index[Any]") -> None:
    if index.nlevels > 1:
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        if not all(str(v.name).lower() in _CALENDAR or _is_time(v) for v in levels):
            raise InputError(
                "The index has several levels, as that of a panel has. Fit one series at a time,"
                " chosen with xs() or unstack(), or drop the levels that are not dates."
            )
    readings = [index] if index.nlevels > 1 else _readings(index)
    advice = "Sort them first, with sort_index()."
    if index.inferred_type == "string":
        advice = "Convert the index with pandas.to_datetime, and then sort it with sort_index()."
    if not readings and _has_dates_as_text(index):
        years = [_YEAR.search(str(label)) for label in index]
        readings = [pd.Index([year[0] for year in years if year]).unique()]
    if index.nlevels == 1 and any(found.hasnans for found in readings):
        raise InputError("A return has no date in the index. Fix or remove its row.")
    if readings and not any(found.is_monotonic_increasing for found in readings):
        raise InputError(f"The returns are not in time order. {advice}")
    if readings and not any(found.is_unique for found in readings):
        raise InputError(
            f"The date {index[readings[0].duplicated()][0]} is repeated. If these are several"
            " series, fit one at a time. Otherwise remove the copy, or add the time of day."
        )


def _is_time(level: "pd.Index[Any]") -> bool:
    return level.inferred_type in ("time", "timedelta", "timedelta64") or bool(_readings(level))


def _has_dates_as_text(index: "pd.Index[Any]") -> bool:
    if index.inferred_type != "string" or not len(index):
        return False
    return all(len(re.findall("[0-9]+", str(label))) > 1 for label in index[[0, -1]])


def _readings(index: "pd.Index[Any]") -> "list[pd.DatetimeIndex]":
    """Each way in which all labels are dates. There are two for 01/02/2020."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy())
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return [index]
    if not len(index):
        return []
    ways: list[dict[str, Any]] = []
    if index.inferred_type in ("date", "datetime"):
        ways = [{}]
    elif index.dtype.kind in "iuf" and index.min() >= 1e8:
        units = {"s": 1e10, "ms": 1e13, "us": 1e16, "ns": np.inf}
        ways = [{"unit": next((u for u, end in units.items() if index.max() < end), "ns")}]
    elif index.dtype.kind in "iuf" and index.min() >= 180_001 and not index.hasnans:
        index = index.astype(np.int64).astype(str)
    with warnings.catch_warnings(action="ignore"):
        if index.inferred_type == "string":
            ways = [{"format": form} for form in _formats(str(index[0]))]
        found = []
        for way in ways:
            for utc in (False, True):  # Offsets that change with the season need UTC.
                with suppress(ValueError, OverflowError, TypeError):
                    found.append(pd.DatetimeIndex(pd.to_datetime(index, utc=utc, **way)))
                    break
    return found


def _formats(label: str) -> list[str]:
    if label.isdecimal():
        return {6: ["%Y%m"], 8: ["%Y%m%d"]}.get(len(label), []) if "18" <= label < "22" else []
    if re.match("[0-9]{4}-[0-9]{2}", label):
        return ["ISO8601"]
    guesses = {guess_datetime_format(label, dayfirst=first) or "" for first in (False, True)}
    forms = sorted(form for form in guesses if "%Y" in form and not re.match("%Y.%d", form))
    if short := re.fullmatch(r"[0-9]{1,2}([-/. ])([0-9]{1,2}|[A-Za-z]{3})\1[0-9]{2}", label):
        orders = ["dby"] if short[2].isalpha() else ["dmy", "mdy", "ymd"]
        forms += [short[1].join(f"%{letter}" for letter in order) for order in orders]
    return forms or ["%b %Y", "%B %Y", "%b-%y", "%m/%Y"]
