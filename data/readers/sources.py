"""The table of a job's input and those joined to it, and which of them has a column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Self

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.series.vocabulary import ID, key
from ..options import ReadOptions
from . import limits
from .columns import choose_columns, columns_called, find_column, several_columns, unknown_column
from .containers import open_table
from .numbers import parse_numbers
from .returns import Values
from .table import Column, Rows, Table
from .timeline import Timeline, find_timelines

_LAYOUT = ("sheet", "date_column", "date_format", "decimal", "encoding")


@dataclass(frozen=True, eq=False)
class Source:
    """A table, with the dates of each column and the ids of its rows."""

    table: Table
    sha256: str
    options: ReadOptions
    ids: Column | None
    timelines: dict[Column, Timeline | None]

    @classmethod
    def of(cls, table: Table, sha256: str, options: ReadOptions) -> Self:
        ids = None if options.by is None else find_column(table, options.by, "--by")
        return cls(table, sha256, options, ids, find_timelines(table, options, ids))

    @cached_property
    def dated(self) -> list[Timeline]:
        return [timeline for timeline in dict.fromkeys(self.timelines.values()) if timeline]

    @cached_property
    def taken(self) -> list[Column]:
        """The columns of dates and of ids."""
        return [*(column for line in self.dated for column in line.used), *filter(None, [self.ids])]

    @property
    def stem(self) -> str:
        return _stem(self.table.source)

    def choose(self, wanted: list[str], beside: Sequence[Column] = ()) -> list[Column]:
        """The columns of these names, or else the obvious one. Those `beside` are no series."""
        dates = self.dated[0].dates.local if len(self.dated) == 1 else None
        own = [column for column in beside if column in self.timelines]
        return choose_columns(self.table, wanted, self.taken, own, dates, self.options.kind)

    def values(self, column: Column) -> Values:
        numbers = parse_numbers(self.table, column, self.options.decimal_mark)
        timeline = self.timelines[column]
        return Values(self.table, self.sha256, timeline, column, numbers, self.options, self.groups)

    @cached_property
    def groups(self) -> dict[str, Rows]:
        """The rows of each id, in the order in which the ids first appear. Without ids, of ""."""
        table, ids = self.table, self.ids
        if ids is None:
            for column in table.columns:
                if column.is_called(ID) and 1 < len(set(column.sample)) <= len(column.sample) / 5:
                    table.warnings.append(
                        f"{column.name} has several values, but all rows are read as one series."
                        f" To split them, pass --by {column.name}."
                    )
            return {"": np.arange(len(table.lines))}
        names = ids.cells if ids.cells.dtype.kind == "T" else ids.text
        if (blank := names == "").any():
            raise table.fault(int(blank.argmax()), ids, "so the row has no series. Fill it in.")
        codes, labels = pd.factorize(names.astype(object))
        limits.check(table.source, len(labels), limits.MAX_SERIES, "series")
        rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return dict(zip(labels, rows, strict=True))


def open_joined(name: str, options: ReadOptions) -> Source:
    """A file of --join. The options that describe a layout are the input's, and so come last."""
    try:
        return _open_joined(name, options.model_copy(update=dict.fromkeys(_LAYOUT)))
    except InputError:
        for option in _LAYOUT:
            others = dict.fromkeys(set(_LAYOUT) - {option})
            with suppress(InputError):
                if getattr(options, option):
                    return _open_joined(name, options.model_copy(update=others))
        raise


def _open_joined(name: str, options: ReadOptions) -> Source:
    table, sha256 = open_table(name, options)
    table = with_values(table)
    by = options.by if options.by and columns_called(table, options.by, numbered=False) else None
    source = Source.of(table, sha256, options.model_copy(update={"by": by, "order": None}))
    if not source.dated:
        raise InputError(f"{name} has no dates, so --join cannot match its rows. Add them.")
    return source


def with_values(table: Table) -> Table:
    """A list of dates is the dummy of those days."""
    if all(column.sort != "number" for column in table.columns) or len(table.columns) == 1:
        table.columns.append(Column(_stem(table.source), np.ones(len(table.lines))))
    return table


def _stem(source: str) -> str:
    name = source.removeprefix("sample:").replace("\\", "/")
    return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", name)).stem


def locate(sources: list[Source], name: str, option: str) -> tuple[Source, Column]:
    """The one column of this name. FILE.COLUMN names that of a file, and FILE its obvious one."""
    main, *joined = sources
    found = [(s, c) for s in sources for c in columns_called(s.table, name, s is main)]
    if len(found) > 1 and found[0][0] is main and joined:
        with suppress(InputError):  # Both files have a close, and the input's is the series.
            probe = replace(main, table=replace(main.table, notes=[], warnings=[]))
            series = probe.choose(main.options.column)
            found = [(s, c) for s, c in found if c not in series] or found
    for source in () if found or not joined else sources:
        if name.casefold().startswith(prefix := f"{source.stem.casefold()}."):
            found += [(source, c) for c in columns_called(source.table, name[len(prefix) :])]
        elif source is not main and key(name) == key(source.stem):
            found += [(source, column) for column in source.choose([])]
    if not found:
        raise unknown_column(name, [source.table for source in sources])
    source, column = found[0]
    if any(other is not source for other, _ in found):
        names = " or ".join(f"{source.stem}.{column.name}" for source, column in found)
        raise InputError(f"Several files have a column {name}. Give {option} as {names}.")
    if len(found) > 1:
        raise several_columns(source.table, name, [column for _, column in found], option)
    return source, column
