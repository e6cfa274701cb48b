"""Tell prices from returns, or decline to. No advice may turn levels into returns."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.series.data_warnings import rank_autocorrelation, wanders
from ...core.series.vocabulary import (
    PRICES,
    PROFIT,
    REALISED,
    RETURN,
    VARIANCE,
    VOLATILITY,
    names_a_loss,
)
from ..options import Kind
from .table import Column, Table

_TOO_FEW_TO_TELL = 10
_LONG_RUN = 25
_MEASURES = REALISED | VARIANCE | (VOLATILITY - {"vix"})


def infer_kind(subject: str, table: Table, column: Column, values: Floats, percent: bool) -> Kind:
    """Returns change sign. Prices are positive, and each is near the one before it."""
    if not values.any():
        return "returns"
    called_returns = percent or column.is_called(RETURN)
    called_prices = column.is_called(PRICES) and not called_returns
    if money := _money(subject, column, values):
        return money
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
    if not (called_prices or called_returns):
        _refuse_a_measure(subject, column, values)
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


def _money(subject: str, column: Column, values: Floats) -> Kind | None:
    """The kind of a column that is named as a loss or a profit."""
    loss = _is_loss(column)
    if not loss and (not column.mentions(PROFIT) or column.mentions(RETURN | PRICES)):
        return None
    if wanders(values):
        if not (loss or column.is_called(PROFIT) or (values <= 0).any()):
            return None  # A fund may have such a word in its name.
        raise InputError(
            f"{subject} is named as money gained or lost, but wanders as a running total does."
            " Give each day's change, and pass --kind pnl or --kind loss."
        )
    if loss and not 0.1 < (values[values != 0] < 0).mean() < 0.9:
        raise InputError(
            f"{subject} is named as a loss, but nearly always has the same sign. Pass --kind loss"
            " if a positive value is bad, and --kind pnl if it is good."
        )
    return "loss" if loss else "pnl"


def _is_loss(column: Column) -> bool:
    return names_a_loss(" ".join(column.labels) or column.name)


def sign_remark(column: Column, kind: Kind, stated: bool) -> str | None:
    """Where the column's name decided which sign is bad, or contradicts --kind."""
    if kind == "loss" and not stated:
        return f"That is by the name {column.name}. If a positive value is a gain, pass --kind pnl."
    if kind not in ("loss", "prices") and _is_loss(column):
        return (
            f"{column.name} is named as a loss, but under --kind {kind} a positive value is a gain,"
            " and value at risk comes from the negative ones. If up is bad, pass --kind loss."
        )
    return None


def _refuse_a_measure(subject: str, column: Column, values: Floats) -> None:
    """A variance is positive and persistent too, but it moves far more than a price, and back."""
    logs = np.log(values[values > 0])
    if len(logs) < 3 * _LONG_RUN:
        size, reverts = 0.0, False
    else:
        size, far = (np.median(np.abs(logs[lag:] - logs[:-lag])) for lag in (1, _LONG_RUN))
        reverts = far < 0.7 * np.sqrt(_LONG_RUN) * size and rank_autocorrelation(logs) > 0.2
    named = column.mentions(_MEASURES)
    spelt_out = column.is_called(_MEASURES) and len(column.name) > 5  # RV and SD are tickers too.
    if spelt_out or (named and size > 0.05) or (size > 0.15 and reverts):
        what = "a variance or a volatility" if named else "a variance, a volatility or a volume"
        raise InputError(
            f"{subject} looks like {what}, and there are no returns. Give the prices or returns,"
            " with a realised variance as --measure and its file as --join. If these are prices"
            " after all, pass --kind prices."
        )


def is_persistent(values: Floats) -> bool:
    """Whether positive values follow each other closely enough for prices."""
    return bool(rank_autocorrelation(values) > np.clip(1 - 30 / len(values), 0.4, 0.8))
