"""The scores of the observed series, which are those of a draw's lane 0, and a closer look."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...estimation.qmle import Estimate
from ...estimation.refit import Refit
from ...kernels import lanes
from ...kernels.lanes import LANES
from .directions import SATURATION
from .regression import Steps
from .scores import Candidates, Scores

_DATES_AT_ONCE = 100

# In sizes and pictures, squared residuals count up to this, so that no lone outlier decides them.
_CAP = 16.0


class Observed:
    def __init__(self, fit: Estimate, candidates: Candidates) -> None:
        self.fit, self.candidates = fit, candidates
        self.scores = Scores(self._fitted(), candidates)
        squares = fit.residuals**2 / np.mean(fit.residuals**2)
        self.squares: Floats = np.minimum(squares, _CAP)
        self.marks = marks_of(squares)
        self.response = float(np.mean(self.marks * (1 - self.marks)))
        """How far the mean mark moves for each unit of error in log h."""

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


def marks_of(squares: Floats) -> Floats:
    return np.asarray(squares / (squares + SATURATION * max(squares.mean(), 1e-300)))


def heavier_tails(these: Floats, others: Floats) -> float:
    """A t-ratio, from two sets of residuals. At a given variance, heavier tails lower the marks."""
    means, variance = [], 1e-300
    for residuals in (others, these):
        squares = residuals**2
        for _ in range(5):  # Each set has a cap of its own, or the wider would lose more tail.
            squares = np.minimum(residuals**2, _CAP * squares.mean())
        marks, squares = marks_of(squares), squares / max(squares.mean(), 1e-300)
        means.append(marks.mean())
        variance += np.var(marks - np.mean(marks * (1 - marks)) * squares) / len(marks)
    return float((means[0] - means[1]) / np.sqrt(variance))
