"""Tell prices from returns, or decline to."""

import numpy as np

from ...core.arrays import Floats
from ...core.data_warnings import rank_autocorrelation
from ...core.errors import InputError
from ..options import Kind
from .table import Column
from .vocabulary import ADJUSTED, CLOSE, PRICE, RETURN

_TOO_FEW_TO_TELL = 10


def infer_kind(subject: str, column: Column, values: Floats, percent: bool) -> Kind:
    """Returns change sign. Prices are positive, and each is near the one before it."""
    if not len(values) or (values < 0).mean() > 0.05 or not values.any():
        return "returns"
    called_returns = percent or column.is_called(RETURN)
    persistent = rank_autocorrelation(values) > np.clip(1 - 30 / len(values), 0.4, 0.8)
    if called_returns and (values < 0).any() and not persistent:
        return "returns"
    low, high = np.quantile(values, [0.25, 0.75])
    if 0.9 < low <= 1.002 and 0.998 <= high < 1.1 and not persistent:
        raise InputError(
            f"{subject} scatters around 1, as gross returns do. Subtract 1 and pass --kind"
            " simple-returns, or pass --kind prices if these are prices."
        )
    called_prices = column.is_called(ADJUSTED | CLOSE | PRICE)
    if not called_returns and (persistent or called_prices or len(values) < _TOO_FEW_TO_TELL):
        return "prices"
    doubt = "is labelled as returns" if called_returns else "does not wander as prices do"
    raise InputError(
        f"{subject} is {'never' if values.min() >= 0 else 'seldom'} negative, yet {doubt}."
        " Pass --kind prices or --kind returns."
    )
