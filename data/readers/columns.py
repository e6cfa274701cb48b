"""Find the columns that the user names, or else the one that they will have meant."""

from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ...core.errors import InputError
from . import vocabulary
from .cells import quoted
from .table import Column, Table, as_text
from .vocabulary import key

_LISTED = 30
_PREFERRED = (vocabulary.ADJUSTED, vocabulary.CLOSE, vocabulary.PRICE, vocabulary.RETURN)


def find_column(table: Table, wanted: str, option: str) -> Column:
    first, *others = _matches(table, wanted)
    if others:
        raise _several(table, wanted, [first, *others], option)
    return first


def choose_columns(
    table: Table, wanted: list[str], taken: list[Column], regressors: list[Column]
) -> list[Column]:
    """The columns of values. `taken` are those that hold dates or ids."""
    free = [column for column in table.columns if column not in (*taken, *regressors)]
    if regressors and not any(column.sort == "number" for column in free):
        raise InputError(
            f"{table.source} has no column of numbers besides {_listed(regressors)}."
            " The series cannot be its own regressor."
        )
    if not wanted:
        return [_default(table, free)]
    chosen: list[Column] = []
    for name in wanted:
        if name == "all" and all(column.name != "all" for column in free):
            chosen += _numeric(table, free)
            continue
        found = _matches(table, name)
        found = [column for column in found if column in free] or found
        if len({column.name for column in found}) < len(found):
            raise _several(table, name, found, "--column")
        if found[0] in taken:
            raise InputError(f"{table.source}: {name} holds dates or ids. Pass another --column.")
        if found[0] in regressors:
            raise InputError(f"{table.source}: {name} cannot be both the series and a regressor.")
        chosen += found
    chosen = list(dict.fromkeys(chosen))
    if len({column.name for column in chosen}) == len(chosen):
        return chosen
    return [replace(c, name=f"{c.name} ({table.columns.index(c) + 1})") for c in chosen]


def _matches(table: Table, wanted: str) -> list[Column]:
    """By exact name, then by any header cell, number, or name in another case or spelling."""
    columns = table.columns
    found = (
        [column for column in columns if column.name == wanted]
        or [column for column in columns if wanted in column.labels]
        or [column for number, column in enumerate(columns, 1) if str(number) == wanted]
        or [column for column in columns if key(wanted) and key(wanted) in column.keys]
    )
    if not found:
        nearest = get_close_matches(wanted, [column.name for column in columns], n=1)
        hint = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
        raise InputError(
            f"Unknown column {wanted!r} in {table.source}.{hint} Choose from: {_listed(columns)}."
        )
    return found


def _several(table: Table, name: str, found: list[Column], option: str) -> InputError:
    numbers = ", ".join(str(table.columns.index(column) + 1) for column in found[:_LISTED])
    return InputError(
        f"{table.source} has several columns called {name}."
        f" Pass {option} with the number of one: {numbers}."
    )


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
    return ", ".join(quoted(column.name) for column in columns[:_LISTED]) + more


def _numeric(table: Table, free: list[Column]) -> list[Column]:
    numeric = [column for column in free if column.sort == "number"]
    if not numeric:
        raise InputError(
            f"{table.source} has no column of numbers. Its columns are: {_listed(table.columns)}."
        )
    return [c for c in numeric if not (_counts_rows(c) or c.is_called(vocabulary.DATE))] or numeric


def _default(table: Table, free: list[Column]) -> Column:
    for names in _PREFERRED:
        called = [column for column in free if column.is_called(names)]
        found = [column for column in called if column.sample]
        if called and not found:
            if names is not vocabulary.ADJUSTED:
                return called[0]  # To be refused as empty, and not replaced by the open or volume.
            table.warnings.append(f"{called[0].name} is empty, so another column is used.")
        if len(found) == 1:
            return found[0]
        if len({column.name for column in found}) == 1:
            raise _several(table, found[0].name, found, "--column")
        if found:
            break
    else:
        found = _numeric(table, free)
    if len(found) == 1:
        return found[0]
    if not table.headed and _are_bars(found[:4]):
        table.notes.append(
            f"No header: columns {found[0].name} to {found[3].name} behave as open, high, low and"
            f" close, so column {found[3].name} is used."
        )
        return found[3]
    raise InputError(
        f"{table.source} has several columns of numbers."
        f" Pass --column with one of {_listed(found)}, or --column all."
    )


def _counts_rows(column: Column) -> bool:
    if not (len(column.cells) > 2 and as_text(column.cells[0]).isdecimal()):
        return False
    steps = np.diff(column.leading)
    unnamed = not column.labels and bool((steps >= 1).all() and (steps % 1 == 0).all())
    return unnamed or bool((steps == 1).all())


def _are_bars(columns: list[Column]) -> bool:
    if len(columns) < 4:
        return False
    bars = np.array([column.leading for column in columns])
    bars = bars[:, np.isfinite(bars).all(axis=0)]
    if not bars.size or bars.min() <= 0:
        return False
    opening, high, low, close = bars
    bounded = ((high == bars.max(axis=0)) & (low == bars.min(axis=0))).mean() > 0.95
    # A bar opens near the close of its neighbour in time, whichever way the rows run.
    linked = min(np.abs(opening[1:] - close[:-1]).sum(), np.abs(opening[:-1] - close[1:]).sum())
    return bool(bounded and linked <= (high - low).sum())
