"""Score tests, each aimed at one common fault (Lundbergh and Teräsvirta 2002; Andrews 1993).

All six share their bootstrap draws: a series simulated from the fit, and refitted.
"""

from dataclasses import dataclass

import numpy as np

from ... import bootstrap
from ...arrays import Floats
from ...bootstrap.designs import RecursiveDesign
from ...errors import NotApplicable
from ...estimation.qmle import Estimate
from ...estimation.refit import refit
from ...fitted import Fit
from ...kernels.lanes import LANES
from ...options import Options
from ...results import Draws, Results, Summary
from ..base import Family
from . import calendar
from .directions import TESTS, Scores
from .report import report
from .step import step_ratio


class ScoreOptions(Options):
    pass


def score(fit: Fit, *, draws: int = 999, seed: int = 0) -> Results:
    """Test for six common faults, and estimate the size of each in its `details`.

    `score.serial` looks for autocorrelation, `score.in_mean` for a risk premium, `score.memory`
    for volatility that fades at another pace, `score.level` for a variance that is wrong when it
    is high or low, `score.break` for a change at an unknown date, and `score.calendar` for
    weekdays, hours and closures. The last needs returns with an index of dates.
    """
    return FAMILY.run(fit, {}, draws, seed)


@dataclass(frozen=True, eq=False)
class Prepared:
    fit: Estimate
    effects: list[calendar.Effect] | NotApplicable
    dummies: Floats
    pool: Floats
    design: RecursiveDesign
    step_ratio: float


def prepare(fit: Estimate, options: ScoreOptions) -> Prepared:
    effects: list[calendar.Effect] | NotApplicable
    try:
        dummies = calendar.stacked(effects := calendar.effects(fit), fit.n)
    except NotApplicable as reason:
        effects, dummies = reason, calendar.stacked([], fit.n)
    pool = bootstrap.innovation_pool(fit.residuals)
    if fit.model.variance.collapses:
        # Without an intercept, innovations of variance 1 drive h to 0. At the residuals' own
        # scale, log h drifts only as much as it did in the sample.
        pool *= fit.residuals.std()
    design = RecursiveDesign.of(fit.model, fit.sample, fit.theta)
    observed = step_ratio(refit(fit.model, design.observed, [design.theta]))
    return Prepared(fit, effects, dummies, pool, design, float(observed[0]))


def draw(prepared: Prepared, seed: int, start: int, stop: int) -> Draws:
    fit, design, stream = prepared.fit, prepared.design, bootstrap.Stream(seed, "score")

    def batch(draws: range) -> Draws:
        sample = design.simulate(stream.resample(draws, prepared.pool, fit.n))
        refitted = refit(fit.model, sample, [design.theta])
        values = np.full((len(TESTS), LANES), np.nan)
        ratios = step_ratio(refitted)
        for lane in np.flatnonzero(np.isfinite(refitted.loss)).tolist():
            with np.errstate(all="ignore"):  # An explosive draw may overflow, and then fails.
                scores = Scores(refitted.estimate(lane, fit.scale), ratios[lane])
                values[:, lane] = scores.statistics(prepared.dummies)
        return {**dict(zip(TESTS, values, strict=True)), "refit": refitted.status}

    return bootstrap.in_batches(start, stop, batch)


def summarise(prepared: Prepared, draws: Draws) -> Summary:
    return report(Scores(prepared.fit, prepared.step_ratio), prepared.effects, draws)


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
    seconds_per_draw=lambda fit, _: 2 * bootstrap.refit_seconds(fit) + 2e-4 + fit.n * 2e-7,
)
