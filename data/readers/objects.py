"""Make a table of a pandas, polars or xarray object or an array, whose cells already have types."""

import hashlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.series.returns import as_pandas
from ...core.series.vocabulary import DATE, key
from ..options import ReadOptions
from . import limits
from .layout import name_columns
from .table import TEXT, Column, Table

if TYPE_CHECKING:
    import xarray as xr


def object_table(source: str, data: Any, options: ReadOptions) -> Table:
    data = as_pandas(data)
    if type(data).__module__.startswith("xarray") and hasattr(data, "dims"):
        return frame_table(source, xarray_frame(source, data, options))
    if isinstance(data, pd.Series):
        return frame_table(source, data.to_frame("series" if data.name is None else data.name))
    if isinstance(data, pd.DataFrame):
        return frame_table(source, data)
    try:
        array = data if isinstance(data, np.ndarray) else np.asarray(data)
    except ValueError:
        raise InputError(f"The rows of {source} differ in length.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"Cannot read {source} with {array.ndim} dimensions. Pass a pandas Series or"
            " DataFrame, an xarray object, or an array with a series in each column."
        )
    frame = pd.DataFrame(array)
    if array.dtype.names:
        return frame_table(source, frame)
    names = ["series"] if array.ndim == 1 else list(range(1, array.shape[1] + 1))
    return replace(frame_table(source, frame.set_axis(names, axis=1)), headed=False)


def frame_table(source: str, frame: pd.DataFrame) -> Table:
    limits.check_shape(source, *frame.shape)
    if frame.empty:
        raise InputError(f"{source} is empty.")
    levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
    # Names are given as in a file, where the index comes first.
    header = [["", *map(str, level)] for level in levels]
    names = name_columns(header, frame.shape[1] + 1)[1:]
    columns = [_column(name, labels, frame.iloc[:, i]) for i, (name, labels) in enumerate(names)]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = "index" if index.name is None else str(index.name)
        column = _column(name, (), pd.Series(index))
        dated = key(name) in DATE or (
            len(index) and str(index[0]).isdecimal() and _is_day(index[0])
        )
        if column.sort != "number" or dated or frame.index.nlevels > 1:
            columns.insert(0, column)
    return Table(source, columns, np.arange(1, len(frame) + 1))


def xarray_frame(
    source: str, data: "xr.Dataset | xr.DataArray", options: ReadOptions
) -> pd.DataFrame:
    """Time in the rows, and a column for each variable and each label of a second dimension."""
    import xarray as xr

    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="series" if data.name is None else data.name)
    if not data.sizes or not data.data_vars:
        raise InputError(f"{source} has no variable with a dimension.")
    limits.check(source, sum(v.size for v in data.variables.values()), limits.MAX_CELLS, "cells")
    limits.check_bytes(source, data.nbytes, "bytes when unpacked")
    dimensions: list[Any] = list(data.sizes)
    times = (
        [name for name in dimensions if name == options.date_column]
        or [name for name in dimensions if name in data.coords and data[name].dtype.kind == "M"]
        or [name for name in dimensions if key(str(name)) in DATE]
        or [max(dimensions, key=data.sizes.__getitem__)]
    )
    time = times[0]
    variables = {name: v for name, v in data.data_vars.items() if time in v.dims}
    if options.by in dimensions:
        kept = [name for name, v in variables.items() if set(v.dims) == {time, options.by}]
        if kept:
            return data[kept].to_dataframe()
    dated = {n: v for n, v in data.coords.items() if n != time and v.dims == (time,)}
    frames: dict[str, Any] = {}
    for name, variable in (dated | variables).items():
        if variable.ndim <= 2:
            limits.check_shape(source, data.sizes[time], variable.size // max(1, data.sizes[time]))
            part = variable.transpose(time, ...).to_pandas()
            frames[str(name)] = part.to_frame("") if isinstance(part, pd.Series) else part
    if not frames:
        raise InputError(f"{source} has no variable on {time} and at most one other dimension.")
    return pd.DataFrame(pd.concat(frames, axis=1))


def digest(table: Table) -> str:
    """A SHA-256 of the cells, for data that is not one file."""
    total = hashlib.sha256()
    for column in table.columns:
        total.update(repr((column.name, column.cells.dtype.kind, len(column.cells))).encode())
        if column.cells.dtype.kind in "TO":
            total.update("\0".join(column.text.tolist()).encode())
        else:
            total.update(column.cells.tobytes())
    return total.hexdigest()


def _is_day(label: Any) -> bool:
    return 16000101 <= int(label) <= 22001231


def _column(name: str, labels: tuple[str, ...], cells: "pd.Series[Any]") -> Column:
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        local, utc = cells.dt.tz_localize(None), cells.dt.tz_convert(None)
        return Column(name, local.to_numpy("M8[us]"), labels, utc.to_numpy("M8[us]"))
    if cells.dtype.kind == "M":
        return Column(name, cells.to_numpy("M8[us]"), labels)
    if cells.dtype.kind in "iuf":
        return Column(name, cells.to_numpy(np.float64, na_value=np.nan), labels)
    values = cells.astype(object).where(cells.notna(), "").to_numpy()
    if pd.api.types.infer_dtype(values) == "string":
        return Column(name, np.strings.strip(values.astype(TEXT)), labels)
    mixed = [cell if isinstance(cell, float) else str(cell).strip() for cell in values]
    return Column(name, np.array(mixed, object), labels)
