"""Warnings about returns that look like faults of the data. No value is ever changed."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Floats
from .prices_or_returns import is_persistent
from .table import Cells

Place = Callable[[int], str]
"""The date or line of a return."""

_SHOWN = 3
_GAP_DAYS, _GAP_STEPS = 14, 5
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000]) * 100
_NEIGHBOURS = 30
# In local standard deviations. The crashes of 1987, 1989 and 2016 stay below these.
_REVERSED, _SPLIT, _LONE = 10, 15, 25


def suspicions(returns: Floats, stamps: Cells | None, place: Place, prices: bool) -> list[str]:
    """`stamps` are the dates of the rows that were used, so with prices there is one more."""
    found = [
        None if stamps is None else _gaps(stamps),
        _runs(returns, place, prices),
        _jumps(returns, place, prices),
    ]
    if not prices and len(returns) >= 100 and np.ptp(returns) > 0 and is_persistent(returns):
        found.append(
            "Each value is close to the one before it, as with levels and not with returns."
            " Check the column and --kind."
        )
    return list(filter(None, found))


def _gaps(stamps: Cells) -> str | None:
    if len(stamps) < 3:
        return None
    days = np.diff(stamps) / np.timedelta64(1, "D")
    gaps = np.flatnonzero(days > max(_GAP_DAYS, _GAP_STEPS * np.median(days)))
    if not len(gaps):
        return None

    def describe(i: int) -> str:
        start, end = stamps[i : i + 2].astype("M8[D]")
        return f"{start} to {end} ({days[i]:,.0f} days)"

    return f"No data from {_largest(gaps, days[gaps], describe)}."


def _runs(returns: Floats, place: Place, prices: bool) -> str | None:
    zero = returns == 0
    if zero.all() or not zero.any():
        return None
    starts, ends = np.flatnonzero(np.diff(np.r_[False, zero, False])).reshape(-1, 2).T
    # A thinly traded series has runs by chance: ask for one that chance gives once in 100 series.
    by_chance = np.log(100 * len(returns)) / -np.log(zero.mean())
    lengths = ends - starts
    long = np.flatnonzero(lengths >= np.clip(by_chance, 5, 30))
    if not len(long):
        return None

    def describe(i: int) -> str:
        return f"{place(starts[i])} to {place(ends[i] - 1)} ({lengths[i]:,} rows)"

    subject = "The price does not change" if prices else "The return is 0"
    return f"{subject} from {_largest(long, lengths[long], describe)}. Are these filled-in values?"


def _jumps(returns: Floats, place: Place, prices: bool) -> str | None:
    sizes = np.abs(returns - np.median(returns))
    moved = returns != 0
    if moved.sum() < 20:
        return None
    overall = _scale(sizes[moved])
    candidates = np.flatnonzero(sizes > _REVERSED * overall)
    causes: dict[int, str] = {}
    for t in np.sort(candidates[np.argsort(-sizes[candidates])[:1000]]).tolist():
        near = slice(max(0, t - _NEIGHBOURS), t + _NEIGHBOURS + 1)
        scale = max(overall, _scale(sizes[near][moved[near]])) if moved[near].any() else overall
        if sizes[t] <= _REVERSED * scale or causes.get(t - 1) == "undone at once":
            continue
        misses = np.abs(_SPLITS - sizes[t])
        if t + 1 < len(returns) and abs(returns[t] + returns[t + 1]) < 0.2 * sizes[t]:
            causes[t] = "undone at once"
        elif prices and sizes[t] > _SPLIT * scale and misses.min() < min(3 * scale, 6):
            ratio = np.exp(_SPLITS[misses.argmin()] / 100)
            causes[t] = f"a factor of about {ratio:.4g}"
        elif sizes[t] > _LONE * scale:
            causes[t] = "far beyond its neighbours"
    if not causes:
        return None

    def describe(t: int) -> str:
        return f"{place(t)} (return {returns[t]:+.3g}, {causes[t]})"

    times = np.array(list(causes))
    return f"Possible bad tick or split: {_largest(times, sizes[times], describe)}."


def _scale(sizes: Floats) -> float:
    """A standard deviation that jumps do not inflate."""
    return float(1.4826 * np.median(sizes))


def _largest(items: Cells, sizes: Cells, describe: Callable[[int], str]) -> str:
    shown = np.sort(items[np.argsort(-sizes, kind="stable")[:_SHOWN]])
    more = f", and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(map(describe, shown.tolist())) + more
