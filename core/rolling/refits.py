"""Refit a model as time passes, and forecast each day from the days before it.

The first refit of a piece is a global search, and each later one starts from an earlier estimate.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..arrays import Floats
from ..bootstrap import join
from ..forecasting.one_step import average, one_step
from ..kernels import lanes
from ..kernels.lanes import LANES
from ..kernels.newton import minimise
from ..models.model import Model
from ..models.variance.base import Guess
from ..series.sample import Sample
from .scheme import Scheme
from .windows import Days, Mask, Windows, batches, by_day

# (sum of shock weights, sum of betas). Real windows can have a maximum with a short memory and one
# with a long, which take turns to be the higher. A warm start alone would stay on one of them.
# These are tried every so many days, where an estimate jumps, and while they end apart.
_OTHER_STARTS = (0.15, 0.5), (0.05, 0.94)
_PROBE_DAYS, _PROBE_TOLERANCE, _APART = 32, 1e-3, 0.01


def forecast_piece(model: Model, sample: Sample, first: int, scheme: Scheme) -> Days:
    """Forecasts of the days of an `unscaled` sample from `first` on, where the refits begin.

    Beside the arrays of `OneStep` there are those of each day's refit: its "theta", whether it is
    "degenerate", and its "loglik", which is NaN if it did not converge.
    """
    refits = (_rolling if scheme.window else _expanding)(model, sample, first, scheme)
    return _joined(refits, len(sample) - first)


def blend_piece(members: Sequence[tuple[Model, Sample, Days]], first: int, scheme: Scheme) -> Days:
    """The same for the average of models, from the `forecast_piece` of each.

    A window leaves out the members whose refit failed or is degenerate, unless that is all of them.
    "left_out" says which.
    """
    days = len(members[0][1]) - first

    def parts() -> Iterator[Days]:
        begun = 0
        for batch in zip(*(batches(*member[:2], first, scheme) for member in members), strict=True):
            (windows, used), moments, faulty = batch[0], [], []
            rows = np.minimum(begun + scheme.refit * (np.arange(LANES) % used), days - 1)
            for (own, _), (_, _, refits) in zip(batch, members, strict=True):
                theta = lanes.empty(own.model.size)
                theta[:] = refits["theta"][rows].T
                moments.append(own.moments(theta))
                faulty.append(is_faulty(refits)[rows])
            degenerate = np.all(faulty, axis=0)
            left_out = np.array(faulty) & ~degenerate
            blended = average(moments, list(~left_out))
            found = one_step(blended, windows.returns, windows.later, scheme, None)
            yield by_day(found, used, left_out=left_out, degenerate=degenerate)
            begun += used * scheme.refit

    return _joined(parts(), days)


def is_faulty(refits: Days) -> Mask:
    return np.asarray(refits["degenerate"] | np.isnan(refits["loglik"]))


def _joined(parts: Iterable[Days], days: int) -> Days:
    with np.errstate(all="ignore"):
        return {name: values[:days] for name, values in join(parts).items()}


def _rolling(model: Model, sample: Sample, first: int, scheme: Scheme) -> Iterator[Days]:
    theta, several = None, False
    guesses = [lanes.spread(model.start(_guess(model, *weights))) for weights in _OTHER_STARTS]
    for number, (windows, used) in enumerate(batches(model, sample, first, scheme)):
        start = windows.search(None)[0] if theta is None else lanes.spread(theta[:, -1])
        theta, loss = windows.refit(start)
        due = several or number * LANES * scheme.refit % _PROBE_DAYS < LANES * scheme.refit
        several = _probe(windows, theta, loss, guesses, due | _apart(theta, start))
        for lane in np.flatnonzero(np.isnan(loss[1:])).tolist():  # The last good coefficients.
            theta[:, lane + 1] = theta[:, lane]
        yield _days(windows, theta, loss, scheme, used)


def _probe(
    windows: Windows, theta: Floats, loss: Floats, starts: list[Floats], chosen: Mask
) -> bool:
    """Whether `starts` lead any chosen lane to another maximum. It moves to the highest."""
    if not chosen.any():
        return False
    model, objective = windows.model, windows.model.objective(windows.window)
    ends = minimise(objective, list(starts), model.region, _PROBE_TOLERANCE, model.kinks)
    chosen = chosen & np.any([_apart(end.theta, theta) for end in ends], axis=0)
    if chosen.any():
        best, lowest = windows.refit(theta, *(end.theta for end in ends))
        theta[:, chosen], loss[chosen] = best[:, chosen], lowest[chosen]
    return bool(chosen.any())


def _apart(theta: Floats, other: Floats) -> Mask:
    return np.asarray((np.abs(theta - other) > _APART).any(axis=0))


def _guess(model: Model, shocks: float, betas: float) -> Guess:
    return Guess(shocks * np.ones(model.arch) / model.arch, betas * np.eye(1, model.garch)[0], 1.0)


def _expanding(model: Model, sample: Sample, first: int, scheme: Scheme) -> Iterator[Days]:
    start = None
    for windows, used in batches(model, sample, first, scheme):
        theta, loss = windows.search(start)
        start = theta[:, 0] if np.isfinite(loss[0]) else start
        yield _days(windows, theta, loss, scheme, used)


def _days(windows: Windows, theta: Floats, loss: Floats, scheme: Scheme, used: int) -> Days:
    moments, n = windows.moments(theta), windows.length - windows.model.conditioned
    loglik = -loss - n * (np.log(windows.scale) + 0.5 * np.log(2 * np.pi))
    found, degenerate = (
        windows.forecast(theta, scheme, moments),
        windows.degenerate(theta, moments, used),
    )
    return by_day(found, used, loglik=loglik, theta=theta, degenerate=degenerate)
