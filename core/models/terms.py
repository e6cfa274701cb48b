"""How users name regressors. Importing this loads no numerical library.

A term is a column's name, `lag:COLUMN`, `break:DATE`, a group of dummies such as `weekday`, or one
of that group, such as `weekday:Tue`. `measure:COLUMN` is a measure of the day's variance, which a
model uses from the next day on.
"""

import re
from datetime import datetime

from ..errors import InputError

GROUPS = ("weekday", "closure", "hour")


def kind_of(term: str) -> str:
    """ "column", "lag", "measure", "break" or one of `GROUPS`."""
    head, colon, _ = term.partition(":")
    return head if head in GROUPS or (colon and head in ("lag", "measure", "break")) else "column"


def column_of(term: str) -> str | None:
    """The column that a term reads. None if the dates alone give it.

    A measure is checked and made a variance when it is read, so it has a column of its own.
    """
    return {"column": term, "lag": term.removeprefix("lag:"), "measure": term}.get(kind_of(term))


def is_lagged(term: str) -> bool:
    """Whether its value is that of the day before."""
    return kind_of(term) in ("lag", "measure")


def break_point(term: str) -> datetime | int:
    """The date, or the number counted from 1, of the first return after a break."""
    text = term.removeprefix("break:")
    try:
        point = int(text) if re.fullmatch(r"[0-9]{1,7}", text) else datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{term} names no date. Write break:2015-03-02, or for data without dates the number"
            " of the first return after the break, as in break:1250."
        ) from None
    return point if isinstance(point, int) else point.replace(tzinfo=None)


def check_term(term: str) -> str:
    if kind_of(term) == "break":
        break_point(term)
    if column_of(term) in ("", "measure:"):
        raise InputError(f"The regressor {term!r} names no column. Write COLUMN or lag:COLUMN.")
    return term


def grouped(names: list[str]) -> list[str]:
    """With each dummy of a group replaced by the group, once."""
    return list(dict.fromkeys(kind_of(n) if kind_of(n) in GROUPS else n for n in names))
