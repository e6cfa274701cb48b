"""Days that recur with a higher variance: a scan over cycles, and over the days of each.

A cell is one phase of one cycle, such as the first Friday of the month or every 63rd return from
the 12th on. A window is a few neighbouring cells, for an event whose date moves a little. Each
window's sum of marks gives a p-value, and the statistic is minus the logarithm of the smallest
after a weighted Bonferroni correction.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from ...arrays import Floats
from ...kernels.compiled import helper, kernel
from ...kernels.lanes import LANES
from ...series.calendar import MONTHLY, days_of_month
from ...series.sample import Dates

Kind = Literal["month", "quarter", "returns"]

LONGEST = 130
"""Of the cycles that are counted in returns: half a year of trading days."""
FEWEST_TURNS = 7

_QUARTER = 66  # Working days.
_QUARTERLY = range(60, 67)  # Returns in a quarter, with and without holidays.
_WIDTHS = 1, 3, 5, 9


class Scan(NamedTuple):
    """All windows of one width in one cycle, whose cells begin at `first`."""

    kind: Kind
    first: int
    length: int
    width: int


@dataclass(frozen=True, eq=False)
class Cycles:
    """The cells of the cycles of 1, 2, ..., `longest` returns come first, and then the dates'."""

    longest: int
    dated: NDArray[np.intp]
    """Each residual's cells among those of the dates, or -1."""
    scans: list[Scan]
    penalties: Floats
    """For each scan, the logarithm of its Bonferroni factor."""
    table: NDArray[np.intp]
    """`scans` for the kernel."""
    counts: Floats
    """The residuals in each window, scan after scan."""

    @classmethod
    def of(cls, n: int, days: Dates | None) -> Self:
        """`days` are the residuals' dates, if they are daily or finer.

        The month, the quarter, cycles near a quarter's length and all others share the level
        equally, so that the many unlikely cycles cost the likely ones little.
        """
        longest = max(min(LONGEST, n // FEWEST_TURNS), 2)
        lengths, first = range(2, longest + 1), _first(longest + 1)
        quarterly = [length for length in lengths if length in _QUARTERLY]
        groups = [
            [Scan("returns", _first(k), k, 1) for k in lengths if k not in quarterly],
            [Scan("returns", _first(k), k, width) for k in quarterly for width in _WIDTHS],
        ]
        dated = np.zeros((n, 0), np.intp)
        if days is not None:
            dated = np.column_stack([days_of_month(days), len(MONTHLY) + day_of_quarter(days)])
            months = len(np.unique(days.astype("datetime64[M]")))
            if months >= FEWEST_TURNS:
                groups.append([Scan("month", first, len(MONTHLY), 1)])
            if months >= 3 * FEWEST_TURNS:
                groups.append([Scan("quarter", first + len(MONTHLY), _QUARTER, w) for w in _WIDTHS])
        groups = [group for group in groups if group]
        scans = [scan for group in groups for scan in group]
        # Windows overlap, so that they count for fewer tests than there are.
        tests = [sum(s.length / np.sqrt(s.width) for s in group) for group in groups]
        penalties = np.log(len(groups) * np.repeat(tests, list(map(len, groups))))
        table = np.array([scan[1:] for scan in scans], np.intp)
        ones = _fold(np.ones((n, LANES), np.float32), longest, dated)
        return cls(
            longest, dated, scans, penalties, table, _windows(ones, table)[:, 0].astype(float)
        )

    def scan(self, marks: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """For each scan (rows) and lane: minus the log of its corrected p-value, and its window."""
        standard, skewness = _standardised(marks)
        sums = _windows(_fold(standard, self.longest, self.dated), self.table)
        ratios, places, counts = _largest(sums, self.counts, self.table, len(marks))
        # A sum of few marks is skewed, like a gamma variable (Wilson and Hilferty 1931).
        skew = np.maximum(skewness, 0.1) / np.sqrt(counts)
        normal = 6 / skew * (np.cbrt(1 + skew * ratios / 2) - 1) + skew / 6
        return -log_ndtr(-normal) - self.penalties[:, None], places

    def phases(self, scan: Scan) -> NDArray[np.intp]:
        """Each residual's cells of that cycle, in columns. Other values stand for none."""
        if scan.kind == "returns":
            return np.arange(len(self.dated))[:, None] % scan.length
        return self.dated - (scan.first - _first(self.longest + 1))

    def members(self, scan: Scan, place: int) -> NDArray[np.bool_]:
        """The residuals in the window that begins at that cell."""
        cells = (place + np.arange(scan.width)) % scan.length
        return np.asarray(np.isin(self.phases(scan), cells).any(axis=1))


def day_of_quarter(dates: Dates) -> NDArray[np.intp]:
    """The working days of its calendar quarter before each date."""
    months = dates.astype("datetime64[M]")
    first = (months - months.astype(np.int64) % 3).astype("datetime64[D]")
    before = np.busday_count(first, dates.astype("datetime64[D]"))
    return np.minimum(before, _QUARTER - 1).astype(np.intp)


def _first(length: int) -> int:
    return length * (length - 1) // 2


_DATED_CELLS = len(MONTHLY) + _QUARTER


@kernel
def _standardised(marks: Floats) -> tuple[NDArray[np.float32], Floats]:
    """With each lane's skewness. Single precision halves the time of the sums."""
    n, (mean, second, third) = len(marks), np.zeros((3, LANES))
    for t in range(n):
        for lane in range(LANES):
            mean[lane] += marks[t, lane]
    mean /= n
    standard = np.empty((n, LANES), np.float32)
    for t in range(n):
        for lane in range(LANES):
            deviation = marks[t, lane] - mean[lane]
            second[lane] += deviation * deviation
            third[lane] += deviation * deviation * deviation
    scale = 1 / np.sqrt(second / n + 1e-20)
    for t in range(n):
        for lane in range(LANES):
            standard[t, lane] = (marks[t, lane] - mean[lane]) * scale[lane]
    return standard, third / n * scale**3


@kernel
def _fold(
    values: NDArray[np.float32], longest: int, dated: NDArray[np.intp]
) -> NDArray[np.float32]:
    """The sum in each cell. A short cycle is folded from that of twice its length."""
    first_dated = longest * (longest + 1) // 2
    sums = np.zeros((first_dated + _DATED_CELLS, LANES), np.float32)
    for length in range(longest, 1, -1):
        first, double = length * (length - 1) // 2, length * (2 * length - 1)
        source = values if 2 * length > longest else sums[double : double + 2 * length]
        for start in range(0, len(source), length):
            _add(sums[first : first + length], source[start : start + length])
    for t in range(len(dated)):
        for cell in dated[t]:
            if cell >= 0:
                for lane in range(LANES):
                    sums[first_dated + cell, lane] += values[t, lane]
    return sums


@kernel
def _windows(sums: NDArray[np.float32], table: NDArray[np.intp]) -> NDArray[np.float32]:
    """The sum in each window, scan after scan. Windows wrap around their cycle."""
    windows, row = np.zeros((table[:, 1].sum(), LANES), np.float32), 0
    for first, length, width in table:
        for shift in range(width):
            _add(windows[row:], sums[first + shift : first + length])
            _add(windows[row + length - shift :], sums[first : first + shift])
        row += length
    return windows


@helper
def _add(sums: NDArray[np.float32], values: NDArray[np.float32]) -> None:
    """To the leading rows, in one flat loop that the compiler vectorises."""
    flat, added = sums.ravel(), values.ravel()
    for i in range(len(added)):
        flat[i] += added[i]


@kernel
def _largest(
    sums: NDArray[np.float32], counts: Floats, table: NDArray[np.intp], n: int
) -> tuple[Floats, NDArray[np.intp], Floats]:
    """Each scan's largest t-ratio, or 0, with the place of its window and the residuals in it."""
    shape, row = (len(table), LANES), 0
    ratios, places, sizes = np.zeros(shape), np.zeros(shape, np.intp), np.ones(shape)
    for scan in range(len(table)):
        for place in range(table[scan, 1]):
            count = counts[row]
            if FEWEST_TURNS <= count < n:
                weight = 1 / np.sqrt(count * (1 - count / n))
                for lane in range(LANES):
                    ratio = sums[row, lane] * weight
                    if ratio > ratios[scan, lane]:
                        ratios[scan, lane], places[scan, lane] = ratio, place
                        sizes[scan, lane] = count
            row += 1
    return ratios, places, sizes
