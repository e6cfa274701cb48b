"""Lengths of time, written as 45s, 30m, 6h, 1d or 2w."""

import re
from datetime import timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer
from pydantic_core import PydanticCustomError

from ...core.options import Options

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


def _read(value: Any) -> timedelta:
    if value == "0":
        return timedelta()
    if isinstance(value, timedelta) and value >= timedelta():
        return value
    if not (match := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([smhdw])", str(value))):
        raise PydanticCustomError("duration", "write a number and a unit: 45s, 30m, 6h, 1d or 2w")
    return timedelta(seconds=float(match[1]) * _SECONDS[match[2]])


def written(duration: timedelta) -> str:
    """In the largest unit up to days that gives a whole number."""
    seconds = duration.total_seconds()
    unit = next((unit for unit in "dhm" if seconds % _SECONDS[unit] == 0), "s")
    return f"{seconds / _SECONDS[unit]:g}{unit}"


Duration = Annotated[timedelta, BeforeValidator(_read), PlainSerializer(written, when_used="json")]


class AgeOptions(Options):
    max_age: Duration | None = Field(
        default=None, description="fail a series whose last day ended longer ago, such as 4d"
    )
