"""Signs of faults in the data, the same for a file and for the library. No value is changed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .ranks import median, ranks
from .sample import Dates

Place = Callable[[int], str]
"""The date or line of a return."""

_SHOWN = 3
_GAP_DAYS, _GAP_STEPS = 14, 5
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100, 1000]) * 100
_NEIGHBOURS = 30
# In local standard deviations. The crashes of 1987, 1989 and 2016 stay below these.
_REVERSED, _SPLIT, _LONE = 10, 15, 25

_NINES = np.array([(10**n - 1) / 10**k for n in range(3, 10) for k in range(min(n, 4) + 1)] + [99])
_CRSP = np.array([-44.0, -55, -66, -77, -88])
_CODES = np.r_[_NINES, -_NINES, _CRSP, -77.77, -88.88, -777, -888, -7777, -8888]
_CODES = np.unique(np.r_[_CODES, _CODES.astype(np.float32)])  # Stata stores single precision.


def suspicions(returns: Floats, stamps: Dates | None, place: Place, prices: bool) -> list[str]:
    """`stamps` are the dates of the rows that were used, so with prices there is one more."""
    found = [
        None if stamps is None else _gaps(stamps),
        _runs(returns, place, prices),
        _jumps(returns, place),
    ]
    if not prices and wanders(returns):
        found.append(
            "Each value is close to the one before it: they look like prices or other levels, not"
            " returns. Check that this is the series that you meant."
        )
    return list(filter(None, found))


def missing_codes(values: Floats) -> NDArray[np.bool_]:
    """Where a number such as -99.99 or 9999 stands for a missing value.

    It must stand out from the other values: -9.99 can be a return, and 99.99 a price.
    """
    suspect: NDArray[np.bool_] = _CODES.take(_CODES.searchsorted(values), mode="clip") == values
    if not suspect.any():
        return suspect
    others = values[~suspect & np.isfinite(values)]
    commonest = np.unique(others[others != 0], return_counts=True)[1].max(initial=1)
    codes = []
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        reach = (np.sign(code) * others).max(initial=0)
        if code <= -99:
            stands_out = -code > reach * (1 if count > 1 else 1.5) or count > commonest + 1
        elif code in _CRSP:
            stands_out = len(others) >= 20 and -code > 20 * np.abs(others).max()
        else:
            stands_out = len(others) >= 20 and count > 1 and abs(code) > 3 * np.abs(others).max()
        codes += [code] if stands_out else []
    return np.isin(values, codes)


def rank_autocorrelation(values: Floats) -> float:
    """The lag-1 rank correlation, about 1 - 5 / n for a random walk. A bad tick cannot hide it."""
    values = values[:100_000]
    if np.ptp(values) == 0:
        return 1.0
    centred = ranks(values)
    centred -= centred.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred))


def wanders(values: Floats) -> bool:
    """Whether these are beyond doubt levels. Runs of zeros are left out, as returns have them."""
    values = values[values != 0]
    return len(values) >= 20 and bool(np.ptp(values) > 0) and rank_autocorrelation(values) > 0.8


def moment(stamp: np.datetime64) -> str:
    return str(stamp.astype("M8[s]")).removesuffix("T00:00:00").replace("T", " ")


def places(dates: Dates | None, labels: Any = None) -> Place:
    """Name a return by its date, or else by its label or number."""
    if dates is not None:
        return lambda t: moment(dates[t])
    return lambda t: f"return {t + 1}" if labels is None else f"index {labels[t]}"


def _gaps(stamps: Dates) -> str | None:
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


def _jumps(returns: Floats, place: Place) -> str | None:
    moved = returns != 0
    if moved.sum() < 20:
        return None
    sizes = np.abs(returns - median(returns))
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
        elif sizes[t] > _SPLIT * scale and misses.min() < min(3 * scale, 6):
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
    return 1.4826 * median(sizes)


def _largest(items: NDArray[Any], sizes: NDArray[Any], describe: Callable[[int], str]) -> str:
    shown = np.sort(items[np.argsort(-sizes, kind="stable")[:_SHOWN]])
    more = f", and {len(items) - _SHOWN:,} more" if len(items) > _SHOWN else ""
    return ", ".join(map(describe, shown.tolist())) + more


def on_days(marked: NDArray[np.bool_], place: Place) -> str:
    """As in "on 3 days, first 2020-03-02"."""
    count, first = int(marked.sum()), place(int(marked.argmax()))
    return f"on 1 day, {first}" if count == 1 else f"on {count:,} days, first {first}"
