"""From some rows of one column to a series of returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.presentation.formatting import some
from ...core.series.clock import is_daily
from ...core.series.data_warnings import moment, suspicions
from ..options import Kind, ReadOptions
from ..series import Provenance, Series
from .alignment import Dated, bridged, exactly
from .numbers import Numbers
from .ordering import in_stated_order, in_time_order, inside
from .prices_or_returns import infer_kind, is_persistent, sign_remark
from .table import Cells, Column, Rows, Table, as_text, counted
from .timeline import Timeline

_CONVERSIONS = {
    "prices": "Read as prices{}: returns are 100 x log differences.",
    "returns": "Read as returns{} and used as given.",
    "simple-returns": "Read as simple returns{}: returns are 100 x log(1 + r).",
    "pnl": "Read as profit and loss{}, in money, and used as given.",
    "loss": "Read as losses{}: the sign is turned, so that the risk is that of large values.",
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
    groups: dict[str, Rows]

    def series(
        self,
        name: str,
        label: str,
        others: "dict[str, Values]",
        regressors: set[str],
        forecasts: Sequence[str] = (),
    ) -> Series:
        """That of the id `label`. Those of the `others` that are `regressors` bridge their gaps."""
        options, values, group = self.options, self.numbers.values, self.groups[label]
        notes, warnings = [*self.table.notes, *self.numbers.notes], list(self.table.warnings)
        table = replace(self.table, notes=notes, warnings=warnings)  # To collect this series' own.
        subject = f"{table.source}: {name}"
        filled = self._filled(group)
        if not filled.any():
            raise InputError(f"{subject} has no values.")
        beside = [other for other in others.values() if other.timeline is self.timeline]
        rows, stamps = self._ordered(table, group[filled], beside)
        kept = np.ones(len(rows), bool) if stamps is None else inside(options, stamps)
        if stamps is not None and not kept.any():
            first, last = stamps[[0, -1]].astype("M8[D]")
            raise InputError(
                f"{subject} runs from {first} to {last}, so --start and --end leave nothing."
            )
        self._check_cells(rows[kept])
        sound = values[rows][np.isfinite(values[rows])]
        kind = options.kind or infer_kind(subject, table, self.column, sound, self.numbers.percent)
        if kind == "prices" and not kept[0]:
            kept[kept.argmax() - 1] = True  # The first return needs the price before it.
            self._check_cells(rows[kept][:1])
        rows, stamps = rows[kept], None if stamps is None else stamps[kept]
        returns = self._convert(rows, stamps, kind)
        if not len(returns):
            raise InputError(f"{subject} has only one price, so there is no return.")
        notes.insert(0, _CONVERSIONS[kind].format("" if options.kind else " (inferred)"))
        if remark := sign_remark(self.column, kind, bool(options.kind)):
            (warnings if options.kind else notes).insert(1, remark)
        if options.by is not None:
            notes.insert(1, f"Values are from the column {self.column.name}.")
        dropped = self._note_missing(notes, group[~filled])
        skipped = len(rows) - len(returns)
        dates = None if stamps is None else stamps[skipped:]

        def place(t: int) -> str:
            return table.place(rows[t + skipped]) if dates is None else moment(dates[t])

        warnings += suspicions(returns, stamps, place, kind == "prices")
        if kind == "prices" and len(sound) >= 100 and not is_persistent(sound):
            warnings.append(
                "The values are read as prices, but do not wander as prices do. Check that they"
                " are the prices of one series, in time order."
            )
        columns, used, empty = {}, rows[skipped:], group[~filled]
        forecast = np.zeros(len(empty), bool)  # Whether each empty row has one.
        for term, other in others.items():
            if other in beside:
                columns[term] = other.on(used)
                forecast |= np.isfinite(other.numbers.values[empty]) & (term in forecasts)
                continue
            own, wanted = other._dated(label, self, used, dates, table)
            if term in regressors and other.table is not self.table:
                columns[term] = bridged(own, wanted, table, options.resample)
            else:
                columns[term] = exactly(own, wanted, table)
            if term in forecasts and self.timeline and len(empty):
                days = self.timeline.dates.local[empty].astype("M8[D]")
                forecast |= np.isin(days, own.stamps.astype("M8[D]"))
        holes = self._holes(table, empty[forecast], used, dates)
        notes, warnings = list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
        origin = Provenance(name, table.source, self.sha256, kind, dropped, notes, warnings)
        return Series(returns, dates, origin, columns, holes)

    def _holes(self, table: Table, rows: Rows, used: Rows, dates: Cells | None) -> list[int]:
        if not len(rows):
            return []
        if dates is None or self.timeline is None:
            places = (np.sign(used[-1] - used[0]) * used).searchsorted(
                np.sign(used[-1] - used[0]) * rows
            )
        else:
            rows = rows[inside(self.options, self.timeline.dates.local[rows])]
            places = dates.searchsorted(self.timeline.dates.local[rows])
        inner = places > 0
        if (inner & (places < len(used))).any() or np.sum(places == len(used)) > 1:
            table.warnings.append(
                f"{self.column.name} is missing on {counted(int(inner.sum()), 'day')} with a"
                f" forecast: {some(list(map(table.place, rows[inner])))}. They are not judged."
            )
        return sorted(places[inner].tolist())

    def on(self, rows: Rows) -> Floats:
        self._check_cells(rows)
        return self.numbers.values[rows]

    def _dated(
        self, label: str, series: "Values", used: Rows, dates: Cells | None, remarks: Table
    ) -> tuple[Dated, Cells]:
        """This column, which has dates of its own, and those of a series on the same clock."""
        table, name = replace(self.table, notes=[], warnings=[]), self.column.name
        group = self.groups.get(label, self.groups.get("", used[:0]))
        if not (filled := self._filled(group)).any():
            raise InputError(f"{table.source} has no value of {name}{label and f' for {label}'}.")
        rows, stamps = self._ordered(table, group[filled], [])
        if dates is None or stamps is None or not (self.timeline and series.timeline):
            raise InputError(f"{table.source}: {name} cannot be matched by date.")
        remarks.warnings.extend(f"In {table.source}: {text}" for text in table.warnings)
        theirs, ours = self.timeline.dates.utc, series.timeline.dates.utc
        if not (theirs is None or ours is None or is_daily(dates) or is_daily(stamps)):
            stamps, dates = theirs[rows], ours[used]  # Two zones share only the instant.
        days = stamps.astype("M8[D]")
        first, last = dates[[0, -1]].astype("M8[D]")
        start = max(int(np.searchsorted(days, first)) - 2, 0)
        self._check_cells(rows[start : np.searchsorted(days, last, side="right")])
        sound = np.isfinite(self.numbers.values[rows])
        if not sound.any():
            self._check_cells(rows)
        return Dated(table.source, name, stamps[sound], self.numbers.values[rows[sound]]), dates

    def _filled(self, rows: Rows) -> Cells:
        return np.asarray(~np.isnan(self.numbers.values[rows]) | self.numbers.stray[rows])

    def _ordered(
        self, table: Table, rows: Rows, beside: "list[Values]"
    ) -> tuple[Rows, Cells | None]:
        if self.timeline is None:
            return in_stated_order(table, self.options, rows), None
        values = [each.numbers.values for each in (self, *beside)]
        return in_time_order(table, self.options, self.timeline, rows, values)

    def _note_missing(self, notes: list[str], empty: Rows) -> int:
        if self.timeline:
            empty = empty[inside(self.options, self.timeline.dates.local[empty])]
        if len(empty):
            coded = self.column.cells[empty[self.numbers.coded[empty]]]
            codes = sorted({f"{c:.7g}" if isinstance(c, float) else c for c in coded.tolist()})
            marked = f", taking {' and '.join(codes[:5])} as missing" if codes else ""
            notes.append(f"Dropped {counted(len(empty), 'row')} without a value{marked}.")
        return len(empty)

    def _check_cells(self, rows: Rows) -> None:
        if len(stray := rows[self.numbers.stray[rows]]):
            reason = self.numbers.complaint(as_text(self.column.cells[stray.min()]))
            self._refuse(stray, reason)
        infinite = np.isinf(self.numbers.values[rows])
        self._refuse(rows[infinite], "which is not finite. Fix or remove the row.")

    def _convert(self, rows: Rows, stamps: Cells | None, kind: Kind) -> Floats:
        values = self.numbers.values[rows]
        if kind == "prices":
            if (bad := values <= 0).any():
                self._refuse(rows[bad], f"so no log return exists. {_advice(bad, stamps)}")
            return 100 * np.diff(np.log(values))
        if kind == "simple-returns":
            values = values / 100 if self.numbers.percent else values
            self._refuse(rows[values <= -1], "a loss of 100% or more. Are these fractions?")
            return 100 * np.log1p(values)
        return 0.0 - values if kind == "loss" else values

    def _refuse(self, rows: Rows, reason: str) -> None:
        if len(rows):
            others = np.sort(rows)[1:]
            lines = ", ".join(map(str, self.table.lines[others[:5]]))
            more = f" and {len(others) - 5:,} more" if len(others) > 5 else ""
            also = f" Likewise {self.table.unit} {lines}{more}." if len(others) else ""
            raise self.table.fault(rows.min(), self.column, reason + also)


def _advice(bad: Cells, stamps: Cells | None) -> str:
    """What to do about prices that are not positive."""
    if bad.sum() > max(1, 0.05 * len(bad)):
        return "Use a column of prices that are all positive, or compute the returns yourself."
    if stamps is None:
        return "Fix or remove the row."
    edges = np.r_[-1, np.flatnonzero(bad), len(bad)]
    before, after = edges[np.diff(edges).argmax() :][:2]
    days, window = stamps.astype("M8[D]"), []
    if before >= 0:  # The first positive price only serves the return that follows it.
        window += [f"--start {day}" for day in days[days > days[min(before + 1, len(bad) - 1)]][:1]]
    if after < len(bad):
        window += [f"--end {day}" for day in days[days < days[after]][-1:]]
    keep = f", or keep to the longest run of positive prices with {' '.join(window)}"
    return f"Fix the row{keep if window else ''}."
