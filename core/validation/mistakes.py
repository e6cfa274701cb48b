"""Mistakes in a file of forecasts that would pass for a bad model, or hide one."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..errors import InputError
from ..presentation.formatting import number
from ..series.data_warnings import Place, rank_autocorrelation

_OVERLAP = 0.4  # Sums of two days have an autocorrelation of 0.5, and those of ten 0.9.
_FROZEN = 5
_LONGEST_WINDOW = 300  # A historical simulation can stand still until its worst days drop out.


def overlap(outcomes: Floats) -> float | None:
    """The outcomes' autocorrelation, if only sums of overlapping days would have it."""
    found = float(rank_autocorrelation(outcomes))
    return found if found > max(_OVERLAP, 4 / len(outcomes) ** 0.5) else None


def units(name: str, risk: Floats, tail: float | None, outcomes: Floats) -> tuple[float, str]:
    """What a forecast must be multiplied by to be in the outcomes' units, and a warning if any."""
    usual = 1.25 * np.abs(outcomes).mean() * (-ndtri(tail) if tail else 1.0)
    ratio = float(np.median(risk) / usual)
    size = f"{name} is about {number(ratio, 2)} times the size that the outcomes call for"
    for factor, theirs, ours in (0.01, "percent", "fractions"), (100.0, "fractions", "percent"):
        if 0.4 < ratio * factor < 2.5:
            return factor, (
                f"{size}: it seems to be in {theirs} and they in {ours}. It has been multiplied by"
                f" {factor:g}. Give both the same units to be sure."
            )
    if not 1 / 25 < ratio < 25:
        raise InputError(f"{size}, so their units differ. Give both the same.")
    if ratio > 10:
        return 1.0, f"{size}. If it is annualised, divide it by the root of the days in a year."
    if 2.7 < ratio < 3.8:
        return 1.0, f"{size}, as a ten-day figure would be. If it is one, give that horizon."
    return 1.0, ""


def lag(risk: Floats, outcomes: Floats) -> int | None:
    """How many rows back lies the outcome that a forecast's changes follow, if one clearly does.

    It should be 1. On the row of the day that it was made, a forecast has a lag of 0.
    """
    if (risk <= 0).any() or len(risk) < 30:
        return None
    changes, found = np.diff(np.log(risk))[2:], []
    # Over its own row's forecast, so that a larger position does not pass for foresight.
    sizes = np.abs(outcomes[1:]) / risk[1:]
    sizes = np.minimum(sizes, 3 * np.median(sizes) + 1)
    for back in range(3):
        news = sizes[2 - back : len(sizes) - back] ** 2
        # A historical simulation moves only after a large loss.
        falls = news * (outcomes[3 - back : len(outcomes) - back] < 0)
        found.append(max(_correlation(changes, news), _correlation(changes, falls)))
    best = int(np.argmax(found))
    return best if found[best] - found[1] > max(4 / len(changes) ** 0.5, 0.15) else None


def suspicions(
    name: str, risk: Floats, tail: float | None, outcomes: Floats, place: Place
) -> Iterator[str]:
    if (back := lag(risk, outcomes)) == 0:
        yield (
            f"{name} seems a day out of line: it rises with the outcome on its own row, as if it"
            " stood on the day that it was made. That is look-ahead, and hides hits. Move it down"
            " one row, to the day that it is for."
        )
    elif back == 2:
        yield (
            f"{name} seems a day out of line: it reacts to an outcome only two rows later. If it"
            " was shifted once too often, move it up one row."
        )
    yield from _stale(name, risk, place)
    level = re.search(r"(?<![0-9])(90|95|97[._]?5|99|99[._]?[59])(?![0-9])", name)
    if tail and level:
        digits = re.sub("[._]", "", level[0])
        if not np.isclose(named := 1 - int(digits) / 10 ** len(digits), tail):
            yield f"The name {name} suggests a tail of {named:.3g}, but it is judged at {tail:g}."


def _stale(name: str, risk: Floats, place: Place) -> Iterator[str]:
    edges = np.r_[0, np.flatnonzero(np.diff(risk)) + 1, len(risk)]
    lengths = np.diff(edges)
    if len(lengths) == 1:
        yield f"{name} is the same on every day. If it should follow the market, it is stale."
        return
    longest, moves_daily = int(lengths.argmax()), np.mean(lengths == 1) > 0.9
    if lengths[longest] > (_FROZEN if moves_daily else _LONGEST_WINDOW):
        first, last = edges[longest], edges[longest + 1] - 1
        yield (
            f"{name} is stale: it does not change for {lengths[longest]:,} days, from"
            f" {place(first)} to {place(last)}. Check that it was computed anew then."
        )


def _correlation(a: Floats, b: Floats) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) and np.ptp(b) else 0.0
