"""Find the columns that the user names, or else the one that they will have meant."""

from difflib import get_close_matches
from itertools import permutations

import numpy as np

from ...core.errors import InputError
from ...core.series import vocabulary
from ...core.series.vocabulary import key
from ..options import MONEY, Kind
from .cells import quoted
from .table import Cells, Column, Table, as_text

_LISTED = 30
_PREFERRED = (vocabulary.ADJUSTED, vocabulary.CLOSE, vocabulary.PRICE, vocabulary.RETURN)
_ADJUSTED = vocabulary.ADJUSTED | {"adj"}
_MOST_BARS = 15


def find_column(table: Table, wanted: str, option: str) -> Column:
    first, *others = _matches(table, wanted)
    if others:
        raise several_columns(table, wanted, [first, *others], option)
    return first


def choose_columns(
    table: Table,
    wanted: list[str],
    taken: list[Column],
    regressors: list[Column],
    dates: Cells | None,
    kind: Kind | None,
) -> list[Column]:
    """The columns of values. `taken` are those that hold dates or ids."""
    others = {*taken, *regressors}
    free = [column for column in table.columns if column not in others]
    if regressors and not any(column.sort == "number" for column in free):
        raise InputError(
            f"{table.source} has no column of numbers besides {_listed(regressors)}."
            " The series cannot be its own regressor."
        )
    if not wanted:
        return [_default(table, free, dates, kind)]
    chosen: list[Column] = []
    for name in wanted:
        if name == "all" and all(column.name != "all" for column in free):
            chosen += _numeric(table, free)
            continue
        found = _matches(table, name)
        found = [column for column in found if column in free] or found
        if len({column.name for column in found}) < len(found):
            raise several_columns(table, name, found, "--column")
        if found[0] in taken:
            raise InputError(f"{table.source}: {name} holds dates or ids. Pass another --column.")
        if found[0] in regressors:
            raise InputError(f"{table.source}: {name} cannot be both the series and a regressor.")
        chosen += found
    return list(dict.fromkeys(chosen))


def columns_called(table: Table, wanted: str, numbered: bool = True) -> list[Column]:
    """By exact name, then by any header cell, number, or name in another case or spelling."""
    columns = table.columns
    return (
        [column for column in columns if column.name == wanted]
        or [column for column in columns if wanted in column.labels]
        or [
            column for number, column in enumerate(columns, 1) if numbered and str(number) == wanted
        ]
        or [column for column in columns if key(wanted) and key(wanted) in column.keys]
    )


def _matches(table: Table, wanted: str) -> list[Column]:
    if not (found := columns_called(table, wanted)):
        raise unknown_column(wanted, [table])
    return found


def unknown_column(wanted: str, tables: list[Table]) -> InputError:
    columns = [column for table in tables for column in table.columns]
    nearest = get_close_matches(wanted, [column.name for column in columns], n=1)
    hint = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    return InputError(
        f"Unknown column {wanted!r} in {' or '.join(table.source for table in tables)}.{hint}"
        f" Choose from: {_listed(columns)}.{_encoding_hint(tables[0])}"
    )


def several_columns(table: Table, name: str, found: list[Column], option: str) -> InputError:
    numbers = ", ".join(str(table.columns.index(column) + 1) for column in found[:_LISTED])
    return InputError(
        f"{table.source} has several columns called {name}."
        f" Pass {option} with the number of one: {numbers}."
    )


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
    return ", ".join(quoted(column.name) for column in columns[:_LISTED]) + more


def _encoding_hint(table: Table) -> str:
    guess = table.guessed_encoding
    return f" If the names look odd, the file is not {guess}: pass --encoding." if guess else ""


def _numeric(table: Table, free: list[Column]) -> list[Column]:
    numeric = [column for column in free if column.sort == "number"]
    if not numeric:
        raise InputError(
            f"{table.source} has no column of numbers. Its columns are: {_listed(table.columns)}."
        )
    return [c for c in numeric if not (counts_rows(c) or c.is_called(vocabulary.DATE))] or numeric


