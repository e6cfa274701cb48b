"""Find the dates of a table: in one column, spread over several, or beside each series."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.series import vocabulary
from ...core.series.vocabulary import key
from ..options import ReadOptions
from .cells import rough_number
from .columns import counts_rows, find_column
from .dates import Dates, add_times, parse_dates
from .table import Column, Table, as_text
from .zones import in_zone

_DAY_NUMBER = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_YEAR_LAST = re.compile(r"[0-3]?[0-9]\W?[0-3][0-9]\W?(19|20)[0-9]{2}")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The dates of a table. `shown` is the column that messages quote, `used` all that it took."""

    dates: Dates
    shown: Column
    used: list[Column]


def find_timelines(
    table: Table, options: ReadOptions, ids: Column | None
) -> dict[Column, Timeline | None]:
    """The dates that go with each column."""
    free = [column for column in table.columns if column is not ids]
    if options.date_column == "none":
        _warn_of_falling_dates(table, free, options)
        return dict.fromkeys(free)
    if options.date_column is not None:
        column = find_column(table, options.date_column, "--date-column")
        if not (dates := parse_dates(table, column, options.date_format)):
            raise table.fault(0, column, "which is not a date. Pass --date-format.")
        return dict.fromkeys(
            free, _completed(Timeline(dates, column, [column]), free, options, ids)
        )
    found: dict[Column, Timeline | None] = {}
    blocks = _blocks(free, ids is None)
    for block in blocks:
        timeline = _timeline(table, block, options)
        timeline = timeline and _completed(timeline, block, options, ids)
        if timeline and len(blocks) > 1:
            number = table.columns.index(timeline.used[0]) + 1
            timeline.dates.notes.insert(0, f"This series has its own dates, in column {number}.")
        found |= dict.fromkeys(block, timeline)
    return found


def _blocks(columns: list[Column], distinct: bool) -> list[list[Column]]:
    """Series that were pasted side by side, each with its own dates, or else the whole table."""
    filled = [c for c in columns if c.sample and not _numbers_rows(c)]
    dated = set(_candidates(filled))
    if len(dated) < 2:
        return [columns]
    if filled[-1] in dated and filled[0].sort == "number" and filled[0] not in dated:
        filled, columns = filled[::-1], columns[::-1]  # The dates follow their values.
    starts, values = [], True
    for column in filled:
        if column in dated and values:
            starts.append(column)
        values = column not in dated and (values or column.sort == "number")
    starts = starts if values else starts[:-1]
    cuts = [
        columns.index(column)
        for column, end in pairwise([*starts[1:], None])
        if column
        and (not distinct or len(set(column.sample)) > 0.9 * len(column.sample))
        # The dates of a few dividends are not those of the prices beyond them.
        and all(
            _count(other) <= 2 * _count(column)
            for other in filled[filled.index(column) : filled.index(end) if end else None]
        )
    ]
    return [columns[a:b] for a, b in pairwise([0, *cuts, len(columns)])]


def _timeline(table: Table, columns: list[Column], options: ReadOptions) -> Timeline | None:
    free = [c for c in columns if c.name not in options.column or c.sort == "date"]
    if calendar := _calendar(table, free):
        return calendar
    if len(table.columns) == 1:
        return None
    form = options.date_format
    candidates = _candidates(free) or free[: bool(form)]
    for column in candidates:
        dates = parse_dates(table, column, form)
        if dates and (form or 2 * (~np.isnat(dates.local)).sum() >= _count(column)):
            if len(candidates) > 1 or (column.sort == "number" and column is not free[0]):
                dates.notes.insert(0, f"Dates are from the column {column.name}.")
            return Timeline(dates, column, [column])
    unread = next(
        (column for column in free if _may_order_rows(column, column is columns[0])), None
    )
    if unread and not options.order:
        raise table.fault(
            int((unread.text != "").argmax()),
            unread,
            "which cannot be read as a date, so the order of the rows is unknown. Pass its pattern"
            " as --date-format, or do without dates: --order newest-first or --order oldest-first,"
            " whichever the file has.",
        )
    return None


