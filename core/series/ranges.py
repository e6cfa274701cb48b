"""A day's variance from its open, high, low and close."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from . import vocabulary
from .data_warnings import Place, on_days
from .ranks import median
from .vocabulary import phrases, words

_ROUNDING = 1e-3
"""An open or close may lie this far outside the high and low, in logs."""
_ROLES = (vocabulary.OPEN, vocabulary.HIGH, vocabulary.LOW)
_NO_PRICE = {"time", "date", "interest", "volume", "prev", "previous", "week", "wk", "year"}


class Bars(NamedTuple):
    """The positions of the columns. Of several `closes`, the data tell which is meant."""

    open: int
    high: int
    low: int
    closes: list[int]


def find_bars(labels: Sequence[str], series: str = "") -> Bars | None:
    """By name. Of several sets, as in "SPY.Open" and "QQQ.Open", the one named like `series`."""
    called = [phrases(label) for label in labels]

    def nearest(names: frozenset[str], beside: str) -> list[int]:
        found = [i for i, own in enumerate(called) if own & names and not own & _NO_PRICE]
        apart = [len(_stem(labels[i]) ^ _stem(beside)) for i in found]
        return [i for i, distance in zip(found, apart, strict=True) if distance == min(apart)]

    highs = nearest(vocabulary.HIGH, series)
    if len(highs) != 1:
        return None
    high = labels[highs[0]]
    opens, lows = nearest(vocabulary.OPEN, high), nearest(vocabulary.LOW, high)
    closes = nearest(vocabulary.CLOSE, high) + nearest(vocabulary.PRICES, high)
    closes = [i for i in dict.fromkeys(closes) if i not in (*opens, *highs, *lows)]
    return Bars(opens[0], highs[0], lows[0], closes) if len(opens) == len(lows) == 1 else None


def _stem(label: str) -> set[str]:
    """The words of a label that say whose price it is."""
    roles = vocabulary.PRICES.union(*_ROLES)
    return {word for word in words(label) if word not in roles}


def range_variance(
    prices: Sequence[Floats], returns: Floats, place: Place
) -> tuple[Floats, list[str], list[str]]:
    """The squared overnight return plus Garman and Klass's (1980) estimate; notes; warnings.

        x = (r - log(C/O))^2 + 0.5 log(H/L)^2 - (2 log 2 - 1) log(C/O)^2

    It is in the squared units of the returns r, and NaN on a day whose prices are missing or
    contradict each other. As the overnight return comes from r, an adjusted close may stand beside
    unadjusted prices. `prices` are the open, high, low, and each column that may be the close.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        opening, one, other, *closes = np.log([np.where(p > 0, p, np.nan) for p in prices])
    high, low = np.maximum(one, other), np.minimum(one, other)

    def inside(price: Floats) -> NDArray[np.bool_]:
        return np.asarray((low - _ROUNDING <= price) & (price <= high + _ROUNDING))

    close = max(closes, key=lambda price: inside(price).sum())
    known, sound = np.isfinite(opening + high + close), inside(opening) & inside(close)
    notes, warnings = list[str](), list[str]()
    if not known.any():
        raise InputError("No return has an open, high, low and close, so there is no range.")
    if 2 * sound.sum() < known.sum():
        warnings.append(
            f"The open or close lies outside the high and low on {(known & ~sound).sum():,} of"
            f" {known.sum():,} days, so the range is not used and the measure adds nothing to the"
            " returns. Are the columns mislabelled, or only some of them adjusted?"
        )
        return np.full(len(returns), np.nan), notes, warnings
    if (known & ~sound).any():
        days = on_days(known & ~sound, place)
        warnings.append(f"The open or close lies outside the high and low {days}.")
    if (swapped := sound & (one < other)).any():
        warnings.append(f"The high is below the low {on_days(swapped, place)}: they were swapped.")
    if (flat := sound & (high == low)).any():
        (warnings if flat.mean() > 0.2 else notes).append(
            f"The high equals the low {on_days(flat, place)}, where the measure is only the"
            " squared return."
        )
    unit = _unit(returns, np.where(sound, close, np.nan))
    day = unit * (close - opening)
    span = unit * (np.max([high, opening, close], 0) - np.min([low, opening, close], 0))
    x = (returns - day) ** 2 + 0.5 * span**2 - (2 * np.log(2) - 1) * day**2
    return np.where(sound, x, np.nan), notes, warnings


def _unit(returns: Floats, close: Floats) -> float:
    """What a log return of 1 is in the units of `returns`: 1, 100 or another power of ten."""
    moves = np.diff(close)
    moved = np.abs(moves) > 0
    ratios = returns[1:][moved] / moves[moved]
    if len(ratios) and (typical := median(ratios)) > 0:
        unit = 10.0 ** round(np.log10(typical))
        if median(np.abs(ratios / unit - 1)) < 0.25:
            return float(unit)
    raise InputError(
        "The returns are not those of the close beside the open, high and low. Give the prices of"
        " the same series, each on its own day's row."
    )
