"""What one cell of text looks like: missing, a number, a date, a time of day or other text."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ...core.series.vocabulary import MONTHS, key
from .eras import with_common_year

Sort = Literal["missing", "number", "date", "time", "text"]

MISSING = frozenset(
    {"", ".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "null", "none", "nan", "nat", "nd"}
    | {"na", "n/a", "n.a.", "<na>", "#na", "#n/a", "#n/a n/a", "#nv"}
    | {"...", ":", "n.d.", "n/d", "s/d", "k.a.", "#n/d", "#n/b", "н/д", "#н/д", "#yok", "#saknas!"}
)

_LONGEST = 400
_PLAIN = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | dict.fromkeys("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # Full-width forms.
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¥\u20a0-\u20bf\uffe5]|kr\.?|zł|Kč|Fr\.|USD|EUR|GBP|GBX|JPY|CHF|CAD|AUD|NZD"
    r"|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF|TRY|RUB|BRL|MXN|ZAR"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<before>{_CURRENCY}) *(?P<inner>[-+]?))?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?P<trailing>-?) *(?P<after>%|{_CURRENCY})?"
)
_DIGITS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+"
        # The last form is the Indian 1,23,456.
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{mark}][0-9]*)?".replace(",[", f"{other}[")
    )
    for mark, other in ((".", ","), (",", r"\."))
}

CLOCK = re.compile(
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{1,2})(?::(?P<second>[0-9]{1,2}(?:[.,][0-9]+)?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|[a-z]{1,3}[sdek]?t)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?",
    re.IGNORECASE,
)
_CLOCK_START = re.compile(r"(?:^|[ T_])(?=[0-9]{1,2}:[0-9])")
_COMPACT = re.compile(r"([0-9]{8})[ T]?([0-9]{2})([0-9]{2})([0-9]{2})?(Z?)")
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|nes|ur)?(?:day)?\b", re.I)
_FILLER = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|[年月日년월일]", re.IGNORECASE)
_PERIOD = re.compile(r"([0-9]{4})[- :]?([QM])([0-9]{1,2})", re.IGNORECASE)
_FIELD = re.compile(r"[0-9]+|[^\W\d_]+")
_DATE_CHARACTERS = re.compile(r"[\w\s,./'-]+")


class Written(NamedTuple):
    """A number taken apart. `digits` still has its separators."""

    negative: bool
    digits: str
    exponent: str
    unit: str

    def fits(self, decimal: str) -> bool:
        return _DIGITS[decimal].fullmatch(self.digits) is not None

    def value(self, decimal: str) -> float:
        whole, _, fraction = self.digits.partition(decimal)
        sign = "-" if self.negative else ""
        return float(f"{sign}{''.join(filter(str.isdigit, whole))}.{fraction}{self.exponent}")


def plain(cell: str) -> str:
    """Undo typography, and the ="..." or leading ' that keeps a cell text in a spreadsheet."""
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    return (cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell).strip("' ")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def written_number(cell: str) -> Written | None:
    cell = plain(cell)
    if bracketed := cell.endswith(")") and "(" in cell[:4]:
        cell = cell[:-1].replace("(", "", 1)
    if len(cell) > _LONGEST or not (match := _NUMBER.fullmatch(cell)):
        return None
    signs = "-" * bracketed + match["sign"] + (match["inner"] or "") + match["trailing"]
    unit = match["before"] or match["after"] or ""
    number = Written(signs == "-", match["digits"], match["exponent"] or "", unit)
    return number if len(signs) < 2 and (number.fits(".") or number.fits(",")) else None


def rough_number(cell: str) -> float:
    """A cell's value with whichever decimal mark fits it, or NaN. It is safe to multiply."""
    number = written_number(cell)
    value = number.value("." if number.fits(".") else ",") if number else math.nan
    return value if abs(value) < 1e100 else math.nan


def split_stamp(cell: str) -> tuple[str, str]:
    """The date and the time of day in a cell. Either may be empty."""
    cell = plain(cell)
    if match := _CLOCK_START.search(cell):
        return cell[: match.start()], cell[match.end() :]
    if match := _COMPACT.fullmatch(cell):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}{match[5]}"
    return cell, ""


def date_fields(day: str) -> tuple[str, ...] | None:
    """The three fields of a date as they are written. A month alone stands for its first day."""
    day = with_common_year(day)
    if period := _PERIOD.fullmatch(day):
        number = int(period[3])
        return period[1], str(3 * number - 2 if period[2] in "Qq" else number), "1"
    if len(day) == 8 and day.isascii() and day.isdecimal():
        return day[:4], day[4:6], day[6:]
    if len(day) > 60 or not _DATE_CHARACTERS.fullmatch(day):
        return None
    fields = [key(field) for field in _FIELD.findall(_FILLER.sub(" ", _WEEKDAY.sub(" ", day)))]
    if not all(f in MONTHS or (f.isdecimal() and len(f) in (1, 2, 4)) for f in fields):
        return None
    if len(fields) == 2 and all(mark not in day for mark in ".,") | (fields[0] in MONTHS):
        month, year = sorted(fields, key=lambda field: field.isdecimal() and len(field) == 4)
        return (year, month, "1") if year.isdecimal() and len(year) == 4 else None
    return tuple(fields) if len(fields) == 3 else None


def sort_of(cell: str) -> Sort:
    if is_missing(cell):
        return "missing"
    if written_number(cell) or cell.lower().lstrip("+-") in ("inf", "infinity"):
        return "number"
    day, clock = split_stamp(cell)
    if not day:
        return "time" if CLOCK.fullmatch(clock) else "text"
    return "date" if date_fields(day) else "text"


def prevailing(cells: Iterable[str]) -> Sort:
    """The commonest sort among cells that are not missing. Text loses a tie."""
    counts = Counter(map(sort_of, cells))
    del counts["missing"]
    return max(counts, key=lambda sort: (counts[sort], sort != "text"), default="missing")


def quoted(cell: str) -> str:
    """A cell as a message shows it: short, and on one line."""
    cell = " ".join(cell[:200].split())
    return cell if len(cell) <= 50 else f"{cell[:47]}..."
