"""Refit a model as time passes, and forecast each day from the days before it.

Every window is standardised by its own returns and regressors. The first refit of a piece is a
global search, and each later one starts from an earlier estimate. So no forecast depends on its own
day or a later one, not even in its rounding.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..bootstrap import join
from ..errors import InputError
from ..estimation.qmle import search, standardise
from ..estimation.refit import refit
from ..forecasting.one_step import Moments, OneStep, one_step
from ..forecasting.options import Risk
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.newton import minimise
from ..models.model import Model
from ..models.regressors import Columns, sample_for
from ..models.terms import column_of
from ..models.variance.base import Guess
from ..results import Draws
from ..series.sample import Dates, Sample
from .scheme import Scheme

Mask = np.typing.NDArray[np.bool_]

Days = Draws
"""Named arrays whose first axis is the day forecast: those of `OneStep`, and "loglik".

That is the log-likelihood of the day's refit, or NaN if it did not converge.
"""

_FEWEST_DAYS = 10  # A regressor that is zero on all but fewer days of a window is left out of it.

# (sum of shock weights, sum of betas). Real windows can have a maximum with a short memory and one
# with a long, which take turns to be the higher. A warm start alone would stay on one of them.
# These are tried every so many days, where an estimate jumps, and while they end apart.
_OTHER_STARTS = (0.15, 0.5), (0.05, 0.94)
_PROBE_DAYS, _PROBE_TOLERANCE, _APART = 32, 1e-3, 0.01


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
            unit = np.sqrt(np.mean(values**2, axis=0)) if column_of(name) else 1.0
            rare = np.count_nonzero(values, axis=0) < _FEWEST_DAYS
            x[:, column] = history.regressors[:, column] / np.where(rare, np.inf, unit)
        return cls(
            model, Sample(y, x), None if response is None else response / scale, length, scale
        )

    @property
    def window(self) -> Sample:
        return self.history[: self.length]

    def refit(self, start: Floats, *others: Floats) -> tuple[Floats, Floats]:
        """theta and the loss. Where a refit fails, theta stays at `start` and the loss is NaN."""
        response = None if self.response is None else self.response[: self.length]
        found = refit(self.model, self.window, [start, *others], response)
        return np.where(np.isnan(found.loss), start, found.theta), found.loss

    def probe(self, theta: Floats, loss: Floats, starts: list[Floats], chosen: Mask) -> bool:
        """Whether `starts` lead any chosen lane to another maximum. It moves to the highest."""
        if not chosen.any():
            return False
        model, objective = self.model, self.model.objective(self.window)
        ends = minimise(objective, list(starts), model.region, _PROBE_TOLERANCE, model.kinks)
        chosen = chosen & np.any([_apart(end.theta, theta) for end in ends], axis=0)
        if chosen.any():
            best, lowest = self.refit(theta, *(end.theta for end in ends))
            theta[:, chosen], loss[chosen] = best[:, chosen], lowest[chosen]
        return bool(chosen.any())

    def search(self, start: Floats | None) -> tuple[Floats, Floats]:
        """Like `refit`, by the global search on the first lane. It ends on the best point found."""
        if np.isnan(self.scale[0]):
            return lanes.spread(np.full(self.model.size, np.nan)), np.full(LANES, np.nan)
        best = search(self.model, self.window.lane(0), start=start)
        return lanes.spread(best.theta), np.full(LANES, best.loss if best.converged else np.nan)

    def forecast(self, theta: Floats, risk: Risk) -> OneStep:
        y = self.history.y if self.response is None else self.response
        moments = Moments.of(self.model, theta, self.window, self.history).scaled(self.scale)
        return one_step(moments, y * self.scale, len(y) - self.length, risk, (self.model, theta))


def forecast_piece(model: Model, sample: Sample, first: int, scheme: Scheme) -> Days:
    """Forecasts of the days of an `unscaled` sample from `first` on, where the refits begin."""
    origins = np.arange(first, len(sample), scheme.refit)
    with np.errstate(all="ignore"):
        parts = (_rolling if scheme.window else _expanding)(model, sample, origins, scheme)
        return {name: values[: len(sample) - first] for name, values in join(parts).items()}


def _rolling(
    model: Model, sample: Sample, origins: np.typing.NDArray[np.intp], scheme: Scheme
) -> Iterator[Days]:
    """The lanes are consecutive windows. Those beyond the sample's end repeat its last."""
    length, theta, several = int(origins[0]), None, False
    guesses = [lanes.spread(model.start(_guess(model, *weights))) for weights in _OTHER_STARTS]
    offsets = np.arange(-length, min(scheme.refit, len(sample) - length))[:, None]
    for batch in range(0, len(origins), LANES):
        rows = offsets + origins.take(range(batch, batch + LANES), mode="clip")
        y, x = (values.take(rows, axis=0, mode="clip") for values in (sample.y, sample.regressors))
        windows = Windows.of(model, Sample(y, x.swapaxes(1, 2)), length)
        start = windows.search(None)[0] if theta is None else lanes.spread(theta[:, -1])
        theta, loss = windows.refit(start)
        due = several or batch * scheme.refit % _PROBE_DAYS < LANES * scheme.refit
        several = windows.probe(theta, loss, guesses, due | _apart(theta, start))
        yield _days(windows, theta, loss, scheme, LANES)


def _apart(theta: Floats, other: Floats) -> Mask:
    return np.asarray((np.abs(theta - other) > _APART).any(axis=0))


def _guess(model: Model, shocks: float, betas: float) -> Guess:
    return Guess(shocks * np.ones(model.arch) / model.arch, betas * np.eye(1, model.garch)[0], 1.0)


def _expanding(
    model: Model, sample: Sample, origins: np.typing.NDArray[np.intp], scheme: Scheme
) -> Iterator[Days]:
    """The windows differ in length, so the lanes hold starting values for one of them."""
    start = None
    for origin in origins.tolist():
        windows = Windows.of(model, sample[: origin + scheme.refit].spread(), origin)
        theta, loss = windows.search(start)
        start = theta[:, 0] if np.isfinite(loss[0]) else None
        yield _days(windows, theta, loss, scheme, 1)


def _days(windows: Windows, theta: Floats, loss: Floats, risk: Risk, used: int) -> Days:
    """The days of the first `used` lanes, one lane after another."""
    found, n = windows.forecast(theta, risk), windows.length - windows.model.conditioned
    loglik = -loss - n * (np.log(windows.scale) + 0.5 * np.log(2 * np.pi))
    arrays = found._asdict() | {"loglik": np.broadcast_to(loglik, found.mean.shape)}
    return {name: of.T[:used].reshape(-1, *of.shape[:-2]) for name, of in arrays.items()}


def last_days(pieces: list[Days], sample: Sample, scheme: Scheme) -> Days:
    """The days that the scheme judges. One without a forecast is an error."""
    days = {name: values[-scheme.days :] for name, values in join(pieces).items()}
    if len(missing := np.flatnonzero(~np.isfinite(days["es"]).all(axis=1))):
        day = len(sample) - scheme.days + missing[0]
        dates = sample.dates
        where = (
            f"return {day + 1:,}" if dates is None else np.datetime_as_string(dates[day], "auto")
        )
        raise InputError(
            f"The backtest has no forecast for {where}: the returns of its window are constant, or"
            " the fitted variance overflows. Use a longer window, or backtest fewer days."
        )
    return days