def _default(table: Table, free: list[Column], dates: Cells | None, kind: Kind | None) -> Column:
    money = (vocabulary.PROFIT, vocabulary.LOSS)[:: -1 if kind == "loss" else 1]
    for names in (*money, *_PREFERRED) if kind in MONEY else (*_PREFERRED, *money):
        called = [column for column in free if column.is_called(names)]
        found = [column for column in called if column.sample]
        if called and not found:
            if names is not vocabulary.ADJUSTED:
                return called[0]  # To be refused as empty, and not replaced by the open or volume.
            table.warnings.append(f"{called[0].name} is empty, so another column is used.")
        if len(found) == 1:
            return found[0]
        if len({column.name for column in found}) == 1:
            raise several_columns(table, found[0].name, found, "--column")
        if found:
            break
    else:
        found = _numeric(table, free)
    if len(found) == 1:
        return found[0]
    if obvious := _mentioned([c for c in free if c in found or not c.sample]):
        table.notes.append(f"Of the columns of numbers, {obvious.name} is used, by its name.")
        return obvious
    if close := _close_of_bars(found, dates):
        table.notes.append(
            f"The columns behave as open, high, low and close, so column {close.name} is used as"
            " the close."
        )
        return close
    raise InputError(
        f"{table.source} has several columns of numbers."
        f" Pass --column with one of {_listed(found)}, or --column all.{_encoding_hint(table)}"
    )


def _mentioned(columns: list[Column]) -> Column | None:
    """The one column with the words of a close, a return or a profit in its name."""
    plain = [column for column in columns if not column.mentions(vocabulary.OTHER)]
    levels = [column for column in plain if not column.mentions(vocabulary.RETURN)]
    closes = [column for column in levels if column.mentions(vocabulary.CLOSE)]
    adjusted = [c for c in levels if c.mentions(_ADJUSTED) and (c in closes or closes)]
    returns = [column for column in plain if column not in levels]
    amounts = [
        column
        for column in plain
        if column.mentions(vocabulary.PROFIT | vocabulary.LOSS)
        and not column.mentions(vocabulary.VALUE_AT_RISK | vocabulary.SHORTFALL)
    ]
    found = adjusted or closes or returns or amounts
    return found[0] if len(found) == 1 else None


def counts_rows(column: Column) -> bool:
    if not (len(column.cells) > 2 and as_text(column.cells[0]).isdecimal()):
        return False
    steps = np.diff(column.leading)
    unnamed = not column.labels and bool((steps >= 1).all() and (steps % 1 == 0).all())
    return unnamed or bool((steps == 1).all())


def _close_of_bars(columns: list[Column], dates: Cells | None) -> Column | None:
    """The close, known in any language by lying between the high and the low, near the next open.

    Without dates an open is just a close with time reversed, so the usual order must hold.
    """
    if not 4 <= len(columns) <= _MOST_BARS:
        return None
    bars = np.array([column.leading for column in columns])
    if dates is not None:
        bars = bars[:, np.argsort(dates[: bars.shape[1]], kind="stable")]

    def below(low: int, high: int) -> bool:
        known = np.isfinite(bars[low] + bars[high])
        return bool(known.any() and (bars[low] <= bars[high])[known].mean() > 0.95)

    def gap(opening: int, close: int) -> float:
        return float(np.nansum(np.abs(bars[opening, 1:] - bars[close, :-1])))

    if dates is None:
        bounded = all(below(2, i) and below(i, 1) for i in (0, 3)) and np.nanmin(bars[:4]) > 0
        linked = min(gap(0, 3), gap(3, 0)) <= np.nansum(bars[1] - bars[2])
        return columns[3] if bounded and linked else None
    pairs = list(permutations(range(len(columns)), 2))
    ordered = {pair for pair in pairs if below(*pair)}

    def bounded_by(pair: tuple[int, int], side: int) -> bool:
        others = set(range(len(columns))) - set(pair)
        return any(all((i, other)[::side] in ordered for i in pair) for other in others)

    closes = {
        pair[1]: gap(*pair)
        for pair in sorted(pairs, key=lambda pair: -gap(*pair))
        if not {pair, pair[::-1]} & ordered
        and gap(*pair) < 0.6 * gap(*pair[::-1])
        and bounded_by(pair, 1)
        and bounded_by(pair, -1)
        and np.nanmin(bars[pair[1]]) > 0
    }
    return columns[min(closes, key=closes.__getitem__)] if closes else None
