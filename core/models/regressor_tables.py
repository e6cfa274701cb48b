"""Regressors as the library takes them: tables, series, arrays and terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..series.returns import as_pandas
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
    """By the index where the returns have one of their own, and otherwise by position."""
    try:
        table = pd.DataFrame(as_pandas(data))
        numbers = table.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{option} must hold numbers: {error}.") from None
    positional = index.equals(pd.RangeIndex(len(index))) or table.index.equals(index)
    if isinstance(data, pd.DataFrame | pd.Series) and not positional:
        if not table.index.is_unique or (rows := table.index.get_indexer(index)).max() < 0:
            raise InputError(
                f"The index of {option} does not match that of the returns. Give both the same"
                " dates, each once."
            )
        numbers = np.where(rows[:, None] < 0, np.nan, numbers[rows])
    if len(numbers) != len(index):
        raise InputError(
            f"{option} has {len(numbers):,} rows, and there are {len(index):,} returns. Give both"
            " the same length, or an index of dates."
        )
    names = [name if isinstance(name, str) else f"x{k}" for k, name in enumerate(table.columns, 1)]
    for name in names:
        if kind_of(name) != "column" or names.count(name) > 1:
            raise InputError(f"The name {name} is taken. Rename that column of {option}.")
    return dict(zip(names, numbers.T.copy(), strict=True))
