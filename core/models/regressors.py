"""From the terms that a user names to the columns of a sample, with the checks that they need."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError, message, unknown
from ..presentation.formatting import listing
from ..series.calendar import MONTHLY, days_of_month, dummies
from ..series.ranks import ranks
from ..series.sample import Dates, Sample
from . import level
from .model import Model
from .terms import (
    GROUPS,
    break_point,
    column_of,
    is_added,
    is_lagged,
    kind_of,
    level_pieces,
    level_span,
)

Columns = Mapping[str, Floats]
"""Data by name, with a value for each return."""

_FEWEST_DAYS = 10  # A dummy for fewer days would fit them exactly.
_GIVES_AWAY = 0.999
_FLOOR = 0.05  # A measure can be 0, so its logarithm is taken with this share of its mean so far.


def attach(
    model: Model, returns: Floats, dates: Dates | None = None, columns: Columns | None = None
) -> tuple[Model, Sample]:
    """The model with each group of dummies spelled out and its units set, and its sample."""
    if not model.regressors:
        return model, Sample.of(returns, dates)
    n, columns, rows = len(returns), columns or {}, slice(model.conditioned, None)
    mean = _spelled_out(model.settings.get("mean_x", []), n, dates, model.mean.constant)
    variance = _spelled_out(model.settings.get("variance_x", []), n, dates, True)
    for name in (*mean, *variance):
        _refuse_a_year(name, dates)
    found = {name: _entering(model, name, n, dates, columns) for name in (*mean, *variance)}
    for name, values in found.items():
        _check(name, values, returns, dates, model.conditioned)
    units = {name: _size(x[rows]) for name, x in found.items() if is_added(name)}
    model = model.with_regressors(mean, variance, units)
    for regressor in () if model.variance_x.signed else model.variance_x.added:
        if (found[regressor.name][rows] < 0).any():
            raise InputError(
                f"The regressor {regressor.name} has negative values, which could make the variance"
                " negative. Use its square or its absolute value, or fit egarch."
            )
    sample = sample_for(model, returns, dates, columns)
    _check_rank(model, sample)
    return model, sample


def sample_for(model: Model, returns: Floats, dates: Dates | None, columns: Columns) -> Sample:
    """These data with the regressors of an attached model. They may run on into the future.

    Only the length of `returns` matters here, and a value that is not known is NaN.
    """
    x = np.zeros((len(returns), len(model.regressors)))
    for column, (name, unit) in enumerate(model.units.items()):
        x[:, column] = _entering(model, name, len(returns), dates, columns) / unit
    x[: model.conditioned] = 0
    return Sample(returns, x, dates)


def _entering(model: Model, name: str, n: int, dates: Dates | None, columns: Columns) -> Floats:
    """A measure enters as the variance itself does: as it is, by a root or by its logarithm."""
    x = term_values(name, n, dates, columns)
    if kind_of(name) != "measure":
        return x
    if power := model.variance.measure_power:
        return x**power
    floor = _FLOOR * np.nancumsum(x) / np.maximum(np.arange(n), 1)
    return np.log(x + np.where(floor > 0, floor, 1.0))


def regressor_warnings(model: Model, sample: Sample) -> Iterator[str]:
    """Of columns that look as if they were measured on the day that they are to explain."""
    y = sample.y[model.conditioned :]
    for place, part, target in (("mean", model.mean, y), ("variance", model.variance_x, abs(y))):
        for regressor in part.regressors:
            x = sample.regressors[model.conditioned :, regressor.column]
            if kind_of(regressor.name) == "column" and len(np.unique(x)) > 2:
                today, tomorrow = _agreement(x, target), _agreement(x[:-1], target[1:])
                if today - tomorrow > 0.1 + 5 / np.sqrt(len(x)):
                    yield (
                        f"{regressor.name} goes with the same day's return far more than with the"
                        f" next day's. Unless it is known a day ahead, the {place} is no forecast:"
                        f" use lag:{regressor.name}."
                    )


def _spelled_out(terms: Sequence[str], n: int, dates: Dates | None, baseline: bool) -> list[str]:
    """With a `baseline`, the first dummy of a group that covers all days is left out."""
    names = []
    for term in terms:
        if term not in GROUPS:
            names += level.pieces(count, n, dates) if (count := level_pieces(term)) else [term]
            continue
        group = dummies(term, _required(dates, term))
        common = [name for name, days in group.items() if days.sum() >= _FEWEST_DAYS]
        kept = common[1:] if baseline and term != "closure" else common
        if not kept:
            raise InputError(f"The dates do not vary enough for the regressor {term}. Drop it.")
        names += kept
    return list(dict.fromkeys(names))


def _refuse_a_year(name: str, dates: Dates | None) -> None:
    if kind_of(name) == "break" and dates is not None:
        first, last = dates[[0, -1]].astype("datetime64[Y]").astype(int) + 1970
        if isinstance(point := break_point(name), int) and first <= point <= last:
            raise InputError(
                f"{name} could be a year or the number of a return. Give a whole date, as in"
                f" {name}-01-01."
            )


def _required(dates: Dates | None, term: str) -> Dates:
    if dates is None:
        advice = message("Give the number of the first return after the break, as in break:1250.")
        raise InputError(
            f"The regressor {term} needs dates, and the returns have none. "
            + (advice if kind_of(term) == "break" else "Add a column, or an index, of dates.")
        )
    return dates


def term_values(name: str, n: int, dates: Dates | None, columns: Columns) -> Floats:
    kind = kind_of(name)
    if column := column_of(name):
        if column not in columns:
            raise unknown("regressor", column, [*columns, *GROUPS, "break:DATE"])
        return np.r_[np.nan, columns[column][:-1]] if is_lagged(name) else columns[column]
    if kind == "break":
        if isinstance(point := break_point(name), int):
            return (np.arange(1, n + 1) >= point).astype(float)
        return (_required(dates, name) >= np.datetime64(point)).astype(float)
    if kind == "level":
        start, end = level_span(name)
        if isinstance(start, int) and isinstance(end, int):
            return level.climb(np.arange(1.0, n + 1) - start, end - start)
        (first, last), day = np.array([start, end], "M8[us]"), np.timedelta64(1, "D")
        return level.climb((_required(dates, name) - first) / day, (last - first) / day)
    if kind == "monthly":
        if (which := name.removeprefix("monthly:")) not in MONTHLY:
            raise InputError(
                f"{name} is no day of the month. Write monthly:Fri1 for the first Friday,"
                " monthly:FriLast, monthly:day15, monthly:workday1 or monthly:workdayLast."
            )
        places = days_of_month(_required(dates, name))
        return np.asarray((places == MONTHLY.index(which)).any(axis=1), float)
    group = dummies(kind, _required(dates, name))
    if name not in group:
        raise unknown("regressor", name, group)
    return group[name].astype(float)


def _check(name: str, x: Floats, y: Floats, dates: Dates | None, first: int) -> None:
    if len(missing := first + np.flatnonzero(~np.isfinite(x[first:]))):
        row = missing[0] - is_lagged(name)
        where = f"return {row + 1}" if dates is None else np.datetime_as_string(dates[row], "auto")
        more = message(f", nor on {len(missing) - 1:,} more rows") if len(missing) > 1 else ""
        raise InputError(
            f"The regressor {column_of(name)} has no value at {where}{more}. Fill the gaps, or"
            " shorten the sample."
        )
    x, y = x[first:], y[first:]
    if kind_of(name) == "break" and min(x.sum(), len(x) - x.sum()) < _FEWEST_DAYS:
        raise InputError(
            f"{name} leaves fewer than {_FEWEST_DAYS} returns on one side. Choose a point well"
            " inside the sample."
        )
    if len(x) < 3 or x.min() == x.max():
        raise InputError(f"The regressor {name} is constant in this sample. Drop it.")
    if kind_of(name) == "event" and len(other := x[(x != 0) & (x != 1)]):
        raise InputError(
            f"{name} must be 1 on the days of the event and 0 on all others, but has {other[0]:g}."
            " For a quantity, leave out event:."
        )
    if kind_of(name) != "column":
        return
    growth = np.diff(np.log(x) if x.min() > 0 else x)  # A price gives its return away too.
    if max(_agreement(x, y), _agreement(x, abs(y)), _agreement(growth, y[1:])) > _GIVES_AWAY:
        raise InputError(
            f"The regressor {name} gives away the same day's return, so the fit would mean"
            f" nothing. Use its value of the day before: lag:{name}, or shift() in pandas."
        )


def _check_rank(model: Model, sample: Sample) -> None:
    first = model.conditioned
    ones = {"the constant": np.ones(len(sample) - first)}
    lags = {f"ar{k}": sample.y[first - k : -k] for k in range(1, model.mean.ar + 1)}
    for known, regressors in (
        ((ones if model.mean.constant else {}) | lags, model.mean.regressors),
        (dict(ones), model.variance_x.regressors),
    ):
        for regressor in regressors:
            x = sample.regressors[first:, regressor.column]
            design = np.column_stack([x, *known.values()])
            design /= np.maximum(np.linalg.norm(design, axis=0), 1e-300)
            weights = np.linalg.lstsq(design[:, 1:], design[:, 0])[0]
            if np.linalg.norm(design[:, 0] - design[:, 1:] @ weights) < 1e-5:
                others = [name for name, w in zip(known, weights, strict=True) if abs(w) > 1e-4]
                raise InputError(
                    f"The regressor {regressor.name} is collinear with {listing(others)}, so its"
                    " coefficient is not identified. Drop one of them."
                )
            known[regressor.name] = x


def _size(x: Floats) -> float:
    largest = float(np.abs(x).max())
    return largest * float(np.sqrt(np.mean((x / largest) ** 2)))


def _agreement(a: Floats, b: Floats) -> float:
    """The absolute value of the rank correlation."""
    ranked = np.array([ranks(a), ranks(b)])
    return abs(float(np.asarray(np.corrcoef(ranked))[0, 1])) if all(map(np.ptp, ranked)) else 0.0
