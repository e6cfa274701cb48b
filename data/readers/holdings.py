"""Find the series of each position in wide files, stacked files or a file for each."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import PurePath

from ...core.errors import InputError
from ...core.series import vocabulary
from ..options import ReadOptions
from ..series import Series, Unreadable
from .cells import quoted
from .table import Column, Table

Read = Callable[[ReadOptions], list[Series | Unreadable]]

_LISTED = 12
_BARS = frozenset({"open", "high", "low", "volume"})
_PREFERRED = vocabulary.ADJUSTED, vocabulary.CLOSE, vocabulary.PRICE, vocabulary.RETURN


class Finder:
    """Collects the series that these names stand for. Only a name's case may differ."""

    def __init__(self, names: list[str], options: ReadOptions) -> None:
        self._names, self._options = names, options
        self._found: dict[str, Series] = {}
        self._seen: dict[str, None] = {}

    def search(self, table: Table, read: Read) -> None:
        """`read` gives the series of this table that some options select."""
        options, stem = self._options, _stem(table.source)
        if by := options.by or self._ids(table):
            found = read(options.model_copy(update={"by": by}))
            return self._take({_name(series): series for series in found})
        columns = self._columns(table)
        if matches := self._matching(list(columns)):
            chosen = {name: self._best(table, name, columns[name]) for name in matches.values()}
            titles = [_title(table, column) for column in chosen.values()]
            found = read(options.model_copy(update={"column": titles}))
            return self._take(dict(zip(chosen, found, strict=True)))
        self._seen |= dict.fromkeys([*columns, *filter(None, [stem])])
        if self._matching([stem]):
            if len(found := read(options)) > 1:
                raise InputError(
                    f"{table.source} gives several series for {stem}. Give one --column."
                )
            self._take({stem: found[0]})
        return None

    def series(self, places: dict[str, str]) -> dict[str, Series]:
        """One for every position. `places` say where each was given."""
        if missing := [name for name in self._names if name not in self._found]:
            seen, name = list(self._seen), missing[0]
            folded = {each.casefold(): each for each in seen}
            nearest = get_close_matches(name.casefold(), folded, n=1)
            hint = f" Did you mean {quoted(folded[nearest[0]])}?" if nearest else ""
            others = f" Nor for {_some(missing[1:])}." if missing[1:] else ""
            raise InputError(
                f"{places[name]}: the data has no series for {quoted(name)}.{hint}{others} It has:"
                f" {_some(seen) or 'no names'}. A position is named after a column, an id of --by,"
                " or a file."
            )
        return {name: self._found[name] for name in self._names}

    def _matching(self, labels: list[str]) -> dict[str, str]:
        """The label that each position has among these, if any."""
        exact, folded = set(labels), {label.casefold(): label for label in labels}
        found = {n: n if n in exact else folded.get(n.casefold()) for n in self._names}
        owners: dict[str, str] = {}
        for name, label in found.items():
            if label and owners.setdefault(label, name) != name:
                raise InputError(
                    f"{quoted(label)} is given twice, as {quoted(owners[label])} and as"
                    f" {quoted(name)}. Give one amount, their sum if both are held."
                )
        return {name: label for label, name in owners.items()}

    def _take(self, labelled: dict[str, Series | Unreadable]) -> None:
        self._seen |= dict.fromkeys(labelled)
        for name, label in self._matching(list(labelled)).items():
            if isinstance(series := labelled[label], Unreadable):
                raise InputError(f"The position {quoted(name)} cannot be read. {series.reason}")
            if earlier := self._found.get(name):
                raise InputError(
                    f"Both {earlier.provenance.source} and {series.provenance.source} have prices"
                    f" of {quoted(name)}. Give only one of them."
                )
            self._found[name] = series

    def _ids(self, table: Table) -> str | None:
        """The column that tells the series of a stacked table apart."""
        for column in table.columns:
            if column.sort == "text" or column.is_called(vocabulary.ID):
                labels = list(dict.fromkeys(column.text.tolist()))
                if 2 * len(labels) <= len(column.cells):
                    self._seen |= dict.fromkeys(labels)
                    if self._matching(labels):
                        return _title(table, column)
        return None

    def _columns(self, table: Table) -> dict[str, list[Column]]:
        """By each of their labels. In a file of one stock's bars, Low is not the ticker LOW."""
        values = [column for column in table.columns if column.sort in ("number", "missing")]
        bars = sum(column.is_called(_BARS) for column in values) > 2
        found: dict[str, list[Column]] = {}
        for column in values:
            for label in dict.fromkeys([*column.labels, *_prefix(column)] or [column.name]):
                is_field = vocabulary.key(label) in _BARS and not (
                    label.isupper() and column.labels[1:]
                )
                if not (bars and is_field):
                    found.setdefault(label, []).append(column)
        return found

    def _best(self, table: Table, label: str, columns: list[Column]) -> Column:
        """Among a series' open, close and so on: that of `--column`, or else the usual one."""
        wanted = frozenset(map(vocabulary.key, self._options.column)) - {"all"}
        for names in (wanted, *_PREFERRED) if columns[1:] else ():
            if len(found := [column for column in columns if column.is_called(names)]) == 1:
                return found[0]
        if columns[1:]:
            raise InputError(
                f"{table.source} has several columns for {quoted(label)}. Keep one, or say with"
                " --column which holds the prices."
            )
        return columns[0]


def _prefix(column: Column) -> list[str]:
    """The SPY of R's "SPY.Close"."""
    prefix, _, rest = column.name.rpartition(".")
    return [prefix] if prefix and vocabulary.key(rest) in vocabulary.VALUES else []


def _title(table: Table, column: Column) -> str:
    """What selects this column alone."""
    unique = sum(other.name == column.name for other in table.columns) == 1
    return column.name if unique else str(table.columns.index(column) + 1)


def _stem(source: str) -> str:
    file = "" if source.startswith("<") else PurePath(source.removeprefix("sample:")).name
    return re.sub(r"(?i)(\.[a-z]\w{1,6})?(\.(gz|bz2|xz|zip))?$", "", file, count=1)


def _name(series: Series | Unreadable) -> str:
    return series.name if isinstance(series, Unreadable) else series.provenance.name


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if names[_LISTED:] else ""
    return ", ".join(map(quoted, names[:_LISTED])) + more
