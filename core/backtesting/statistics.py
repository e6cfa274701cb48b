"""All the backtests at one tail probability p, of observed or of simulated histories."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from . import shortfall, transforms
from .hits import BASEL_DAYS, Hits, duration, dynamic_quantile, independence, kupiec, turbulence

Values = dict[str, Floats]
"""By name, a statistic of each history. It is NaN where it does not exist."""


class Statistics(NamedTuple):
    """Those of a model, which forecasts all that the tests can judge."""

    kupiec: Any
    independence: Any
    christoffersen: Any
    dq: Any
    duration: Any
    basel: Any
    es_mean: Any
    es_serial: Any
    z1: Any
    z2: Any
    hits: Any
    reaction: Any
    mcneil_frey: Any
    nolde_ziegel: Any
    depth: Any
    berkowitz: Any
    """Of the tail."""
    density: Any
    """Berkowitz's ratio for the whole distribution, the same at every tail."""


@dataclass(frozen=True, eq=False)
class Tail:
    """What was known before each day. Arrays have a row for each history, or one for all."""

    p: float
    var: Floats | None
    es: Floats | None
    volatility: Floats | None
    turbulence: Floats

    def of_hits(self, hits: Hits) -> Values:
        coverage, clustering = kupiec(hits.count, hits.days, self.p), independence(hits)
        level = np.ones(hits.days) if self.var is None else self.var
        return {
            "kupiec": coverage,
            "independence": clustering,
            "christoffersen": coverage + clustering,
            "dq": dynamic_quantile(hits, level, self.p),
            "duration": duration(hits),
            "basel": hits.total(hits.day >= hits.days - BASEL_DAYS),
            "hits": hits.count.astype(float),
            "reaction": hits.standardised(hits.at(self.turbulence)),
        }

    def of_losses(self, hits: Hits, loss: Floats) -> Values:
        if self.var is None or self.es is None:
            return {}
        z1, z2 = shortfall.acerbi_szekely(hits, loss, self.es, self.p)
        residuals = shortfall.exceedance_residuals(hits, loss, self.es, self.volatility)
        calibration = (
            shortfall.nolde_ziegel_simple(hits, loss, self.var, self.es, self.p)
            if self.volatility is None
            else shortfall.nolde_ziegel_general(hits, residuals)
        )
        ratio = shortfall.mcneil_frey(hits, residuals)
        return {"z1": z1, "z2": z2, "mcneil_frey": ratio, "nolde_ziegel": calibration}

    def of_transforms(self, hits: Hits, u: Floats) -> Values:
        mean, serial = transforms.du_escanciano(hits, u, self.p)
        return {
            "es_mean": mean,
            "es_serial": serial,
            "depth": transforms.depth(hits, u, self.p),
            "berkowitz": transforms.berkowitz_tail(hits, u, self.p),
        }

    def observed(self, y: Floats, probability: Floats | None) -> Values:
        """The transforms lie inside the unit interval. Without a VaR, they tell the hits."""
        found: Values = {}
        if probability is not None:
            hits = Hits.of(probability < self.p)
            found = self.of_transforms(hits, hits.at(probability))
        if self.var is not None:
            hits = Hits.of(y < -self.var)
        return self.of_hits(hits) | self.of_losses(hits, -hits.at(y)) | found


def statistics(
    y: Floats,
    var: Floats,
    es: Floats,
    probability: Floats,
    p: float,
    volatility: Floats | None = None,
) -> Statistics:
    """Numbers for one history, or arrays where the arguments have a row for each of several."""
    u = transforms.inside_the_unit_interval(probability)
    found = Tail(p, var, es, volatility, turbulence(y, var)).observed(y, u)
    found["density"] = transforms.berkowitz(ndtri(u))[0]
    return Statistics(**{name: of if y.ndim > 1 else float(of[0]) for name, of in found.items()})
