"""Score tests, each aimed at one common fault (Lundbergh and Teräsvirta 2002; Andrews 1993).

They all share their bootstrap draws: a series simulated from the fit, and refitted.
"""

from dataclasses import dataclass

import numpy as np

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import RecursiveDesign
from ...errors import NotApplicable
from ...estimation.lowest_floor import lowest_floor
from ...estimation.qmle import Estimate
from ...options import Options
from ...results import Draws, Summary
from ..base import Family
from . import calendar
from .observed import Observed
from .report import report
from .scores import Candidates, Scores

_BURN = 1000


class ScoreOptions(Options):
    pass


@dataclass(frozen=True, eq=False)
class Prepared:
    observed: Observed
    effects: list[calendar.Effect] | NotApplicable
    pool: Floats
    design: RecursiveDesign


def prepare(fit: Estimate, options: ScoreOptions) -> Prepared:
    effects: list[calendar.Effect] | NotApplicable
    try:
        dummies = calendar.stacked(effects := calendar.effects(fit), fit.n)
    except NotApplicable as reason:
        effects, dummies = reason, calendar.stacked([], fit.n)
    observed = Observed(fit, Candidates.of(dummies, calendar.days_of(fit)))
    return Prepared(observed, effects, bootstrap.recursive_pool(fit), _design(fit))


def _design(fit: Estimate) -> RecursiveDesign:
    """Under long memory the break statistic grows as the floor of the variance falls, and the fit
    tends to overstate that floor. It also feels the shocks from before the sample."""
    if not fit.model.variance.fractional:
        return RecursiveDesign.of(fit.model, fit.sample, fit.theta)
    return RecursiveDesign.of(fit.model, fit.sample, lowest_floor(fit), min(fit.n, _BURN))


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    observed, design = prepared.observed, prepared.design
    stream, length = bootstrap.Stream(seed, "score"), design.burn + observed.fit.n

    def batch(draws: range) -> Draws:
        fitted = design.refit(stream.resample(draws, prepared.pool, length), highest=False)
        with np.errstate(all="ignore"):  # An explosive draw may overflow, and then fails.
            scores = Scores(fitted, observed.candidates)
            values = {
                "serial": scores.serial().statistic,
                "in_mean": scores.in_mean().statistic,
                "memory": scores.memory().statistic,
                "level": scores.level().statistic,
                "news": scores.news().statistic,
                "drift": scores.drift().max(axis=0),
                "period": scores.period(),
                "calendar": scores.given().statistic,
                # The second name is that under which released versions gave this statistic's draws.
                **dict.fromkeys(("break", "break_score"), scores.largest_break()),
            }
        failed = np.where(np.isfinite(fitted.loss), 0.0, np.nan)
        return {**{name: value + failed for name, value in values.items()}, "refit": fitted.status}

    return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    return report(prepared.observed, prepared.effects, draws)


FAMILY = Family(
    name="score",
    title="Score tests of common faults",
    meaning=(
        "Each test asks whether one kind of term, added to the model, would raise the likelihood"
        " by more than chance. A rejection names that term, but a neighbouring fault can cause it."
    ),
    options=ScoreOptions,
    prepare=prepare,
    draw=draw,
    summarise=summarise,
    seconds_per_draw=lambda fit, _: bootstrap.refit_seconds(fit) + 2e-5 + fit.n * 3e-8,
)
