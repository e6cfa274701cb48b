"""The scores of the observed series, which are those of a draw's lane 0, and a closer look."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...estimation.qmle import Estimate
from ...estimation.refit import Refit
from ...kernels import lanes
from ...kernels.lanes import LANES
from .directions import CAP
from .regression import Steps
from .scores import Candidates, Scores
from .step import step_ratio

_DATES_AT_ONCE = 100


class Observed:
    def __init__(self, fit: Estimate, candidates: Candidates) -> None:
        self.fit, self.candidates = fit, candidates
        fitted = self._fitted()
        self.scores, self.step_ratio = Scores(fitted, candidates), step_ratio(fitted)

    @cached_property
    def squares(self) -> Floats:
        """The marks of the tests of the variance."""
        squares = self.fit.residuals**2
        return np.asarray(np.minimum(squares / squares.mean(), CAP))

    def given(self, directions: Floats) -> Scores:
        """With these columns in place of the calendar's dummies."""
        return Scores(self._fitted(), replace(self.candidates, given=directions))

    def likeliest_break(self, kind: int) -> tuple[int, Steps]:
        """The first residual after it, and the steps of every kind there."""
        scores = self.scores
        while True:
            firsts, steps = scores.candidates.breaks, scores.breaks()
            best = int(np.abs(steps.ratios[:, kind, 0]).argmax())
            around = firsts[max(best - 1, 0) : best + 2]
            if np.diff(around).max(initial=1) == 1:
                return int(firsts[best]), Steps(*(values[best, :, 0] for values in steps))
            finer = np.linspace(around[0], around[-1], _DATES_AT_ONCE).round().astype(np.intp)
            scores = Scores(
                self._fitted(), replace(self.candidates, breaks=np.union1d(finer, around))
            )

    def _fitted(self) -> Refit:
        fit, status = self.fit, np.zeros(LANES, np.int8)
        loss, theta = np.full(LANES, fit.loss), lanes.spread(fit.theta)
        return Refit(fit.model, fit.sample.spread(), None, theta, loss, status)
