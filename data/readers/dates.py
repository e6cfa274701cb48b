"""Turn a column into dates. Whatever one cell leaves open is decided over the whole column."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
import pandas as pd

from ...core.series.vocabulary import MONTHS
from .cells import CLOCK, date_fields, is_missing, plain, rough_number, split_stamp
from .eras import in_common_era
from .table import TEXT, Cells, Column, Table, as_text

_STAMP = "M8[us]"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_EPOCH_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "est": -5, "edt": -4}
_DAY = 86_400
_EXCEL_1970 = 25_569


@dataclass(frozen=True, eq=False)
class Dates:
    """Clock times as written, NaT where there is none, and their instants if a zone is given."""

    local: Cells
    utc: Cells | None = None
    notes: list[str] = field(default_factory=list)


def parse_dates(table: Table, column: Column, form: str | None) -> Dates | None:
    """The dates in a column, or None if it holds numbers that cannot be dates."""
    if column.cells.dtype.kind == "M":
        return Dates(column.cells, column.utc)
    if form and "%" in form:
        return _formatted(column.text, form)
    if column.sort == "number" or form:
        return _numeric(table, column, form)
    return _iso(column.text) or _spelled(table, column, column.text)


def add_times(dates: Dates, column: Column) -> Dates:
    """Join the times of day in a column of their own: 09:30, 093000 or 0930."""
    codes, clocks = _distinct(column.text)
    if column.sort == "number":
        size = 6 if max(map(len, clocks)) > 4 else 4
        clocks = [
            ":".join(re.findall("..", clock.zfill(size))) if clock else "" for clock in clocks
        ]
    return _at(dates.local.astype("M8[D]"), codes, list(map(plain, clocks)), dates.notes)


def _iso(cells: Cells) -> Dates | None:
    """The fast way, for the commonest form. NumPy by itself would accept "2020" and "now"."""
    if _ISO.fullmatch(cells[0]) and (np.strings.str_len(cells) == len(cells[0])).all():
        with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
            if (np.strings.find(cells, "-") == 4).all() and "15" < cells[0] < "24":
                return Dates(cells.astype(_STAMP))
    return None


def _formatted(cells: Cells, form: str) -> Dates:
    codes, texts = _distinct(cells)
    if re.fullmatch("(%[dmyY])+", form):  # A number has lost the zero of 01022020.
        texts = [text.zfill(len(form) + 2 * ("Y" in form)) for text in texts]
    local, utc = np.full((2, len(texts)), "NaT", _STAMP)
    for position, text in enumerate(texts):
        with suppress(ValueError):
            stamp = datetime.strptime(plain(text), form)
            local[position] = naive = stamp.replace(tzinfo=None)
            if (offset := stamp.utcoffset()) is not None:
                utc[position] = naive - offset
    return Dates(local[codes], utc[codes] if "%z" in form else None)


def _numeric(table: Table, column: Column, form: str | None) -> Dates | None:
    """Dates written as numbers, which their size tells apart."""
    values = _floats(column)
    if np.isnan(values).all():
        return None
    typical = float(np.nanquantile(values, 0.5, method="lower"))
    if form is None:
        if any(1600 <= typical / 10**digits < 2200 for digits in (4, 8, 10)) or _is_thai(typical):
            # yyyymmdd[hhmm[ss]] has 8, 12 or 14 digits, and epoch time since 2001 has 10 or 13.
            whole = column.text
            if not column.sample[0].isdecimal():  # As in 20200131.0 and 20,200,131.
                whole = np.array(list(map(as_text, values.tolist())), TEXT)
            return _spelled(table, column, whole)
        if taiwanese := _seven_digits(column, np.nanmax(values)):
            return _spelled(table, column, np.array(taiwanese, TEXT))
        if 100_000 <= typical < 1_000_000 or (typical < 100_000 and _has_six_digits(column)):
            return _six_digits(table, column)
        form = "excel" if 10_000 <= typical < 80_000 else "epoch" if typical >= 1e8 else None
    if form == "excel":
        seconds, meaning = np.round((values - _EXCEL_1970) * _DAY), "Excel serial numbers"
        micro = seconds * 1e6
    elif form == "epoch":
        micro, meaning = _epoch(values)
    else:
        return None
    valid = np.abs(micro) < 1e17
    stamps = np.where(valid, micro, 0).astype(np.int64).astype(_STAMP)
    stamps[~valid] = "NaT"
    return Dates(stamps, stamps if form == "epoch" else None, [f"Dates are read as {meaning}."])


def _is_thai(number: float) -> bool:
    return 2450 <= number / 10**4 < 2650


def _seven_digits(column: Column, latest: float) -> list[str]:
    """Taiwan's 1100104 as 110/01/04. Nothing, if the cells are not all of that form."""
    form = re.compile(r"^([01]?[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])$")
    if not (1_000_000 < latest < 2_000_000 and all(map(form.match, column.sample))):
        return []
    return [form.sub(r"\1/\2/\3", cell) for cell in column.text.tolist()]


