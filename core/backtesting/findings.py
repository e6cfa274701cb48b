"""The faults of forecasts in words and numbers, and what a backtest could have missed."""

from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np
from scipy.special import bdtr, betaincinv, ndtri, stdtrit

from ..forecasting.options import percent
from .forecasts import Forecasts
from .hits import BASEL_DAYS, turbulence
from .simulation import Histories
from .verdict import Fault, Suspect

_POWER, _TYPICAL_FREEDOM, _WEEK = 0.8, 6, 5


@dataclass(frozen=True)
class Finding:
    """A fault that the tests point to. Its p-value allows for all of them."""

    fault: Fault
    pvalue: float
    text: str


def finding(forecasts: Forecasts, table: Histories, suspect: Suspect) -> Finding:
    fault, (statistic, p), pvalue = suspect
    if statistic in ("level", "follows", "spread") or p is None:
        text = _of_scale(forecasts, suspect, float(table[suspect.key][0]))
    elif fault == "slow":
        text = f"The {percent(p)} VaR is slow to react: {_clusters(forecasts, statistic, p)}."
    elif statistic in ("hits", "basel"):
        text = _of_count(forecasts, fault, p, BASEL_DAYS if statistic == "basel" else None)
    else:
        text = _of_depth(forecasts, suspect, p)
    return Finding(fault, pvalue, text)


def _of_count(forecasts: Forecasts, fault: Fault, p: float, last: int | None) -> str:
    rows = slice(-(last or len(forecasts)), None)
    hits, recent = forecasts.hits(p)[rows], bool(last and last < len(forecasts))
    text = (
        f"The {percent(p)} VaR {'has lately been' if recent else 'is'} {fault.replace('_', ' ')}:"
        f" it was exceeded on {hits.sum():,} of {'the last ' * recent}{len(hits):,} days, where"
        f" {len(hits) * p:,.1f} are expected."
    )
    if p not in forecasts.var or (forecasts.var[p][rows] <= 0).any():
        return text
    factor = np.quantile(-forecasts.outcomes[rows] / forecasts.var[p][rows], 1 - p)
    if factor <= 0:
        return text
    change = f"{abs(factor - 1):.0%} {'higher' if factor > 1 else 'lower'}"
    change = change if 0.2 < factor < 3 else f"{factor:.2g} times as large"
    return f"{text} A VaR {change} would have had the right number."


def _clusters(forecasts: Forecasts, statistic: str, p: float) -> str:
    hits = forecasts.hits(p)
    x, days = int(hits.sum()), len(hits)
    if statistic == "reaction":
        scores = turbulence(*forecasts.against(p))[0]
        volatile = scores > ndtri(0.75)
        return (
            f"{hits[volatile].sum():,} of its {x:,} hits came on the quarter of days when it was"
            f" lowest for the recent volatility, where {x * volatile.mean():,.1f} are expected"
        )
    span, when = (
        (1, "the day after") if statistic == "independence" else (_WEEK, "within 5 days of")
    )
    close = int(np.sum(np.diff(np.flatnonzero(hits)) <= span))
    expected = max(x - 1, 0) * (1 - (1 - x / days) ** span)
    if close <= 1.5 * expected:
        return "its hits can be predicted from its own level or from earlier hits"
    return f"{close:,} of its {x:,} hits came {when} another, where {expected:,.1f} are expected"


def _of_depth(forecasts: Forecasts, suspect: Suspect, p: float) -> str:
    fault, statistic, hits = suspect.fault, suspect.key.statistic, forecasts.hits(p)
    words = "too shallow" if fault == "shallow" else fault.replace("_", " ")
    count = f"{hits.sum():,} hit{'s' * int(hits.sum() != 1)}"
    if statistic in ("z2", "es_mean"):
        count += f", where {len(hits) * p:,.1f} are expected"
    if p in forecasts.es and p in forecasts.var and hits.any() and statistic != "depth":
        ratio = np.mean(-forecasts.outcomes[hits] / forecasts.es[p][hits])
        return (
            f"The {percent(p)} ES is {words}: on {count}, the loss averaged {ratio:.2f} times it."
        )
    if statistic != "depth" or forecasts.probability is None:
        return f"The forecasts of the {percent(p)} tail are {words}: it had {count}."
    far, worst = np.sum(forecasts.probability < p / 10), forecasts.probability.min()
    return (
        f"The {percent(p)} tail is too shallow: of {count}, {far:,} fell in its last tenth, and the"
        f" worst had a probability of {worst:.2g}."
    )


def _of_scale(forecasts: Forecasts, suspect: Suspect, value: float) -> str:
    (statistic, p), words = suspect.key, suspect.fault.replace("_", " ")
    subject = f"The {percent(p)} ES" if p else "The volatility"
    if statistic == "follows":
        return (
            f"{subject} is slow to react: outcomes are larger, for their forecast, after volatile"
            f" days (rank correlation {value / len(forecasts) ** 0.5:.2f})."
        )
    if statistic == "spread":
        return (
            f"The forecast risk is {words}: the normal scores of the probability transforms have a"
            f" root mean square of {np.exp(value / 2):.2f}, which should be 1."
        )
    what = f"the worst {percent(p)} of losses averaged" if p else "outcomes were, in mean square,"
    return f"{subject} is {words}: {what} {value:.2f} times {'it' if p else 'as wide'}."


def could_miss(days: int, p: float, level: float) -> str:
    """The errors that the count of hits would show less than four times in five.

    Either side of the count has about a third of the level. A rate of hits is turned into an error
    of the VaR by a t distribution with 6 degrees of freedom.
    """
    below = bdtr(np.arange(days + 1), days, p)
    too_few, too_many = int(np.sum(below <= level / 3)), int(np.sum(1 - below > level / 3)) + 1
    highest = betaincinv(too_many, days - too_many + 1, _POWER) if too_many <= days else 1.0
    if highest > 0.3:
        return f"So few days could miss almost any error in a {percent(p)} VaR."

    def error(rate: SupportsFloat) -> str:
        ratio = stdtrit(_TYPICAL_FREEDOM, float(rate)) / stdtrit(_TYPICAL_FREEDOM, p)
        return f"about {abs(ratio - 1):.0%}"

    text = (
        f"{days:,} days could miss a {percent(p)} VaR that is {error(highest)} too low (exceeded on"
        f" {100 * highest:.2g}% of days)"
    )
    if not too_few:
        return f"{text}, and their hits cannot show that it is too high."
    return f"{text}, or {error(betaincinv(too_few, days - too_few + 1, 1 - _POWER))} too high."
