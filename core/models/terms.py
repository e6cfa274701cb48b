"""How users name regressors. Importing this loads no numerical library.

A term is a column's name, `lag:COLUMN`, `break:DATE`, a group of dummies such as `weekday`, or one
of that group, such as `weekday:Tue`. `measure:COLUMN` is a measure of the day's variance, which a
model uses from the next day on. `monthly:Fri1` is the dummy of a day that comes once a month, and
`event:COLUMN` a dummy of the user's own. `level:4` is a level that moves along four straight lines,
each of which is a term `level:START..END`.
"""

import re
from contextlib import suppress
from datetime import datetime

from ..errors import InputError

GROUPS = ("weekday", "closure", "hour")
_PREFIXES = ("lag", "measure", "event", "break", "monthly", "level")

MAX_PIECES = 12
"""Of a moving level."""


def kind_of(term: str) -> str:
    """ "column", one of `GROUPS`, or a prefix such as "lag"."""
    head, colon, _ = term.partition(":")
    return head if head in GROUPS or (colon and head in _PREFIXES) else "column"


def column_of(term: str) -> str | None:
    """The column that a term reads. None if the dates alone give it.

    A measure is checked and made a variance when it is read, so it has a column of its own.
    """
    named = term.partition(":")[2]
    return {"column": term, "lag": named, "event": named, "measure": term}.get(kind_of(term))


def is_added(term: str) -> bool:
    """Whether in the variance it is added to omega. Any other term is a factor."""
    return kind_of(term) in ("column", "lag", "measure")


def is_lagged(term: str) -> bool:
    """Whether its value is that of the day before."""
    return kind_of(term) in ("lag", "measure")


def break_point(term: str) -> datetime | int:
    """The date, or the number counted from 1, of the first return after a break."""
    try:
        return _point(term.removeprefix("break:"))
    except ValueError:
        raise InputError(
            f"{term} names no date. Write break:2015-03-02, or for data without dates the number"
            " of the first return after the break, as in break:1250."
        ) from None


def _point(text: str) -> datetime | int:
    if re.fullmatch(r"[0-9]{1,7}", text):
        return int(text)
    return datetime.fromisoformat(text).replace(tzinfo=None)


def level_pieces(term: str) -> int | None:
    """The number of lines in `level:N`. None for any other term."""
    return int(term[6:]) if re.fullmatch(r"level:[0-9]{1,7}", term) else None


def level_span(term: str) -> tuple[datetime, datetime] | tuple[int, int]:
    """The dates, or the numbers of the returns, between which one piece of a level moves."""
    with suppress(ValueError):
        match list(map(_point, term.removeprefix("level:").split(".."))):
            case [int(start), int(end)] if start < end:
                return start, end
            case [datetime() as first, datetime() as last] if first < last:
                return first, last
    raise InputError(
        f"{term} is no moving level. Give its number of pieces, from 1 to {MAX_PIECES}, as in"
        " level:4."
    )


def check_term(term: str) -> str:
    if kind_of(term) == "break":
        break_point(term)
    if kind_of(term) == "level" and not 0 < (level_pieces(term) or 0) <= MAX_PIECES:
        level_span(term)
    if column_of(term) in ("", "measure:"):
        raise InputError(f"The regressor {term!r} names no column. Write COLUMN or lag:COLUMN.")
    return term


def grouped(names: list[str]) -> list[str]:
    """With each dummy of a group replaced by the group, and each piece by its level, once."""
    pieces = [name for name in names if kind_of(name) == "level" and not level_pieces(name)]
    whole = dict.fromkeys(pieces, f"level:{len(pieces)}")
    return list(
        dict.fromkeys(kind_of(n) if kind_of(n) in GROUPS else whole.get(n, n) for n in names)
    )
