"""The backtests' statistics, and their distribution if the forecasts are right.

The probability transforms of right forecasts are independent and uniform, and so their hits are
Bernoulli draws. The forecasts themselves are held as they were. VaR and ES fix only the mean of a
loss beyond the VaR. Its shape is taken from the Student t with their ratio of ES to VaR.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from ..arrays import Floats
from ..bootstrap import Stream
from . import scales
from .forecasts import Forecasts
from .hits import Hits, turbulence
from .statistics import Tail, Values
from .transforms import berkowitz, inside_the_unit_interval

SIMULATIONS = 1999

_AT_ONCE = 2_000_000  # Simulated days.
_DEPTHS = np.linspace(0, 25, 251)  # Values of log(p / u).


class Key(NamedTuple):
    statistic: str
    tail: float | None


Histories = dict[Key, Floats]
"""Each statistic of the data, followed by those of the histories under a null hypothesis."""


def simulate(forecasts: Forecasts, seed: int, count: int) -> Histories:
    y, days, u = forecasts.outcomes, len(forecasts), forecasts.probability
    u = None if u is None else inside_the_unit_interval(u)
    tails = [_tail(forecasts, p) for p in forecasts.tails]
    excesses = [_excesses(tail) for tail in tails]
    alone = {p: (ratios, scales.fitted_freedom(ratios)) for p, ratios, _ in _alone(forecasts)}

    def observed() -> Iterator[tuple[Key, Floats]]:
        for tail in tails:
            yield from _keyed(tail.observed(y, u), tail.p)
        if u is not None:
            yield from _whole(ndtri(u))
        for p, ratios, scale in _alone(forecasts):
            yield Key("level", p), scales.level(ratios[None], p)
            yield Key("follows", p), np.array([scales.reaction(ratios, turbulence(y, scale)[0])])

    def drawn(rng: np.random.Generator, size: int) -> Iterator[tuple[Key, Floats]]:
        scores = rng.standard_normal((size, days if tails else 0))
        for tail, excess in zip(tails, excesses, strict=True):
            hits = Hits.of(scores < ndtri(tail.p))
            found, transforms = tail.of_hits(hits), ndtr(hits.at(scores))
            if tail.var is not None and tail.es is not None:
                beyond = np.interp(np.log(tail.p / transforms), _DEPTHS, excess)
                loss = hits.at(tail.var) + beyond * hits.at(np.maximum(tail.es - tail.var, 0))
                found |= tail.of_losses(hits, loss)
            if u is not None:
                found |= tail.of_transforms(hits, transforms)
            yield from _keyed(found, tail.p)
        if u is not None:
            yield from _whole(scores)
        for p, (_, df) in alone.items():
            yield Key("level", p), scales.simulated_level(rng, df, p, size, days)
            yield Key("follows", p), rng.standard_normal(size)

    rng, step = np.random.default_rng([Stream(seed, "forecasts").key]), max(_AT_ONCE // days, 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # An ES of 0 gives no statistic.
        parts = [dict(drawn(rng, min(step, count - start))) for start in range(0, count, step)]
        return {
            key: np.concatenate([value, *(part[key] for part in parts)])
            for key, value in observed()
        }


def _tail(forecasts: Forecasts, p: float) -> Tail:
    volatility = None if forecasts.variance is None else np.sqrt(forecasts.variance)
    known = forecasts.var.get(p), forecasts.es.get(p), volatility
    return Tail(p, *known, turbulence(*forecasts.against(p)))


def _excesses(tail: Tail) -> Floats:
    """(loss - VaR) / (ES - VaR) at each of the `_DEPTHS`."""
    if tail.var is None or tail.es is None:
        return np.empty(0)
    positive = tail.var > 0
    ratio = np.median(tail.es[positive] / tail.var[positive]) if positive.any() else 1.0
    var, es = scales.t_tail(scales.FREEDOM, tail.p)
    k = np.abs(es / var - ratio).argmin()
    losses = -stdtrit(scales.FREEDOM[k], tail.p * np.exp(-_DEPTHS))
    return np.asarray((losses - var[k]) / (es[k] - var[k]))


def _alone(forecasts: Forecasts) -> Iterator[tuple[float | None, Floats, Floats]]:
    """The tail, the outcomes over the forecast, and the forecast. A volatility has no tail."""
    y = forecasts.outcomes
    for p, es in sorted(forecasts.es.items()):
        if p not in forecasts.var:
            yield p, y / es, es
    if forecasts.variance is not None and not forecasts.tails:
        yield None, y / np.sqrt(forecasts.variance), np.sqrt(forecasts.variance)


def _keyed(values: Values, p: float) -> Iterator[tuple[Key, Floats]]:
    return ((Key(name, p), of) for name, of in values.items())


def _whole(scores: Floats) -> Iterator[tuple[Key, Floats]]:
    return zip((Key("density", None), Key("spread", None)), berkowitz(scores), strict=True)
