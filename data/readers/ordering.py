"""Put the rows of a series in time order, each date once."""

import numpy as np

from ...core.series.clock import steadily
from ...core.series.data_warnings import moment
from ...core.series.vocabulary import ID
from ..options import ReadOptions
from .cells import quoted, sort_of
from .table import Cells, Column, Mask, Rows, Table, as_text, counted
from .timeline import Timeline
from .zones import local_days


def in_stated_order(table: Table, options: ReadOptions, rows: Rows) -> Rows:
    """For a series without dates."""
    if options.order == "newest-first":
        table.notes.append("The rows were reversed, as --order says that they are newest first.")
        return rows[::-1]
    if not (options.order or table.source.startswith("sample:")):
        table.notes.append(
            "There are no dates, so the rows are taken as oldest first. If they are not, pass"
            " --order newest-first."
        )
    return rows


def in_time_order(
    table: Table, options: ReadOptions, timeline: Timeline, rows: Rows, values: list[Cells]
) -> tuple[Rows, Cells]:
    """The rows and their dates. A row that repeats another's date and `values` is dropped."""
    dates, form = timeline.dates, options.date_format
    table.notes.extend(dates.notes)
    if (undated := np.isnat(dates.local[rows])).any():
        fault = f"does not match --date-format {form}." if form else "is not a date."
        advice = "Fix the row" + ("." if form else ", or pass --date-format.")
        raise table.fault(rows[undated][0], timeline.shown, f"which {fault} {advice}")
    instants = dates.local if dates.utc is None else dates.utc
    if not (np.diff(instants[rows]).astype(np.int64) > 0).all():
        rows = _without_copies(table, options, timeline, rows, instants, values)
        steps = np.diff(instants[rows]).astype(np.int64)
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        if len(astray := rows[1:][steps > 0 if newest_first else steps < 0]):
            table.warnings.append(
                f"The rows were not in time order, first at {table.place(astray[0])}"
                f" ({moment(dates.local[astray[0]])}), and were sorted. Is that date right?"
            )
        elif newest_first:
            table.notes.append("The rows were newest first, and were reversed.")
        rows = rows[np.argsort(instants[rows], kind="stable")]
    local = dates.local[rows]
    if dates.utc is None or (local == dates.utc[rows]).all():
        return rows, local if options.timezone else local_days(table, local, dates.utc is not None)
    if ((steady := steadily(local)) - local <= np.timedelta64(1, "h")).all():
        if not options.timezone:
            table.notes.append("Times are kept in the time zone in which they are given.")
        return rows, steady
    table.notes.append("The rows are in several time zones, so times are converted to UTC.")
    return rows, dates.utc[rows]


def inside(options: ReadOptions, stamps: Cells) -> Mask:
    """Which dates lie between --start and --end."""
    found = ~np.isnat(stamps)
    if options.start:
        found &= stamps >= np.datetime64(options.start)
    if options.end:
        found &= stamps < np.datetime64(options.end) + np.timedelta64(1, "D")
    return found


def _without_copies(
    table: Table,
    options: ReadOptions,
    timeline: Timeline,
    rows: Rows,
    instants: Cells,
    values: list[Cells],
) -> Rows:
    ordered = rows[np.argsort(instants[rows], kind="stable")]
    repeats = np.flatnonzero(instants[ordered[1:]] == instants[ordered[:-1]])
    first, second = ordered[repeats], ordered[repeats + 1]
    same = np.logical_and.reduce(
        [(v[first] == v[second]) | (np.isnan(v[first]) & np.isnan(v[second])) for v in values]
    )
    counts = inside(options, timeline.dates.local[second])
    if len(clashes := np.flatnonzero(~same & counts)):
        pair = [first[clashes[0]], second[clashes[0]]]
        advice = "Remove one of the rows." if options.by else _advise_ids(table, pair)
        reason = f"a repeated date: see {table.place(pair[0])}. {advice}"
        raise table.fault(pair[1], timeline.shown, reason)
    if len(copies := second[same & counts]):
        table.notes.append(
            f"Dropped {counted(len(copies), 'row')} with the same date and value as another,"
            f" first at {table.place(copies.min())}."
        )
    return rows[~np.isin(rows, second[same])]


def _advise_ids(table: Table, pair: list[int]) -> str:
    def tells_apart(column: Column) -> bool:
        cells = set(map(as_text, column.cells[pair]))
        return len(cells) > 1 and (column.is_called(ID) or "text" in map(sort_of, cells))

    ids = next(filter(tells_apart, table.columns), None)
    return (
        "If the table holds several series, pass --by"
        f" {quoted(ids.name) if ids else 'with the column of their ids'}."
        " Otherwise remove one of the rows."
    )
