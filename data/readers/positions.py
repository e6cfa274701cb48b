"""Read the amounts of money that a portfolio holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ...core.books.book import MAX_POSITIONS
from ...core.errors import InputError
from ...core.series.vocabulary import ID, key
from ..options import ReadOptions
from .cells import quoted, written_number
from .containers import open_table
from .layout import NoTable
from .numbers import parse_numbers
from .table import Column, Table, as_text

_LARGEST = 1e15
_NAMES = ID | {"instrument", "security", "holding", "code"}
_MONEY = ("marketvalue", "mv", "exposure", "value", "amount", "money", "notional")
_VAGUE = ("position", "positions", "weight", "weights")
_COUNTS = frozenset({"quantity", "qty", "shares", "units", "contracts", "lots", "price"})
_CURRENCY = frozenset({"currency", "ccy"})
_LAYOUT = "Give a row to each position, with its name and its amount of money: AAPL,2000000."


@dataclass
class Positions:
    amounts: dict[str, float] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """Where each was given."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, amount: float, place: str) -> None:
        if not name:
            raise InputError(f"{place}: the position has no name. {_LAYOUT}")
        if name in self.amounts:
            raise InputError(
                f"{quoted(name)} is given twice: {self.places[name]}, and {place}. Give one amount,"
                " their sum if both are held."
            )
        if not (abs(amount) < _LARGEST and (not amount or abs(amount) > 1 / _LARGEST)):
            raise InputError(f"{place}: {amount:g} is no amount of money.")
        if len(self.amounts) == MAX_POSITIONS:
            raise InputError(f"A portfolio can have at most {MAX_POSITIONS:,} positions.")
        self.amounts[name], self.places[name] = amount, place

    def assign(self, text: str) -> None:
        """Add NAME=VALUE."""
        name, _, value = text.rpartition("=")
        number, place = written_number(value.replace("_", "")), f"--positions {quoted(text)}"
        if not number or not number.fits(".") or number.unit == "%":
            raise InputError(f"{place}: write the amount of money in full, as in AAPL=-2500000.")
        self.add(name.strip(), number.value("."), place)

    def read(self, source: str) -> None:
        """Add those of a file: a row for each, or one row under their names."""
        try:
            table = open_table(source, ReadOptions())[0]
        except NoTable:
            raise InputError(f"{source} holds no positions. {_LAYOUT}") from None
        except InputError as error:
            raise InputError(f"--positions takes a file or NAME=VALUE. {error}") from None
        # Whatever the reader took for a title or a total could have been a position.
        if header := next((note for note in table.notes if note.startswith("The header")), None):
            raise InputError(f"{source}: {header} Does a position there lack its amount? {_LAYOUT}")
        skipped = [note for note in table.notes if note.startswith("Skipped")]
        self.warnings += [f"{source}: {text}" for text in (*skipped, *table.warnings)]
        for row, name, amount in self._rows(table):
            self.add(name, amount, f"{source}, {table.place(row)}")

    def _rows(self, table: Table) -> Iterator[tuple[int, str, float]]:
        filled = [column for column in table.columns if column.sample and column.sort != "date"]
        names = next((column for column in filled if column.is_called(_NAMES)), None)
        names = names or next((column for column in filled if column.sort == "text"), None)
        if not names and table.headed and len(table.lines) == 1:
            for column in table.columns:
                if column.labels and column.sort != "date":
                    yield 0, column.name, _amounts(table, column)[0]
            return
        if len(filled) < 2:
            raise InputError(f"{table.source} needs a column of names and one of money. {_LAYOUT}")
        names = names or filled[0]
        money = _money(table, [column for column in filled if column is not names])
        amounts = _amounts(table, money)
        _check_sides(table, [c for c in filled if c not in (names, money)], amounts)
        if table.headed:
            used = f"{table.source}: the names are in {names.name}, and the money in {money.name}."
            if names.is_called(_NAMES) or money.mentions(frozenset(_MONEY + _VAGUE)):
                self.notes.append(used)
            else:
                self.warnings.append(f"{used} Check that this header is not itself a position.")
        for column in filled:
            if column.is_called(_CURRENCY) and len(set(column.text.tolist())) > 1:
                self.warnings.append(
                    f"{table.source} names several currencies, but nothing is converted. Amounts"
                    " and prices must all be in one."
                )
        for row, amount in enumerate(amounts):
            yield row, as_text(names.cells[row]), amount


def _money(table: Table, columns: list[Column]) -> Column:
    numeric = [column for column in columns if column.sort == "number"] or columns
    free = [c for c in numeric if not c.mentions(_COUNTS)]
    free = [c for c in free if c.labels] or free
    if not free:
        raise InputError(
            f"{table.source}: {numeric[0].name} is no amount of money. Add a column called value,"
            " with the number held times the price."
        )
    for word in (*_MONEY, *_VAGUE):
        if len(found := [column for column in free if column.is_called(frozenset([word]))]) == 1:
            return found[0]
    if len(free) > 1:
        raise InputError(
            f"{table.source} has several columns of numbers:"
            f" {', '.join(quoted(column.name) for column in free)}. Call that of the money value."
        )
    return free[0]


def _amounts(table: Table, column: Column) -> list[float]:
    numbers = parse_numbers(table, column, None)
    if numbers.percent:
        raise table.fault(0, column, "a percentage. Give amounts of money.")
    amounts = []
    for row, cell in enumerate(column.cells):  # Here -9999 is money, and no code for a gap.
        number = written_number(as_text(cell))
        decimal = "." if isinstance(cell, float) else numbers.decimal
        if not number or not number.fits(decimal):
            raise table.fault(row, column, "which is no amount of money. Fix or remove the row.")
        amounts.append(number.value(decimal))
    return amounts


def _check_sides(table: Table, others: list[Column], amounts: list[float]) -> None:
    for column in others:
        sides = [key(text) for text in column.text.tolist()]
        if set(sides) <= {"long", "short", "buy", "sell", "l", "s", "b", ""}:
            for row, side in enumerate(sides):
                if side in ("short", "sell", "s") and amounts[row] > 0:
                    raise table.fault(row, column, "but the amount is positive. Make it negative.")