def _epoch(values: Cells) -> tuple[Cells, str]:
    """Microseconds. Some providers changed the unit on the way, and each size tells its own."""
    sizes = np.nan_to_num(np.abs(values))
    powers = np.searchsorted([1e10, 1e13, 1e16], sizes, side="right")
    seconds = (values / 1e3**powers)[sizes > 0]
    if not ((seconds >= 1e8) & (seconds < 4e9)).all():  # Near 1970 a small size tells nothing.
        powers[:] = powers.max()
    units = " or ".join(_EPOCH_UNITS[power] for power in np.unique(powers[sizes > 0]))
    return np.round(values * 1e3 ** (2 - powers)), f"{units} since 1970, UTC"


def _has_six_digits(column: Column) -> bool:
    """Whether dates such as 010220 and 123120 are there, though most are small numbers."""
    return any(len(cell) == 6 and cell.isdecimal() for cell in column.sample)


def _six_digits(table: Table, column: Column) -> Dates:
    """yyyymm if nearly every cell can be, and otherwise yymmdd."""
    codes, texts = _distinct(column.text)
    digits = [text for text in texts if text.isdecimal()]
    monthly = sum(bool(re.fullmatch(r"(1[89]|20)\d\d(0[1-9]|1[0-2])", text)) for text in digits)
    cut = r"\1\2-\3" if monthly > 0.9 * len(digits) else r"\1-\2-\3"
    texts = [re.sub(r"^(\d\d)(\d\d)(\d\d)$", cut, text.zfill(6)) for text in texts]
    return _spelled(table, column, np.array(texts, TEXT)[codes])


def _floats(column: Column) -> Cells:
    with suppress(ValueError):
        values = column.cells.astype(np.float64)
        return np.where(np.abs(values) < 1e100, values, np.nan)
    return np.fromiter(map(rough_number, column.text), np.float64)


def _spelled(table: Table, column: Column, cells: Cells) -> Dates:
    days: dict[str, int] = {}
    clocks: dict[str, int] = {}
    codes: Cells = np.fromiter(
        (
            (days.setdefault(day, len(days)), clocks.setdefault(clock, len(clocks)))
            for day, clock in map(split_stamp, cells)
        ),
        np.dtype((np.int32, 2)),
        len(cells),
    )
    common, notes = in_common_era(list(days))
    fields = list(map(date_fields, common))
    readings = {order: _in_order(fields, order) for order in _ORDERS}
    failures = {order: np.isnat(found).sum() for order, found in readings.items()}
    best = [order for order in _ORDERS if failures[order] == min(failures.values())]
    if "ymd" in best and len(best) > 1:
        # In 02/01/20 either end could be the year, but only one puts the rows in time order.
        turns = {order: _turns(readings[order]) for order in best}
        others = min(turns[order] for order in best[1:])
        best = best[:1] if turns["ymd"] < others else best[1:] if others < turns["ymd"] else best
    found = readings[best[0]]
    for other in best[1:]:
        differ = ~np.isnat(found) & (found != readings[other])
        if differ.any():
            row = int(differ[codes[:, 0]].argmax())
            forms = [_strptime_form(cells[row], order) for order in (best[0], other)]
            raise table.fault(
                row,
                column,
                f"which could be {_ORDERS[best[0]]} or {_ORDERS[other]}, and no other row tells."
                f" Pass --date-format '{forms[0]}' or '{forms[1]}'.",
            )
    notes += [] if best[0] == "ymd" else [f"Dates are read {_ORDERS[best[0]]}."]
    years = found[~np.isnat(found)].astype("M8[Y]")
    if len(years) and any(parts and len(parts[best[0].index("y")]) == 2 for parts in fields):
        notes.append(f"Two-digit years are read as {years.min()} to {years.max()}.")
    elif len(years) and "1300" < str(years.min()) <= str(years.max()) < "1500":
        raise table.fault(
            0,
            column,
            "a year of the Persian or Islamic calendar, which is not read. Name another"
            " --date-column, or pass --date-column none with the --order of the rows.",
        )
    return _at(found[codes[:, 0]], codes[:, 1], list(clocks), notes)


