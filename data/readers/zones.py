"""Whose day a time belongs to: by --timezone, or by a time of day that is midnight somewhere."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.series.clock import hidden_midnight, is_daily
from .dates import Dates
from .table import Cells, Table


def in_zone(dates: Dates, zone: str) -> Dates:
    """By that zone's clock. Dates alone, and times that name no zone, are its own already."""
    known = dates.local[~np.isnat(dates.local)]
    if _are_days(known):
        return dates
    instants = dates.local if dates.utc is None else dates.utc
    clock = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone).tz_localize(None)
    local = clock.to_numpy("M8[us]")
    if dates.utc is None and not _are_days(local[~np.isnat(local)]):
        note = f"The times name no zone, and are taken to be those of {zone}."
        return replace(dates, notes=[*dates.notes, note])
    return Dates(local, instants, [*dates.notes, f"Times are converted to {zone}."])


def _are_days(stamps: Cells) -> bool:
    return bool((stamps == stamps.astype("M8[D]")).all())


def local_days(table: Table, stamps: Cells, utc: bool) -> Cells:
    """Daily times as dates, if they are midnight in a zone that the file does not give.

    `utc` says that they are known to be in UTC. Otherwise nothing is moved, but a doubt is told.
    """
    if not is_daily(stamps) or not (found := hidden_midnight(stamps)):
        return stamps
    time = str(stamps[0].astype("M8[m]"))[-5:] + " UTC" * utc
    advice = "pass --timezone with the market's zone, such as Asia/Tokyo"
    if utc and (found.plain or table.unknown_zone):
        if (found.days > stamps).any():
            (table.notes if found.plain else table.warnings).append(
                f"Times such as {time} are taken as midnight in a zone further east, and so as the"
                f" next day. If they are not, {advice}."
            )
        return found.days.astype(stamps.dtype)
    if (found.days > stamps).any() and (utc or found.plain):
        table.warnings.append(
            f"Times such as {time} could be midnight in a zone further east, which would make"
            f" every date a day early. To settle it, {advice}."
        )
    return stamps
