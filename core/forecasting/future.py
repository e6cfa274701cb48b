"""The days that a forecast is for: their dates, and the regressors on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, unknown
from ..models.model import Model
from ..models.regressors import Columns, sample_for
from ..models.terms import GROUPS, column_of, kind_of
from ..series.sample import Dates
from .calendars import Calendar
from .next_dates import calendar_warnings, is_daily, next_dates


@dataclass(frozen=True, eq=False)
class Future:
    dates: Dates | None
    regressors: tuple[Floats, ...]
    """Each model's, with a row for each step."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    after_closure: "Future | None" = None
    """The first step if the market is shut on its date, where that matters and is not known."""

    @property
    def identity(self) -> list[Any]:
        """All of it, for a key."""
        other = self.after_closure and self.after_closure.identity
        return [self.dates, [x.tolist() for x in self.regressors], self.notes, self.warnings, other]


@dataclass(frozen=True, eq=False)
class Past:
    """What is known beside n returns."""

    n: int
    dates: Dates | None
    columns: Columns


def future_of(
    models: Sequence[Model],
    past: Past,
    horizon: int,
    given: Mapping[str, Any],
    calendar: Calendar | None = None,
    ahead: Dates | None = None,
) -> Future:
    """`given` has each column's next values, or one value for all steps.

    The dates are inferred, with any `calendar`, unless they are in `ahead`.
    """
    needed = {name for model in models for name in _needed(model, horizon)}
    for name in given.keys() - needed:
        raise unknown("regressor", name, sorted(needed))

    def on(dates: Dates | None, steps: int = horizon) -> Future:
        return Future(dates, tuple(_regressors(m, past, steps, given, dates) for m in models))

    if past.dates is None and calendar:
        raise InputError("A calendar needs dates, and the returns have none. Leave it out.")
    if past.dates is None or ahead is not None:
        return on(ahead)
    future = on(next_dates(past.dates, horizon, calendar))
    if calendar:
        return replace(future, warnings=calendar_warnings(past.dates, calendar))
    kinds = {kind_of(term) for model in models for term in model.regressors}
    if not kinds & {*GROUPS, "monthly"}:
        return future
    assumed = (
        "The model has calendar terms, and no calendar was given, so the forecast assumes that no"
        " holiday comes. Name the exchange with --calendar or, in Python, calendar=."
    )
    later = on(next_dates(past.dates, 2)[1:], 1) if is_daily(past.dates) else None
    return replace(future, notes=[assumed], after_closure=later)


def _needed(model: Model, horizon: int) -> dict[str, int]:
    """How many future values each column must have. A measure's are simulated."""
    needed: dict[str, int] = {}
    for term in model.regressors:
        if (name := column_of(term)) and kind_of(term) != "measure":
            needed[name] = max(needed.get(name, 0), horizon - (kind_of(term) == "lag"))
    return needed


def _regressors(
    model: Model, past: Past, horizon: int, given: Mapping[str, Any], ahead: Dates | None
) -> Floats:
    longer = {name: np.r_[values, np.zeros(horizon)] for name, values in past.columns.items()}
    for name, count in _needed(model, horizon).items():
        longer[name][past.n :] = _next_values(name, given.get(name, []), count, horizon)
    dates = None if past.dates is None or ahead is None else np.r_[past.dates, ahead]
    regressors = sample_for(model, np.zeros(past.n + horizon), dates, longer).regressors[past.n :]
    for term, values in zip(model.regressors, regressors.T, strict=True):
        if not np.isfinite(values).all():
            raise InputError(
                f"The forecast needs {column_of(term)} on the last day. It is missing."
            )
    if not model.variance_x.signed:
        for regressor in model.variance_x.added:
            if (regressors[:, regressor.column] < 0).any():
                raise InputError(
                    f"A future value of {regressor.name} is negative, which could make the"
                    " variance negative."
                )
    return regressors


def _next_values(name: str, given: Any, count: int, horizon: int) -> Floats:
    """`horizon` values, of which the first `count` matter."""
    try:
        values = np.array(given, float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The future values of {name} must be numbers.") from None
    values = np.repeat(values, count) if len(values) == 1 else values[:count]
    if len(values) < count or not np.isfinite(values).all():
        wanted = "value" if count == 1 else f"{count} values, or one for all steps"
        raise InputError(
            f"The forecast needs the regressor {name} after the last return. Give its next"
            f" {wanted}: --future {name}=1.5,1.4 or, in Python, x={{{name!r}: [1.5, 1.4]}}."
        )
    return np.pad(values, (0, horizon - count))
