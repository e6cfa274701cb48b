"""Out-of-sample forecasts of the sum of several returns, from a backtest's refits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..bootstrap import join
from ..estimation.qmle import Estimate
from ..forecasting.innovations import Residuals
from ..forecasting.losses import qlike
from ..forecasting.origin import Member, Origin
from ..forecasting.steps import draw_paths
from ..models.model import Model
from ..models.terms import kind_of
from ..series.sample import Sample
from .refits import is_faulty
from .scheme import Scheme
from .windows import Days, Windows

STEPS = (5, 10, 22)
"""A week, two weeks and a month."""

EVERY = 5
"""Days between forecasts. Nearer ones overlap so much that they would add little."""

_PATHS = 1000  # Their error adds about 0.0001 to the mean QLIKE.

Refitted = tuple[Model, Sample, Days]
"""A model, its whole `unscaled` sample, and the `last_days` of its refits."""


def can_look_ahead(model: Model) -> bool:
    """Whether its forecasts need no future values of a regressor."""
    return not {"column", "lag"} & set(map(kind_of, model.regressors))


def forecasts_ahead(
    members: Sequence[Refitted],
    scheme: Scheme,
    seed: int,
    steps: Sequence[int] = STEPS,
    paths: int = _PATHS,
) -> Days:
    """For every fifth day of the backtest, of the returns from that "day" on.

    "variance" (day, steps) is the sum of the expected conditional variances, and "var" and "es"
    (day, steps, tail) are those of the sum of the returns.
    """
    tails, rows = np.array(scheme.tail), np.array(steps) - 1

    def forecast(day: int, origin: Origin) -> Days:
        found = draw_paths(origin, seed, paths)
        risks = -np.array([Residuals(of).tail(tails) for of in found.returns.cumsum(axis=0)[rows]])
        variance = found.variances.mean(axis=0).cumsum()[rows]
        arrays = {"day": day, "variance": variance, "var": risks[:, 0], "es": risks[:, 1]}
        return {name: np.array([values]) for name, values in arrays.items()}

    with np.errstate(all="ignore"):
        return join(forecast(*pair) for pair in _origins(members, scheme, max(steps)))


def _origins(
    members: Sequence[Refitted], scheme: Scheme, horizon: int
) -> Iterator[tuple[int, Origin]]:
    n = len(members[0][1])
    days = np.arange(n - scheme.days, n - horizon + 1, EVERY)
    for known in scheme.origins(n):
        if not (chosen := days[(days >= known) & (days < known + scheme.refit)].tolist()):
            continue
        row, start = chosen[0] - (n - scheme.days), scheme.start(known)
        sound = [member for member in members if not is_faulty(member[2])[row]] or members
        fits = [
            _refitted(model, sample[start : chosen[-1] + horizon], known - start, of["theta"][row])
            for model, sample, of in sound
        ]
        for day in chosen:
            now = day - start
            each = (Member(fit, of[:now], of.regressors[now : now + horizon]) for fit, of in fits)
            yield day, Origin(tuple(map(_without_later_measures, each)), scheme)


def _refitted(model: Model, history: Sample, length: int, theta: Floats) -> tuple[Estimate, Sample]:
    """The fit of a window, and the `history` as it is standardised for that fit."""
    windows = Windows.of(model, history.spread(), length)
    own = windows.history.lane(0)
    if measure := model.measure:  # Paths need the unit that the window gave it.
        unit = float(np.sqrt(np.mean(history.regressors[:length, measure.column] ** 2)))
        terms = (model.settings.get(option, []) for option in ("mean_x", "variance_x"))
        model = model.with_regressors(next(terms), next(terms), {measure.name: unit})
    return Estimate.at(model, own[:length], float(windows.scale[0]), theta, True), own


def _without_later_measures(member: Member) -> Member:
    if not (measure := member.fit.model.measure):
        return member
    regressors = member.regressors.copy()
    regressors[1:, measure.column] = 0.0
    return replace(member, regressors=regressors)


def losses_ahead(
    found: Days, returns: Floats, measure: Floats | None, steps: Sequence[int] = STEPS
) -> dict[int, dict[str, Floats]]:
    """By steps, the QLIKE against the sum of the squared returns, and against that of a measure."""
    proxies = {"qlike": returns**2} | ({} if measure is None else {"realised": measure})
    sums = {name: np.r_[0, values.cumsum()] for name, values in proxies.items()}
    days = found["day"]
    return {
        count: {
            name: qlike(np.sqrt(np.maximum(total[days + count] - total[days], 0)), variance)
            for name, total in sums.items()
        }
        for count, variance in zip(steps, found["variance"].T, strict=True)
    }


def as_variance_of(returns: Floats, measure: Floats, known: int) -> Floats:
    """A measure in the units of the squared returns, by their ratio on the first `known` days."""
    return np.asarray(measure * np.sum(returns[:known] ** 2) / np.sum(measure[:known]))
