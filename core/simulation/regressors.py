"""What regressors add to a simulated process, from coefficients named as a fit reports them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..models.regressor_tables import regressor_terms
from ..models.regressors import term_values
from ..models.terms import column_of, is_added, is_lagged, level_pieces
from ..series.sample import Dates

PREFIXES = ("mean:", "variance:")


class Effects(NamedTuple):
    """Each has a value for each return."""

    mean: Floats
    omega: Floats
    log_factor: Floats

    @classmethod
    def none(cls, n: int) -> "Effects":
        return cls(*np.zeros((3, n)))


def effects(coefficients: Mapping[str, Any], tables: Mapping[str, Any], dates: Dates) -> Effects:
    """`tables` are the mean_x and variance_x that a fit takes. Their rows count by position."""
    n, found = len(dates), Effects.none(len(dates))
    terms, columns = regressor_terms(tables, pd.RangeIndex(n))
    used = {(key.partition(":")[0], column_of(key.partition(":")[2])) for key in coefficients}
    for option, names in terms.items():
        for name in filter(None, map(column_of, names)):
            if ((place := option.removesuffix("_x")), name) not in used:
                raise InputError(f"{option} has {name}, so give its coefficient, {place}:{name}.")
    for key, coefficient in coefficients.items():
        place, _, term = key.partition(":")
        if not (isinstance(coefficient, Real) and np.isfinite(float(coefficient))):
            raise InputError(f"{key} cannot be {coefficient!r}: it should be a finite number.")
        if (column := column_of(term)) is not None and column not in columns:
            raise InputError(f"{key} needs a column called {column} in {place}_x.")
        if level_pieces(term):
            raise InputError(
                f"{key} has several coefficients. Give each piece's, as a fit names it."
            )
        x = term_values(term, n, dates, columns)
        if is_lagged(term):
            x[0] = columns[column or ""][0]  # The day before the first is not known.
        if not np.isfinite(x).all():
            raise InputError(f"The regressor {term} has missing values. Fill the gaps.")
        if not column and x.min() == x.max():
            raise InputError(f"{term} is constant on these days. Give dates= on which it varies.")
        target = (
            found.mean if place == "mean" else found.omega if is_added(term) else found.log_factor
        )
        target += float(coefficient) * x
    return found
