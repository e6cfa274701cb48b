"""How users name regressors. Importing this loads no numerical library.

A term is a column's name, `lag:COLUMN`, `break:DATE`, a group of dummies such as `weekday`, or one
of that group, such as `weekday:Tue`.
"""

import re
from datetime import datetime

from ..errors import InputError

GROUPS = ("weekday", "closure", "hour")


def kind_of(term: str) -> str:
    """ "column", "lag", "break" or one of `GROUPS`."""
    head, colon, _ = term.partition(":")
    return head if head in GROUPS or (colon and head in ("lag", "break")) else "column"


def column_of(term: str) -> str | None:
    """The column of the input that a term reads. None if the dates alone give it."""
    return {"column": term, "lag": term.removeprefix("lag:")}.get(kind_of(term))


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
    if column_of(term) == "":
        raise InputError(f"The regressor {term!r} names no column. Write COLUMN or lag:COLUMN.")
    return term


def grouped(names: list[str]) -> list[str]:
    """With each dummy of a group replaced by the group, once."""
    return list(dict.fromkeys(kind_of(n) if kind_of(n) in GROUPS else n for n in names))
