"""The calendar that `--calendar` names: an exchange's code, or a file of holidays."""

from ...core.errors import InputError
from ...core.forecasting.calendars import Calendar
from ..options import ReadOptions, is_calendar_file
from .containers import open_table
from .sources import with_values
from .timeline import find_timelines


def read_calendar(name: str | None) -> Calendar | None:
    if name is None or not is_calendar_file(name):
        return None if name is None else Calendar.of(name)
    options = ReadOptions()
    table = open_table(name, options)[0]
    lines = [line for line in find_timelines(with_values(table), options, None).values() if line]
    if not lines:
        raise InputError(f"{name} has no dates. Give one holiday on each line, as 2025-12-25.")
    return Calendar.of([day for day in lines[0].dates.local.astype("M8[D]").tolist() if day])