def _in_order(fields: list[tuple[str, ...] | None], order: str) -> Cells:
    y, m, d = map(order.index, "ymd")
    short = {int(f[y]) for f in fields if f and len(f[y]) == 2 and f[y].isdecimal()}
    last = _last_year(sorted(short))
    found = np.full(len(fields), "NaT", "M8[D]")
    for position, parts in enumerate(fields):
        if parts and len(parts[y]) in (2, 4) and len(parts[d]) <= 2:
            try:
                year = int(parts[y])
                year = year if len(parts[y]) == 4 else last - (last - year) % 100
                found[position] = date(year, MONTHS.get(parts[m]) or int(parts[m]), int(parts[d]))
            except ValueError:
                continue
    return found


def _last_year(years: list[int]) -> int:
    """A series of two-digit years ends before their widest gap, in a year from 1950 to 2049."""
    if not years:
        return 0
    last = years[int(np.diff([*years, years[0] + 100]).argmax())]
    return last + (2000 if last < 50 else 1900)


def _turns(days: Cells) -> int:
    steps = np.diff(days[~np.isnat(days)].astype(np.int64))
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _strptime_form(cell: str, order: str) -> str:
    """The --date-format that reads `cell` in this order."""
    day, clock = split_stamp(cell)
    letters = iter(order)

    def code(match: re.Match[str]) -> str:
        letter = next(letters, "")
        return "%b" if match[0].isalpha() else "%Y" if len(match[0]) == 4 else f"%{letter}"

    time = ":".join(["%H", "%M", "%S"][: clock.count(":") + 1]) if clock else ""
    return f"{re.sub(r'[0-9]+|[A-Za-z]+', code, day)} {time}".strip()


def _at(days: Cells, codes: Cells, clocks: list[str], notes: list[str]) -> Dates:
    times, offsets = np.full((2, len(clocks)), "NaT", "m8[us]")
    for position, clock in enumerate(clocks):
        with suppress(ValueError):
            times[position], offset = _clock(clock)
            if offset is not None:
                offsets[position] = offset
    local = days.astype(_STAMP) + times[codes]
    if np.isnat(offsets).all():
        return Dates(local, None, notes)
    offsets[np.isnat(offsets)] = 0
    return Dates(local, local - offsets[codes], notes)


def _clock(text: str) -> tuple[int, int | None]:
    """Microseconds since midnight, and ahead of UTC if the text says."""
    if is_missing(text):
        return 0, None
    if not (match := CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if hour > (12 if match["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(text)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    ahead: float | None = _ZONES.get((match["zone"] or "").lower())
    if match["sign"]:
        ahead = int(f"{match['sign']}1") * (int(match["hours"]) + int(match["minutes"] or 0) / 60)
    time = round((hour * 3600 + minute * 60 + second) * 1e6)
    return time, None if ahead is None else round(ahead * 3600e6)


def _distinct(cells: Cells) -> tuple[Cells, list[str]]:
    codes, texts = pd.factorize(cells.astype(object))
    return codes, list(texts)
