"""A slowly moving level of the variance: a linear spline in log h (after Engle and Rangel 2008).

Each piece is a regressor that climbs from 0 to 1 between two knots. Its coefficient is the change
in log h over that stretch, and after the last knot the level stays where it is.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..series.sample import Dates
from .specification import Specification
from .terms import kind_of

SHORTEST_PIECE = 50


def pieces(count: int, n: int, dates: Dates | None) -> list[str]:
    """The terms of a level whose knots divide n returns equally."""
    if n < count * SHORTEST_PIECE:
        raise InputError(
            f"level:{count} needs {SHORTEST_PIECE} returns for each piece, and there are {n:,} in"
            " all. Use fewer pieces."
        )
    knots = _knots(count, n)
    names = knots + 1 if dates is None else np.datetime_as_string(dates[knots], "auto")
    return [f"level:{start}..{end}" for start, end in pairwise(names)]


def climb(since_start: Floats, length: float) -> Floats:
    return np.clip(since_start / length, 0.0, 1.0)


def spread_over_window(model: Specification, x: Floats, length: int) -> None:
    """Give the first `length` rows of the regressors `x` (lanes) a level of their own.

    With the whole sample's knots, a window would estimate the piece that it ends in from a few
    days, and its forecasts would follow that line on.
    """
    rows = np.arange(len(x), dtype=float)[:, None]
    for part in (model.mean, model.variance_x):
        columns = [each.column for each in part.regressors if kind_of(each.name) == "level"]
        for column, (start, end) in zip(
            columns, pairwise(_knots(len(columns), length)), strict=True
        ):
            x[:, column] = climb(rows - start, end - start)


def _knots(count: int, n: int) -> np.typing.NDArray[np.intp]:
    return np.linspace(0, n - 1, count + 1).round().astype(np.intp)
