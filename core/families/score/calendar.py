"""What a series' dates offer to test: weekdays, hours of the day, the day after a closure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import NotApplicable
from ...estimation.qmle import Estimate
from ...series import calendar
from ...series.sample import Dates

_SMALLEST_GROUP = 10  # The mean square of fewer returns is mostly noise.


@dataclass(frozen=True, eq=False)
class Effect:
    """Groups of residuals, under the names that they have as regressors."""

    name: str
    groups: dict[str, NDArray[np.bool_]]

    @property
    def dummies(self) -> Floats:
        """A row for each group but the largest, which stands for all other residuals."""
        return np.array(sorted(self.groups.values(), key=np.count_nonzero)[:-1], float)


def effects(fit: Estimate) -> list[Effect]:
    """Those with at least two groups. If there is none, `NotApplicable` says why."""
    if (dates := fit.sample.dates) is None:
        raise NotApplicable("The returns have no dates.")
    if days_of(fit) is None:
        raise NotApplicable("Each return spans a week or more, so it has no weekday of its own.")
    # Daily bars can carry a time of day, which summer time moves by an hour.
    intraday, found = _usual_step(dates) < np.timedelta64(20, "h"), []
    for name in ("weekday", "hour", "closure") if intraday else ("weekday", "closure"):
        groups = {k: v[-fit.n :] for k, v in calendar.dummies(name, dates).items()}
        groups |= {"other days": ~groups[name]} if name == "closure" else {}
        groups = {k: v for k, v in groups.items() if v.sum() >= _SMALLEST_GROUP}
        found += [Effect(name, groups)] if len(groups) > 1 else []
    if not found:
        raise NotApplicable(f"No two weekdays or hours have {_SMALLEST_GROUP} returns each.")
    # A fitted effect also passes through the recursion, and so spans its dummies only nearly.
    fitted = {regressor.name for regressor in fit.model.variance_x.regressors}
    if not (found := [effect for effect in found if len(effect.groups.keys() - fitted) > 1]):
        raise NotApplicable("The model has every calendar effect that the dates offer.")
    return found


def days_of(fit: Estimate) -> Dates | None:
    """The dates of the residuals, unless each spans a week or more."""
    if (dates := fit.sample.dates) is None or _usual_step(dates) > np.timedelta64(4, "D"):
        return None
    return dates[-fit.n :]


def _usual_step(dates: Dates) -> np.timedelta64:
    return np.timedelta64(np.sort(np.diff(dates))[len(dates) // 2])


def stacked(found: list[Effect], n: int) -> Floats:
    """A column for each dummy."""
    return np.vstack([np.zeros((0, n)), *(effect.dummies for effect in found)]).T.copy()