def _numbers_rows(column: Column) -> bool:
    return counts_rows(column) and bool(column.leading[0] < 10_000)


def _count(column: Column) -> int:
    """The cells that are not empty."""
    typed = column.cells.dtype.kind in "fM"
    return int((~np.isnan(column.cells) if typed else column.cells != "").sum())


def _warn_of_falling_dates(table: Table, free: list[Column], options: ReadOptions) -> None:
    with suppress(InputError):
        if not options.order and (ignored := _timeline(table, free, options)):
            steps = np.diff(ignored.dates.local) / np.timedelta64(1, "s")
            if (steps < 0).sum() > (steps > 0).sum():
                table.warnings.append(
                    f"By {ignored.shown.name}, which is ignored, the newest row comes first."
                    " If so, pass --order newest-first."
                )


def _candidates(columns: list[Column]) -> list[Column]:
    """The columns that look like dates or are called so, the likeliest first."""
    ranks: dict[Column, int] = {}
    varying = next((c for c in columns if len(set(c.sample)) > 1 and not _numbers_rows(c)), None)
    for column in columns:
        named, vague = column.is_called(vocabulary.DATE), column.is_called(vocabulary.VAGUE)
        if column.sort == "date":
            ranks[column] = vague if named else 3
        elif named and column.sort == "number" and (column is columns[0] or not vague):
            ranks[column] = 4 if vague else 2
        elif named and column.sort == "text" and any(map(str.isdigit, "".join(column.sample))):
            ranks[column] = 5
        elif column.sort == "number" and _ticks(column, column is varying):
            ranks[column] = 6
    return sorted(ranks, key=ranks.__getitem__)


def _ticks(column: Column, first: bool) -> bool:
    """Whether numbers without a telling name run as dates do. The `first` is trusted more."""
    if (start := rough_number(column.sample[0])) % 1 and start < 1e8:
        return False
    if column.is_called(vocabulary.VALUES | vocabulary.ID):
        return False
    values = column.leading[np.isfinite(column.leading)]
    steps = np.diff(values)
    if not steps.any() or (values.min() < 1e8 and (values % 1).any()):
        return False
    if first:
        counter = (steps == 1).all() and values[0] < 100_000
        return not counter and max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.9
    days = all(_DAY_NUMBER.fullmatch(as_text(value)) for value in values.tolist())
    # Epoch times are mostly one step apart, as a running total is not.
    epoch = values.min() >= 1e8 and np.unique(steps, return_counts=True)[1].max() > len(steps) / 2
    return bool((days or epoch) and ((steps > 0).all() or (steps < 0).all()))


def _may_order_rows(column: Column, first: bool) -> bool:
    """Whether a column that gave no dates seems meant to, and leaves the order in doubt."""
    cells = column.sample
    if len(set(cells)) < 2 or column.is_called(vocabulary.VALUES):
        return False
    named = column.mentions(vocabulary.DATE) and not column.mentions(vocabulary.VAGUE)
    if column.sort != "number":
        words = (re.findall(r"\d+|[^\W\d]+", cell) for cell in cells)
        groups = [sum(w.isdecimal() or key(w) in vocabulary.MONTHS for w in each) for each in words]
        numbered = sum(count > (not named) for count in groups) > len(cells) / 2
        years = all(re.search(r"(?<!\d)(19|20)\d\d(?!\d)", cell) for cell in cells)
        clock = column.sort == "time" and cells == sorted(cells)
        return (numbered or years) and not clock and len(set(cells)) > len(cells) / 2
    if all(map(_YEAR_LAST.fullmatch, cells)):
        return True
    values = column.leading[np.isfinite(column.leading)]
    steps = np.diff(values)
    if (steps >= 0).all():
        return False
    if named and column.is_called(vocabulary.DATE):
        return True
    timed = _are_years(column) or column.is_called(vocabulary.DATE | vocabulary.CALENDAR[0])
    counts_down = first and len(steps) >= 20 and (steps < 0).all()
    return bool(counts_down or (timed and (steps <= 0).all()))


