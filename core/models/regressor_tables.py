"""Regressors as the library takes them: tables, series, arrays and terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..series.matching import matched
from .terms import column_of, kind_of


def regressor_terms(
    given: Mapping[str, Any], index: "pd.Index[Any]"
) -> tuple[dict[str, list[str]], dict[str, Floats]]:
    """The terms of each option, and the columns that they read, aligned with the returns."""
    terms: dict[str, list[str]] = {option: [] for option in given}
    columns: dict[str, Floats] = {}
    for option, value in given.items():
        mixed = isinstance(value, list | tuple) and not any(
            isinstance(v, int | float) for v in value
        )
        for item in [] if value is None else value if mixed else [value]:
            if isinstance(item, str):
                if column_of(item):
                    raise InputError(
                        f"{option} cannot be {item!r}. Pass the data themselves, as in"
                        f" table[[{column_of(item)!r}]], with shift() for a lag."
                    )
                terms[option].append(item)
                continue
            for name, values in aligned(option, item, index).items():
                if not np.array_equal(columns.setdefault(name, values), values, equal_nan=True):
                    raise InputError(f"Two different regressors are called {name}. Rename one.")
                terms[option].append(name)
    return terms, columns


def aligned(option: str, data: Any, index: "pd.Index[Any]") -> dict[str, Floats]:
    """The columns of `data` by name, with a value for each return."""
    labels, numbers = matched(option, data, index)
    names = [name if isinstance(name, str) else f"x{k}" for k, name in enumerate(labels, 1)]
    for name in names:
        if kind_of(name) != "column" or names.count(name) > 1:
            raise InputError(f"The name {name} is taken. Rename that column of {option}.")
    return dict(zip(names, numbers.T.copy(), strict=True))
