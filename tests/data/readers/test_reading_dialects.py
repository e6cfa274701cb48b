"""A series written in a random dialect reads back as the same dates and returns, to the bit."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

GERMAN = ["Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sep", "Okt", "Nov", "Dez"]
PATTERNS = (
    "%Y-%m-%d|%Y/%m/%d|%Y.%m.%d|%Y%m%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d.%m.%y|%m/%d/%y|%d-%b-%y"
    "|%d%b%Y|%b %d, %Y|%A, %d %B %Y|%Y-%m-%d 00:00:00|%Y-%m-%dT00:00:00Z"
    "|%Y-%m-%d 00:00:00+09:00|%m/%d/%Y 12:00 AM"
)
DATES = [
    *(lambda day, pattern=pattern: day.strftime(pattern) for pattern in PATTERNS.split("|")),
    lambda day: f"{day.month}/{day.day}/{day.year}",
    lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}",
    lambda day: str((day - datetime(1899, 12, 30)).days),
    lambda day: str(int(day.replace(tzinfo=UTC).timestamp())),
    lambda day: str(1000 * int(day.replace(tzinfo=UTC).timestamp())),
]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\N{NO-BREAK SPACE}")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]


def dialect(pick, days, values, prices):
    encoding, (decimal, thousands) = pick.choice(ENCODINGS), pick.choice(MARKS)
    unit = pick.choice(["{}", "{}", "${}", "{} €"] if prices else ["{}", "{}%", "{} %"])
    minus = pick.choice(["-", "\N{MINUS SIGN}"]) if encoding != "cp1252" else "-"
    marks = str.maketrans({".": decimal, ",": thousands, "-": minus})
    spell, gap = pick.choice(DATES), pick.choice(["", "null", ".", "N/A", "#N/A"])
    rows = [
        [spell(day), gap if np.isnan(value) else unit.format(f"{value:,.4f}".translate(marks))]
        for day, value in zip(days, values, strict=True)
    ]
    names = ["Close", " CLOSE ", "Clôture", "Adj Close"] if prices else ["Return", "ret", "Rendite"]
    header = [[pick.choice(["Date", "DATE", "Datum", ""]), pick.choice(names)]]
    if pick.random() < 0.5:
        header[0].insert(1, "Volume")
        for row in rows:
            row.insert(1, str(pick.randrange(10**6)))
    elif pick.random() < 0.3:
        header = []
    if header and pick.random() < 0.2:
        header.append(["", *["EUR"] * (len(header[0]) - 1)])
    if pick.random() < 0.5:
        rows.reverse()
    if pick.random() < 0.3:
        rows.insert(pick.randrange(len(rows)), [])
    title = pick.choice([[], [["Daily history, 2 January 2021"], []], [["Rows", "60"], []]])
    footer = pick.choice([[], [[], ["Source: a bank, Zürich; 2021"]], [["© 2021 A Bank"]]])
    trailing = [""] * pick.choice([0, 0, 1, 2])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick.choice(",;\t|"),
        lineterminator=pick.choice(["\n", "\r\n", "\r"]),
        quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(row + trailing for row in title + header + rows + footer)
    content = text.getvalue().encode(encoding)
    return gzip.compress(content) if pick.random() < 0.2 else content


@pytest.mark.parametrize("seed", range(200))
def test_random_dialect(tmp_path, seed):
    pick, rng = random.Random(seed), np.random.default_rng(seed)
    start = datetime(1975, 1, 1) + timedelta(pick.randrange(18_000))
    days = [start + timedelta(int(offset)) for offset in np.cumsum(rng.choice([1, 1, 3], 60))]
    shocks, prices = rng.standard_normal(60), pick.random() < 0.7
    level = pick.choice([1.3, 25, 1000, 40_000]) * np.exp(np.cumsum(shocks) / 100)
    values = np.array([float(f"{value:.4f}") for value in (level if prices else shocks)])
    values[rng.integers(60, size=2)] = np.nan
    (tmp_path / "data").write_bytes(dialect(pick, days, values, prices))

    (series,) = read(str(tmp_path / "data"), ReadOptions())

    kept = ~np.isnan(values)
    expected = 100 * np.diff(np.log(values[kept])) if prices else values[kept]
    np.testing.assert_array_equal(series.returns, expected)
    np.testing.assert_array_equal(series.dates, np.array(days, "M8[us]")[kept][int(prices) :])
    assert series.provenance.dropped == (~kept).sum()


@pytest.mark.parametrize("spelling", ["{!r}", "{:.25e}", '"{!r}%"'])
def test_text_is_correctly_rounded(tmp_path, spelling):
    rng = np.random.default_rng(0)
    values = rng.standard_normal(2000) * 10.0 ** rng.integers(-8, 8, 2000)
    (tmp_path / "r.csv").write_text("\n".join(map(spelling.format, values.tolist())))
    (series,) = read(str(tmp_path / "r.csv"), ReadOptions())
    np.testing.assert_array_equal(series.returns, values)
