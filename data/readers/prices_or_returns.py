"""Tell prices from returns, or decline to. No advice may turn levels into returns."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.series.data_warnings import rank_autocorrelation, wanders
from ...core.series.vocabulary import PRICES, RETURN
from ..options import Kind
from .table import Column, Table

_TOO_FEW_TO_TELL = 10


def infer_kind(subject: str, table: Table, column: Column, values: Floats, percent: bool) -> Kind:
    """Returns change sign. Prices are positive, and each is near the one before it."""
    if not values.any():
        return "returns"
    called_returns = percent or column.is_called(RETURN)
    called_prices = column.is_called(PRICES) and not called_returns
    if (values < 0).mean() > 0.05:
        # CRSP marks the midpoint of two quotes by a minus sign.
        if wanders(values) or (len(values) >= 100 and wanders(np.abs(values))):
            return "prices"  # To be refused at the rows that are not positive.
        # In pandas, returns keep the name of the prices from which they were computed.
        if not called_prices or table.in_memory:
            return "returns"
        if len(values) < _TOO_FEW_TO_TELL or np.abs(np.median(values)) > np.median(
            np.abs(np.diff(values))
        ):
            return "prices"
        raise InputError(
            f"{subject} is named as a price, but changes sign from row to row as returns do."
            " If these are returns, pass --kind returns."
        )
    persistent = is_persistent(values)
    if called_returns and (values < 0).any() and not persistent:
        return "returns"
    low, high = np.quantile(values, [0.25, 0.75])
    if 0.9 < low <= 1.002 and 0.998 <= high < 1.1 and not persistent:
        raise InputError(
            f"{subject} scatters around 1, as gross returns do. Subtract 1 and pass --kind"
            " simple-returns."
        )
    if not called_returns and (persistent or called_prices or len(values) < _TOO_FEW_TO_TELL):
        return "prices"
    start = f"{subject} is {'never' if values.min() >= 0 else 'seldom'} negative"
    if persistent:
        raise InputError(
            f"{start} and wanders as prices do, yet is labelled as returns. If it is an index,"
            " such as a total return index, pass --kind prices."
        )
    raise InputError(
        f"{start}, unlike returns, and does not wander, unlike prices. Check that it is the right"
        " column, of one series in time order. Only then say what it holds with --kind."
    )


def is_persistent(values: Floats) -> bool:
    """Whether positive values follow each other closely enough for prices."""
    return bool(rank_autocorrelation(values) > np.clip(1 - 30 / len(values), 0.4, 0.8))