def _calendar(table: Table, free: list[Column]) -> Timeline | None:
    """Dates spread over columns for the year, the month and perhaps the day."""
    if any(column.sort == "date" or "date" in column.keys for column in free):
        return None
    parts = [next((c for c in free if c.keys & names), None) for names in vocabulary.CALENDAR]
    year, month, day = parts if all(parts[:2]) else _unnamed_calendar(free)
    if not (year and month):
        return None
    joined = Column("the date", year.text + "-" + month.text + "-" + (day.text if day else "1"))
    dates = parse_dates(table, joined, None)
    used = [part for part in (year, month, day) if part]
    if dates and not all(parts[:2]):
        dates.notes.append(f"Dates are from the columns {', '.join(c.name for c in used)}.")
    return Timeline(dates, joined, used) if dates else None


def _unnamed_calendar(free: list[Column]) -> list[Column | None]:
    """In any language a year is known by its size, and a month by never passing 12."""
    year = next(filter(_are_years, free[:4]), None)
    if year is None:
        return [None] * 3
    at = free.index(year)
    small = {
        column: max(map(int, column.sample))
        for column in free[max(0, at - 2) : at + 3]
        if column.sample and all(re.fullmatch("0?[1-9]|[12][0-9]|3[01]", c) for c in column.sample)
    }
    months = [column for column, last in small.items() if last <= 12]
    days = [column for column, last in small.items() if last > 12]
    if len(months) != 1 or len(days) > 1 or not (days or small[months[0]] == 12):
        return [None] * 3
    rows = set(zip(year.text[:200], months[0].text[:200], strict=True))
    if not days and 5 * len(rows) < min(200, len(year.cells)) and len(set(year.sample)) < 2:
        return [None] * 3
    return [year, months[0], days[0] if days else None]


def _are_years(column: Column) -> bool:
    years = all(re.fullmatch("(18|19|20)[0-9]{2}", cell) for cell in column.sample)
    if not (years and column.sample) or column.is_called(vocabulary.VALUES):
        return False
    return bool((np.abs(np.diff(column.leading)) <= 1).mean() > 0.9) if column.sample[1:] else True


def _completed(
    timeline: Timeline, columns: list[Column], options: ReadOptions, ids: Column | None
) -> Timeline:
    """With the times of day from a column of their own, and in the zone that is asked for."""
    free = [c for c in columns if c not in timeline.used and c.name not in options.column]
    if clock := next(filter(_is_clock, free), None):
        timeline = _with_times(timeline, clock, ids)
    if not options.timezone:
        return timeline
    return replace(timeline, dates=in_zone(timeline.dates, options.timezone))


def _is_clock(column: Column) -> bool:
    if column.sort == "time":
        return not column.mentions(vocabulary.HIGH | vocabulary.LOW)
    named = column.sort == "number" and not column.keys.isdisjoint(vocabulary.TIME)
    return named and all(cell.isdecimal() and len(cell) <= 6 for cell in column.sample)


def _with_times(timeline: Timeline, clock: Column, ids: Column | None) -> Timeline:
    """One row a day is daily data, whatever the time beside it."""
    local, used = timeline.dates.local, [*timeline.used, clock]
    dated = ~np.isnat(local)
    if (local != local.astype("M8[D]"))[dated].any():
        return timeline
    rows = pd.DataFrame({"day": local, "id": ids.text.astype(object) if ids else ""})
    if not rows[dated].duplicated().any():
        return replace(timeline, used=used)
    shown = Column(
        f"{timeline.shown.name} with {clock.name}", timeline.shown.text + " " + clock.text
    )
    return Timeline(add_times(timeline.dates, clock), shown, used)
