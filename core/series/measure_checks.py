"""What the returns say of a measure: its power, its timing, and whether it is theirs at all."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .data_warnings import Place, on_days
from .ranks import median, ranks

_BLOCK, _NEAR, _SHIFTS = 10, 21, 2
_FEWEST = 100
_SPIKE, _BREAK = 300, 20


def elasticity(x: Floats, returns: Floats) -> tuple[float, float]:
    """The slope of log mean r^2 on log mean x over blocks of ten days, and its standard error.

    In any units it is near 1 for a variance and near 2 for a volatility.
    """
    level, variance = _block_logs(x, returns, _BLOCK)
    if len(level) < 5 or not np.ptp(level):
        return 1.0, np.inf
    level, variance = level - level.mean(), variance - variance.mean()
    slope = float(level @ variance / (level @ level))
    spread = np.sum((variance - slope * level) ** 2) / (len(level) - 2)
    return slope, float(np.sqrt(spread / (level @ level)))


def doubts(name: str, x: Floats, returns: Floats, place: Place) -> Iterator[str]:
    """Warnings about the variance x. One that plainly knows a later return is refused."""
    if len(x) < _FEWEST or not (np.ptp(x) and np.ptp(np.abs(returns))):
        return
    t, root_n = _timing(x, returns), np.sqrt(len(x))
    early, late = max(-2, -1, key=t.__getitem__), max(1, 2, key=t.__getitem__)
    lagged = t[late] > max(4, t[early]) and t[0] < 2
    if t[early] > max(4, 0.07 * root_n) and not lagged:
        ahead = "the next row's return" if early == -1 else "the return two rows later"
        if t[early] > t[0] + 4:
            raise InputError(
                f"The measure {name} goes with {ahead} more than with its own row's, so forecasts"
                " would look ahead. Put each day's measure on that day's row."
            )
        yield (
            f"The measure {name} goes unusually closely with {ahead}. If it is not on its own day's"
            " row, the forecasts look ahead."
        )
    elif lagged:
        yield (
            f"The measure {name} goes with an earlier row's return and not with its own. If it is"
            " already lagged, put it back on its own day's row: the model lags it."
        )
    elif _agreement(x, returns) + 2 / root_n < 0.14 or _is_unrelated(x, returns):
        yield (
            f"The measure {name} hardly moves with the size of the same day's return. Check that it"
            " measures the variance of this series, on the same dates."
        )
    yield from _jumps(name, x, returns, place)


def _timing(x: Floats, returns: Floats) -> dict[int, float]:
    """The t-ratio of x_{t+k} in a rank regression of |r_t| on x_{t-2}, ..., x_{t+2}.

    Real measures often go with the day before's return too, but seldom with the day after's.
    """
    shifts, n = range(-_SHIFTS, _SHIFTS + 1), len(x)
    y, z = _standard(ranks(np.abs(returns)))[_SHIFTS:-_SHIFTS], _standard(ranks(x))
    design = np.column_stack([z[_SHIFTS + k : n - _SHIFTS + k] for k in shifts])
    inverse = np.linalg.pinv(design.T @ design)
    slopes = inverse @ (design.T @ y)
    errors = np.sqrt(np.diag(inverse) * np.var(y - design @ slopes))
    return dict(zip(shifts, (slopes / np.maximum(errors, 1e-12)).tolist(), strict=True))


def _agreement(x: Floats, returns: Floats) -> float:
    """The correlation of x with that day's or the day before's |r|, each over its local level."""
    z, y = _standard(ranks(_relative(np.sqrt(x)))), _standard(_relative(np.abs(returns)))
    return float(max(z @ y, z[1:] @ y[:-1]) / len(x))


def _is_unrelated(x: Floats, returns: Floats) -> bool:
    """For short samples: neither the days nor the calm and wild spells agree."""
    slope, error = elasticity(x, returns)
    return slope < 2 * error and _agreement(x, returns) < 2.5 / np.sqrt(len(x))


def _jumps(name: str, x: Floats, returns: Floats, place: Place) -> Iterator[str]:
    usual = np.exp(_local_mean(np.log(np.maximum(x, 1e-3 * median(x[x > 0])))))
    calm = _relative(np.abs(returns)) < 4
    if (spikes := (x > _SPIKE * usual) & calm).any():
        yield (
            f"The measure {name} is over {_SPIKE} times its neighbours {on_days(spikes, place)},"
            " though the return is ordinary. Is that a bad tick?"
        )
    level, variance = _block_logs(x, returns, 5 * _BLOCK)
    if len(level) > 3 and np.ptp(np.quantile(level - variance, [0.1, 0.9])) > np.log(_BREAK):
        yield (
            f"The ratio of the measure {name} to the variance of the returns changes more than"
            f" {_BREAK}-fold within the sample. Check that it is theirs, in one unit throughout."
        )


def _block_logs(x: Floats, returns: Floats, size: int) -> tuple[Floats, Floats]:
    whole = len(x) // size * size
    means = np.array([x[:whole], returns[:whole] ** 2]).reshape(2, -1, size).mean(axis=2)
    level, variance = np.log(means[:, (means > 0).all(axis=0)])
    return level, variance


def _local_mean(values: Floats) -> Floats:
    window = np.ones(_NEAR)
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")


def _relative(values: Floats) -> Floats:
    return np.asarray(values / np.maximum(_local_mean(values), 1e-300))


def _standard(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() or 1.0))
