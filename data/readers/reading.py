"""Read series of returns from a file, a bundled sample or an object in memory."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.series.vocabulary import ID
from ..options import ReadOptions
from ..series import Series, Unreadable
from . import limits
from .columns import choose_columns, find_column
from .containers import open_table
from .measures import bar_columns, find_extra, needs_bars, with_measures
from .numbers import parse_numbers
from .objects import digest, object_table
from .returns import Values
from .table import Column, Rows, Table
from .timeline import find_timelines


def read(source: str, options: ReadOptions, extra: Sequence[str] = ()) -> list[Series | Unreadable]:
    """The series that `options` select from a file or from `sample:NAME`.

    A fault of the whole file raises `InputError`. A fault of one series leaves the others.
    The columns named in `extra` are never a series themselves, and go with each in its `columns`.
    """
    return _series(*open_table(source, options), options, extra)


def read_object(
    data: object, options: ReadOptions, extra: Sequence[str] = ()
) -> list[Series | Unreadable]:
    """Like `read`, for a pandas or polars object, an xarray object, an array or a list.

    The source is named after the type, as in "<DataFrame>", and its hash is that of the cells.
    """
    table = object_table(f"<{type(data).__name__}>", data, options)
    return _series(table, digest(table), options, extra)


def _series(
    table: Table, sha256: str, options: ReadOptions, extra: Sequence[str]
) -> list[Series | Unreadable]:
    ids = None if options.by is None else find_column(table, options.by, "--by")
    others = {name: find_extra(table, name) for name in extra if not needs_bars(table, name)}
    timelines = find_timelines(table, options, ids)
    dated = [timeline for timeline in dict.fromkeys(timelines.values()) if timeline]
    if not dated and (options.start or options.end):
        raise InputError(
            f"{table.source} has no dates, so --start and --end cannot apply."
            " If it has, pass --date-column."
        )
    taken = [*(column for timeline in dated for column in timeline.used), *filter(None, [ids])]
    for name, column in others.items():
        if column in taken:
            raise InputError(f"{table.source}: {name} holds dates or ids, so it is no regressor.")
    dates = dated[0].dates.local if len(dated) == 1 else None
    columns = choose_columns(table, options.column, taken, list(others.values()), dates)

    def values_of(column: Column) -> Values:
        numbers = parse_numbers(table, column, options.decimal_mark)
        return Values(table, sha256, timelines[column], column, numbers, options)

    regressors = {name: values_of(column) for name, column in others.items()}
    finished = [name for name, column in others.items() if column.name == name]
    alike = max(Counter(column.name for column in columns).values()) > 1
    groups = _groups(table, ids)
    limits.check(table.source, len(groups) * len(columns), limits.MAX_SERIES, "series")
    found: dict[tuple[int, int], Series | Unreadable] = {}
    for j, column in enumerate(columns):
        try:
            values: Values | InputError = values_of(column)
            bars = bar_columns(table, column) if len(others) < len(set(extra)) else {}
            beside = regressors | {label: values_of(bar) for label, bar in bars.items()}
        except InputError as error:
            values = error

        title = f"{column.name} ({table.columns.index(column) + 1})" if alike else column.name
        for i, (label, rows) in enumerate(groups.items()):
            name = f"{label} {title}" if label and len(columns) > 1 else label or title
            try:
                if isinstance(values, InputError):
                    raise values
                found[i, j] = with_measures(values.series(name, rows, beside), extra, finished)
            except InputError as error:
                found[i, j] = Unreadable(name, table.source, str(error))
    return [found[place] for place in sorted(found)]


def _groups(table: Table, ids: Column | None) -> dict[str, Rows]:
    """The rows of each id, in the order in which the ids first appear."""
    if ids is None:
        for column in table.columns:
            if column.is_called(ID) and 1 < len(set(column.sample)) <= len(column.sample) / 5:
                table.warnings.append(
                    f"{column.name} has several values, but all rows are read as one series."
                    f" To split them, pass --by {column.name}."
                )
        return {"": np.arange(len(table.lines))}
    if (blank := ids.text == "").any():
        raise table.fault(int(blank.argmax()), ids, "so the row has no series. Fill it in.")
    codes, labels = pd.factorize(ids.text.astype(object))
    limits.check(table.source, len(labels), limits.MAX_SERIES, "series")
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(labels, rows, strict=True))
