"""How to read an input. Importing this loads no numerical library."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..core.errors import InputError
from ..core.options import Options
from .urls import checked_inputs

Kind = Literal["prices", "returns", "simple-returns", "pnl", "loss"]
MONEY = ("pnl", "loss")
"""The kinds that are amounts of money."""
MAX_JOINED = 20


def _as_texts(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _as_date(value: Any) -> Any:
    # Left to itself, pydantic reads "2007" as seconds since 1970.
    if isinstance(value, str | int):
        try:
            return date.fromisoformat(str(value))
        except ValueError:
            raise InputError(f"{value!r} is not a date. Write it as YYYY-MM-DD.") from None
    return value


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _name_mark(value: Any) -> Any:
    return "point" if value == "." else "comma" if value == "," else value


def _check_date_format(form: str | None) -> str | None:
    if form is None or form in ("excel", "epoch"):
        return form
    codes = re.findall("%(.?)", form)
    valid = all(code and code in "aAbBdfHIjmMpSyYzZ" for code in codes)
    if not (valid and len(set(codes)) == len(codes) and {"y", "Y"}.intersection(codes)):
        raise InputError(
            f"--date-format cannot be {form!r}. Give a strptime pattern with a year, such as"
            " '%d/%m/%Y', or excel or epoch."
        )
    return form


def _check_encoding(name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"Unknown --encoding {name!r}. Try utf-8, utf-16 or cp1252.") from None
    return name


def _check_joined(files: list[str]) -> list[str]:
    if len(files) > MAX_JOINED:
        raise InputError(f"--join takes at most {MAX_JOINED} files. Merge some of them first.")
    if not all(files):
        raise InputError("--join is empty. Give the name of a file.")
    return checked_inputs(list(dict.fromkeys(files)))


def check_zone(name: str | None) -> str | None:
    if name is not None and name not in (zones := available_timezones()):
        alike = sorted(zone for zone in zones if f"/{zone}".lower().endswith(f"/{name.lower()}"))
        advice = (
            f"Did you mean {alike[0]}?" if alike else "Use a name such as Europe/London or UTC."
        )
        raise InputError(f"Unknown --timezone {name!r}. {advice}")
    return name


Name = Annotated[str | None, BeforeValidator(_as_name)]
Texts = Annotated[list[str], BeforeValidator(_as_texts)]
Day = Annotated[date | None, BeforeValidator(_as_date)]


class ReadOptions(Options):
    column: Texts = Field(
        default=[],
        description="column to check, its number where there is no header, or all; repeatable"
        " (default: the adjusted close, close, return or only numeric column)",
    )
    kind: Kind | None = Field(
        default=None,
        description="prices become 100 x log differences, returns are used as given,"
        " simple-returns (fractions) become 100 x log(1 + r), pnl is money gained and loss is money"
        " lost (default: inferred)",
    )
    start: Day = Field(default=None, description="date of the first return kept, YYYY-MM-DD")
    end: Day = Field(default=None, description="date of the last return kept, YYYY-MM-DD")
    by: Name = Field(default=None, description="id column of a long table: one series per id")
    join: Annotated[Texts, AfterValidator(_check_joined)] = Field(
        default=[], description="a file with more columns, matched by date; repeatable"
    )
    resample: Literal["week", "month"] | None = Field(
        default=None, description="sum the returns to this frequency"
    )
    timezone: Annotated[str | None, AfterValidator(check_zone)] = Field(
        default=None,
        description="the zone whose days the times belong to, such as Asia/Tokyo (default: as"
        " written)",
    )
    sheet: Name = Field(
        default=None,
        description="sheet of a workbook, file in a zip archive or R object, by name or number",
    )
    order: Literal["oldest-first", "newest-first"] | None = Field(
        default=None, description="order of the rows where no dates tell (default: oldest-first)"
    )
    date_column: Name = Field(
        default=None, description="column of dates, or none to ignore them (default: detected)"
    )
    date_format: Annotated[str | None, AfterValidator(_check_date_format)] = Field(
        default=None, description="a pattern such as %d/%m/%Y, excel or epoch (default: detected)"
    )
    decimal: Annotated[Literal["point", "comma"] | None, BeforeValidator(_name_mark)] = Field(
        default=None, description="the decimal mark (default: detected)"
    )
    encoding: Annotated[str | None, AfterValidator(_check_encoding)] = Field(
        default=None, description="encoding of a text file, such as cp1250 (default: detected)"
    )

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"--start {self.start} is after --end {self.end}.")
        return self


def is_pattern(source: str) -> bool:
    return any(character in source for character in "*?[")


def is_calendar_file(name: str) -> bool:
    """As opposed to an exchange's code, one of which is 24/7."""
    return bool(re.search(r"[./\\]", name)) and not re.fullmatch("24/[0-9]", name)
