"""Find the columns of a measure of the day's variance, and turn them into that measure."""

from collections.abc import Sequence
from dataclasses import replace

from ...core.errors import InputError
from ...core.models.terms import kind_of
from ...core.series.data_warnings import places
from ...core.series.measures import RANGE, from_column, from_prices
from ...core.series.ranges import Bars, find_bars
from ..series import Series
from .returns import Values
from .sources import Source
from .table import Column, Table

_BAR = f"{RANGE} price "


def needs_bars(tables: list[Table], term: str) -> bool:
    """Whether the term is the range from prices, and not a column of that name."""
    columns = [column for table in tables for column in table.columns]
    if term != RANGE or any(column.name == RANGE for column in columns):
        return False
    named = any("range" in column.keys for column in columns)
    return not named or any(bars_of(table, None) for table in tables)


def bars_of(table: Table, series: Column | None) -> list[Column] | None:
    """The open, high and low of a series, and the columns that may be its close."""
    numeric = [column for column in table.columns if column.sort == "number"]
    labels = [" ".join(column.labels) or column.name for column in numeric]
    own = numeric.index(series) if series in numeric else None
    bars = find_bars(labels, "" if own is None else labels[own])
    if not bars and own is not None and own >= 3 and _are_bars(numeric[own - 3 : own + 1]):
        bars = Bars(own - 3, own - 2, own - 1, [own])
    if not bars or not (closes := bars.closes or ([] if own is None else [own])):
        return None
    return [numeric[i] for i in (bars.open, bars.high, bars.low, *closes)]


def _are_bars(columns: list[Column]) -> bool:
    """Whether columns whose names say nothing behave as open, high, low and close."""
    opening, high, low, close = (column.leading for column in columns)
    inside = (low > 0) & (low <= opening) & (opening <= high) & (low <= close) & (close <= high)
    return bool(inside.mean() > 0.9)


def bar_columns(sources: list[Source], series: Column) -> dict[str, Values]:
    """From the first source that has them."""
    for source in sources:
        if bars := bars_of(source.table, series):
            return {f"{_BAR}{i}": source.values(column) for i, column in enumerate(bars)}
    raise InputError(
        f"{sources[0].table.source} has no open, high, low and close for {series.name}, which"
        " --measure range needs. Give the columns those names, or name a column of realised"
        " variance."
    )


def with_measures(series: Series, extra: Sequence[str], finished: Sequence[str] = ()) -> Series:
    """With a variance in place of each measure's columns. The `finished` ones are that already."""
    terms = [term for term in extra if kind_of(term) == "measure" and term not in finished]
    if not terms:
        return series
    origin, columns, place = series.provenance, dict(series.columns), places(series.dates)
    prices = [columns.pop(label) for label in series.columns if label.startswith(_BAR)]
    for term in terms:
        try:
            if term in columns:
                name = term.removeprefix("measure:")
                measure = from_column(name, columns[term], series.returns, place)
            else:
                measure = from_prices(prices, series.returns, place)
        except InputError as error:
            raise InputError(f"{origin.source}, {origin.name}: {error}") from None
        columns[term] = measure.values
        notes, warnings = origin.notes + measure.notes, origin.warnings + measure.warnings
        origin = replace(origin, notes=notes, warnings=warnings)
    order = dict.fromkeys([*extra, *columns])
    return replace(series, provenance=origin, columns={name: columns[name] for name in order})
