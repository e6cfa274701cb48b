"""From some rows of one column to a series of returns."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.data_warnings import moment, suspicions
from ...core.errors import InputError
from ..options import Kind, ReadOptions
from ..series import Provenance, Series
from .cells import quoted, sort_of
from .numbers import Numbers
from .prices_or_returns import infer_kind
from .table import Cells, Column, Mask, Rows, Table, as_text, counted
from .timeline import Timeline
from .vocabulary import ID

_CONVERSIONS = {
    "prices": "Read as prices{}: returns are 100 x log differences.",
    "returns": "Read as returns{} and used as given.",
    "simple-returns": "Read as simple returns{}: returns are 100 x log(1 + r).",
}


@dataclass(frozen=True, eq=False)
class Values:
    """One column of values with all that its series share."""

    table: Table
    sha256: str
    timeline: Timeline | None
    column: Column
    numbers: Numbers
    options: ReadOptions

    def series(self, name: str, rows: Rows, regressors: "dict[str, Values]") -> Series:
        table, options, values = self.table, self.options, self.numbers.values
        subject = f"{table.source}: {name}"
        notes, warnings = [*table.notes, *self.numbers.notes], list(table.warnings)
        filled = ~np.isnan(values[rows]) | self.numbers.stray[rows]
        rows, empty = rows[filled], rows[~filled]
        if not len(rows):
            raise InputError(f"{subject} has no values.")
        stamps = None
        if self.timeline:
            notes += self.timeline.dates.notes
            rows, stamps = self._in_time_order(self.timeline, rows, notes, warnings)
        inside = self._inside(stamps, len(rows))
        if not inside.any():
            assert stamps is not None
            first, last = stamps[[0, -1]].astype("M8[D]")
            raise InputError(
                f"{subject} runs from {first} to {last}, so --start and --end leave nothing."
            )
        self._check_cells(rows[inside])
        sound = values[rows][np.isfinite(values[rows])]
        kind = options.kind or infer_kind(subject, self.column, sound, self.numbers.percent)
        if kind == "prices" and not inside[0]:
            inside[inside.argmax() - 1] = True  # The first return needs the price before it.
            self._check_cells(rows[inside][:1])
        rows, stamps = rows[inside], None if stamps is None else stamps[inside]
        returns = self._convert(rows, kind)
        if not len(returns):
            raise InputError(f"{subject} has only one price, so there is no return.")
        notes.insert(0, _CONVERSIONS[kind].format("" if options.kind else " (inferred)"))
        if options.by is not None:
            notes.insert(1, f"Values are from the column {self.column.name}.")
        if self.timeline:
            empty = empty[self._inside(self.timeline.dates.local[empty], len(empty))]
        if len(empty):
            notes.append(f"Dropped {counted(len(empty), 'row')} without a value.")
        skipped = len(rows) - len(returns)
        dates = None if stamps is None else stamps[skipped:]

        def place(t: int) -> str:
            return table.place(rows[t + skipped]) if dates is None else moment(dates[t])

        warnings += suspicions(returns, stamps, place, kind == "prices")
        origin = Provenance(name, table.source, self.sha256, kind, len(empty), notes, warnings)
        columns = {label: other.on(rows[skipped:]) for label, other in regressors.items()}
        return Series(returns, dates, origin, columns)

    def on(self, rows: Rows) -> Floats:
        self._check_cells(rows)
        return self.numbers.values[rows]

    def _in_time_order(
        self, timeline: Timeline, rows: Rows, notes: list[str], warnings: list[str]
    ) -> tuple[Rows, Cells]:
        dates, form = timeline.dates, self.options.date_format
        if (undated := np.isnat(dates.local[rows])).any():
            fault = f"does not match --date-format {form}." if form else "is not a date."
            advice = "Fix the row" + ("." if form else ", or pass --date-format or --date-column.")
            raise self.table.fault(rows[undated][0], timeline.shown, f"which {fault} {advice}")
        instants = dates.local if dates.utc is None else dates.utc
        steps = np.diff(instants[rows]).astype(np.int64)
        if not (steps > 0).all():
            newest_first = (steps < 0).sum() > (steps > 0).sum()
            astray = rows[1:][steps > 0 if newest_first else steps < 0]
            rows = rows[np.argsort(instants[rows], kind="stable")]
            self._check_repeats(timeline, rows, instants[rows])
            if len(astray):
                warnings.append(
                    f"The rows were not in time order, first at {self.table.place(astray[0])}"
                    f" ({moment(dates.local[astray[0]])}), and were sorted. Is that date right?"
                )
            else:
                notes.append("The rows were newest first, and were reversed.")
        if dates.utc is None:
            return rows, dates.local[rows]
        # Local time keeps each trading day on its own date, but repeats an hour in autumn.
        if (np.diff(dates.local[rows]).astype(np.int64) > 0).all():
            notes.append("Times are kept in the time zone in which they are given.")
            return rows, dates.local[rows]
        notes.append("Times are converted to UTC.")
        return rows, dates.utc[rows]

    def _check_repeats(self, timeline: Timeline, rows: Rows, instants: Cells) -> None:
        inside = self._inside(timeline.dates.local[rows], len(rows))
        repeats = np.flatnonzero((instants[1:] == instants[:-1]) & inside[1:])
        if not len(repeats):
            return
        first, second = rows[repeats[0] : repeats[0] + 2]
        advice = "Remove one of the rows."
        if self.options.by is None:
            pairs = {c: set(map(as_text, c.cells[[first, second]])) for c in self.table.columns}
            differing = [
                column
                for column, cells in pairs.items()
                if len(cells) > 1 and (column.is_called(ID) or "text" in map(sort_of, cells))
            ]
            advice = (
                "If the table holds several series, pass --by"
                f" {quoted(differing[0].name) if differing else 'with the column of their ids'}."
                " Otherwise remove one of the rows."
            )
        reason = f"a repeated date: see {self.table.place(first)}. {advice}"
        raise self.table.fault(second, timeline.shown, reason)

    def _inside(self, stamps: Cells | None, count: int) -> Mask:
        start, end = self.options.start, self.options.end
        inside = np.ones(count, bool)
        if stamps is not None and start:
            inside &= stamps >= np.datetime64(start)
        if stamps is not None and end:
            inside &= stamps < np.datetime64(end) + np.timedelta64(1, "D")
        return inside

    def _check_cells(self, rows: Rows) -> None:
        if len(stray := rows[self.numbers.stray[rows]]):
            reason = self.numbers.complaint(as_text(self.column.cells[stray.min()]))
            self._refuse(stray, reason)
        infinite = np.isinf(self.numbers.values[rows])
        self._refuse(rows[infinite], "which is not finite. Fix or remove the row.")

    def _convert(self, rows: Rows, kind: Kind) -> Floats:
        values = self.numbers.values[rows]
        if kind == "prices":
            advice = "so no log return exists. Fix the row, or pass --kind returns."
            self._refuse(rows[values <= 0], advice)
            return 100 * np.diff(np.log(values))
        if kind == "simple-returns":
            values = values / 100 if self.numbers.percent else values
            self._refuse(rows[values <= -1], "a loss of 100% or more. Are these fractions?")
            return 100 * np.log1p(values)
        return values

    def _refuse(self, rows: Rows, reason: str) -> None:
        if len(rows):
            others = np.sort(rows)[1:]
            lines = ", ".join(map(str, self.table.lines[others[:5]]))
            more = f" and {len(others) - 5:,} more" if len(others) > 5 else ""
            also = f" Likewise {self.table.unit} {lines}{more}." if len(others) else ""
            raise self.table.fault(rows.min(), self.column, reason + also)
