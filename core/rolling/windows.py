"""Estimation windows, each with the days that are forecast from it.

Every window is standardised by its own returns and regressors. So no forecast depends on its own
day or a later one, not even in its rounding.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..estimation.qmle import search, standardise
from ..estimation.refit import refit
from ..forecasting.one_step import Moments, OneStep, one_step
from ..forecasting.options import Risk
from ..forecasting.soundness import degeneracy
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..models.level import spread_over_window
from ..models.model import Model
from ..models.regressors import Columns, sample_for
from ..models.terms import is_added
from ..results import Draws
from ..series.sample import Dates, Sample
from .scheme import Scheme

Mask = NDArray[np.bool_]

Days = Draws
"""Named arrays whose first axis is the day forecast."""

_FEWEST_DAYS = 10  # A regressor that is zero on all but fewer days of a window is left out of it.


def unscaled(model: Model, returns: Floats, dates: Dates | None, columns: Columns) -> Sample:
    """The sample of an attached model in the data's own units, which owe nothing to later days."""
    terms = (model.settings.get(option, []) for option in ("mean_x", "variance_x"))
    return sample_for(model.with_regressors(next(terms), next(terms), {}), returns, dates, columns)


def check_length(model: Model, n: int, scheme: Scheme) -> None:
    known = n - scheme.days
    if known < (scheme.window or 1):
        wanted = f"a window of {scheme.window:,}" if scheme.window else "returns to estimate from"
        raise InputError(
            f"A backtest of {scheme.days:,} days needs {wanted} before them, and there are only"
            f" {n:,} returns in all. Backtest fewer days."
        )
    noise = np.random.default_rng(0).standard_normal(
        (scheme.window or known, 1 + len(model.regressors))
    )
    try:  # On noise, so that only the length can be at fault.
        standardise(Sample(noise[:, 0], noise[:, 1:]), model)
    except InputError as error:
        raise InputError(f"In the first window of the backtest, {error}") from None


@dataclass(frozen=True, eq=False)
class Windows:
    """`LANES` estimation windows of one length, each with the days that follow it. Standardised."""

    model: Model
    history: Sample
    response: Floats | None
    """In a fixed design, the returns that are fitted and forecast."""
    length: int
    scale: Floats

    @classmethod
    def of(
        cls, model: Model, history: Sample, length: int, response: Floats | None = None
    ) -> "Windows":
        """A window whose returns are constant gets a scale of NaN."""
        y, x = lanes.empty(len(history)), lanes.empty(*history.regressors.shape[:2])
        centred = history.y[:length] - history.y[0]  # Exactly 0 for constant returns.
        squares, sums = np.einsum("tl,tl->l", centred, centred), np.einsum("tl->l", centred)
        scale = np.sqrt(squares / length - (sums / length) ** 2)
        scale[scale == 0] = np.nan
        np.divide(history.y, scale, out=y)
        for column, name in enumerate(model.regressors):
            values = history.regressors[:length, column]
            unit = np.sqrt(np.mean(values**2, axis=0)) if is_added(name) else 1.0
            rare = np.count_nonzero(values, axis=0) < _FEWEST_DAYS
            x[:, column] = history.regressors[:, column] / np.where(rare, np.inf, unit)
        spread_over_window(model, x, length)
        return cls(
            model, Sample(y, x), None if response is None else response / scale, length, scale
        )

    @property
    def window(self) -> Sample:
        return self.history[: self.length]

    @property
    def later(self) -> int:
        return len(self.history) - self.length

    @property
    def returns(self) -> Floats:
        """Those that are fitted and forecast, in their own units."""
        return (self.history.y if self.response is None else self.response) * self.scale

    def refit(self, start: Floats, *others: Floats) -> tuple[Floats, Floats]:
        """theta and the loss. Where a refit fails, theta stays at `start` and the loss is NaN."""
        response = None if self.response is None else self.response[: self.length]
        found = refit(self.model, self.window, [start, *others], response)
        return np.where(np.isnan(found.loss), start, found.theta), found.loss

    def search(self, start: Floats | None) -> tuple[Floats, Floats]:
        """Like `refit`, by the global search on the first lane.

        Without a `start` to fall back on, a failed search ends on the best point that it found.
        """
        if np.isnan(self.scale[0]):
            return lanes.spread(np.full(self.model.size, np.nan)), np.full(LANES, np.nan)
        best = search(self.model, self.window.lane(0), start=start)
        theta = best.theta if best.converged or start is None else start
        return lanes.spread(theta), np.full(LANES, best.loss if best.converged else np.nan)

    def moments(self, theta: Floats) -> Moments:
        """In the units of the returns."""
        return Moments.of(self.model, theta, self.window, self.history).scaled(self.scale)

    def forecast(self, theta: Floats, risk: Risk, moments: Moments | None = None) -> OneStep:
        moments = moments or self.moments(theta)
        return one_step(moments, self.returns, self.later, risk, (self.model, theta))

    def degenerate(self, theta: Floats, moments: Moments, used: int) -> Mask:
        """Whether no forecast should rest on each lane's fit. Only the first `used` are asked."""
        mean, variance = (values[: -self.later] for values in moments)
        residuals = (self.returns[self.model.conditioned : self.length] - mean) / np.sqrt(variance)
        found = [degeneracy(self.model, theta[:, k], residuals[:, k]) for k in range(used)]
        return np.array([bool(reason) for reason in found] + [False] * (LANES - used))


def batches(
    model: Model, sample: Sample, first: int, scheme: Scheme
) -> Iterator[tuple[Windows, int]]:
    """The windows of the refits from day `first` on, and how many lanes of each are in use.

    Rolling windows fill the lanes, where those beyond the sample's end repeat its last. Expanding
    ones differ in length, so each has all the lanes, for its starting values.
    """
    origins = np.arange(first, len(sample), scheme.refit)
    if not scheme.window:
        for origin in origins.tolist():
            yield Windows.of(model, sample[: origin + scheme.refit].spread(), origin), 1
        return
    offsets = np.arange(-first, min(scheme.refit, len(sample) - first))[:, None]
    for batch in range(0, len(origins), LANES):
        rows = offsets + origins.take(range(batch, batch + LANES), mode="clip")
        y, x = (values.take(rows, axis=0, mode="clip") for values in (sample.y, sample.regressors))
        yield Windows.of(model, Sample(y, x.swapaxes(1, 2)), first), LANES


def by_day(found: OneStep, used: int, **of_refits: Floats | Mask) -> Days:
    """The days of the first `used` lanes, one lane after another, with their refit's values."""
    repeated = {
        name: np.broadcast_to(of[..., None, :], (*of.shape[:-1], *found.mean.shape))
        for name, of in of_refits.items()
    }
    arrays = found._asdict() | repeated
    return {name: of.T[:used].reshape(-1, *of.shape[:-2]) for name, of in arrays.items()}
