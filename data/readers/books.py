"""Read a portfolio: its positions, the series that they name, and their profit."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...core.books.book import Book, Holding
from ...core.books.checks import book_notes, book_warnings, check_book, gathered
from ...core.errors import InputError
from ..options import ReadOptions
from ..series import Provenance, Series
from .containers import open_table
from .holdings import Finder
from .objects import digest, object_table
from .positions import Positions
from .reading import read_table
from .table import Table

NAME = "portfolio"


@dataclass(frozen=True, eq=False)
class Profit(Series):
    """What today's positions would have made on each past day: the series that a run is about."""

    book: Book = field(kw_only=True)
    held: list[Series] = field(kw_only=True)
    """The series of each position, as it was read."""


def read_book(sources: list[str], positions: Positions, options: ReadOptions) -> Profit:
    return _profit((open_table(source, options) for source in sources), positions, options)


def read_book_object(data: object, positions: Positions, options: ReadOptions) -> Profit:
    table = object_table(f"<{type(data).__name__}>", data, options)
    return _profit([(table, digest(table))], positions, options)


def _profit(
    tables: Iterable[tuple[Table, str]], positions: Positions, options: ReadOptions
) -> Profit:
    finder = Finder(list(positions.amounts), options)
    for table, sha256 in tables:
        finder.search(table, partial(read_table, table, sha256))
    found = finder.series(positions.places)
    held = [_held(name, series, len(found) == 1) for name, series in found.items()]
    book = Book.of(
        Holding.of(name, amount, series.returns, series.dates)
        for (name, amount), series in zip(positions.amounts.items(), held, strict=True)
    )
    check_book(book)
    origins = {series.provenance.name: series.provenance for series in held}
    digests = {origin.source: origin.sha256 for origin in origins.values()}
    source, sha256 = next(iter(digests.items()))
    if len(digests) > 1:
        source = f"{len(digests):,} files"
        sha256 = hashlib.sha256("".join(sorted(digests.values())).encode()).hexdigest()
    notes = gathered({name: origin.notes for name, origin in origins.items()})
    warnings = gathered({name: origin.warnings for name, origin in origins.items()})
    notes = [*book_notes(book), *positions.notes, *notes]
    warnings = [*positions.warnings, *book_warnings(book), *warnings]
    origin = Provenance(NAME, source, sha256, "pnl", 0, notes, warnings)
    return Profit(book.profit, book.dates, origin, book=book, held=held)


def _held(name: str, series: Series, alone: bool) -> Series:
    """A series under its position's name, if money can be made from it."""
    origin = series.provenance
    subject = f"{origin.source}, {name}"
    if origin.kind in ("pnl", "loss"):
        raise InputError(f"{subject} is read as money, but a position needs prices or returns.")
    if series.dates is None and origin.dropped and not alone:
        raise InputError(
            f"{subject} has rows without a value and no dates, so its days cannot be matched with"
            " the other series'. Add a column of dates."
        )
    # The portfolio's own note on days without a price replaces those of its series.
    notes = [note for note in origin.notes if not note.endswith("without a value.")]
    if origin.kind == "returns":
        if np.abs(series.returns).max() < 1 and series.returns.std() < 0.1:
            raise InputError(
                f"{subject}: the returns look like fractions, and money depends on their units."
                " Give prices, or pass --kind simple-returns if 0.01 means 1%."
            )
        notes += ["They are taken as percent log returns."]
    return replace(series, provenance=replace(origin, name=name, notes=notes))
