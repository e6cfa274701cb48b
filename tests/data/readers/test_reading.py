"""Text files: their layouts, numbers and dates, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from garchcheck.core.errors import InputError
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read
from garchcheck.data.series import Unreadable

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
PRICES = [1000.5, 1010.25, 990.0]
RETURNS = 100 * np.diff(np.log(PRICES))


@pytest.fixture
def every(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def every(text, **options):
        (tmp_path / "p.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read("p.csv", ReadOptions.parse(options))

    return every


@pytest.fixture
def one(every):
    def one(text, **options):
        (series,) = every(text, **options)
        if isinstance(series, Unreadable):
            raise InputError(series.reason)
        return series

    return one


def table(header="Date,Close", row="{d},{p}", days=DAYS, prices=PRICES):
    rows = [row.format(d=d, p=p, i=i) for i, (d, p) in enumerate(zip(days, prices, strict=True), 1)]
    return "\n".join([header, *rows]) + "\n"


def walk(n=300):
    return 100 * np.exp(np.cumsum(np.random.default_rng(1).standard_normal(n)) / 100)


def dated(values, name="Close"):
    days = pd.bdate_range("2020-01-01", periods=len(values), name="Date")
    return pd.Series(values, days, name=name)


@pytest.mark.parametrize(
    "text",
    [
        table("Date  Adj Close   Volume", "  {d}   {p}\t 17"),
        table("# Date Close", "{d} {p}"),
        table("Date Close", "{d} 00:00:00 {p}"),
        table('"Date" "Close"', '"{i}" {d} {p}').replace('"Date"', '"" "Date"'),
        table('"Close"', '"{d}" {p}'),
        table(",Date,X", "{i},{d},{p}"),
        table("sep=;\nDate;Close", "{d};{p}"),
        table("Exported,2021-05-05\nRows,3\nDate,Close"),
        table("Date,10001"),
        table("Prices,,\n,,\nDate,Close,", "{d},{p},") + ",,\nAverage,1000.25,\n",
        table("Date | Close\n---- | -----", "{d} | {p}"),
        table("Date,Note,Close", '{d},"two\nlines, and ""quotes""",{p}'),
        table("Date,SPY.Open,SPY.Close,SPY.Adjusted", "{d},1,2,{p}"),
        table("Date,Prev Close,Close (USD)", "{d},5,{p}"),
        table("<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>", "A,D,202001{d},000000,{p}", [13, 14, 15]),
        table("Year,Month,Day,Gold", "2020,1,{d},{p}", [13, 14, 15]),
        table("Close,Date", "{p},{d}"),
        table() + "\x1a",
        table("Date,0.25"),
        table(",Rate,Flags\nDecimals,4,\nUnit,USD,", "{d},{p},").replace("25,", "25,revised"),
        table("Date,Data"),
        table().replace("990", "\uff19\uff19\uff10"),
    ],
)
def test_layouts(one, text):
    series = one(text)
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert series.span == ("2020-01-14", "2020-01-15")


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n2\n",
        "r\n0,5\n-1,25\n2\n",
        "0,5\n-1,25\n2,0\n",
        ",0\n0,0.5\n1,-1.25\n2,2\n",
        "t,r\n1,0.5\n2,-1.25\n3,2\n",
        "r\n(%)\n0.5\n-1.25\n2\n",
        "t,r\n1,0.5\n2,-1.25\n3,2\nTotal,1.25\n",
        ",r\n40000,0.5\n40001,-1.25\n40002,2\n",
        "r\n+.5\n(1.25)\n2e0\n",
        "r\n0.5\n1.25-\n\nNA\n2.\n",
    ],
)
def test_returns_without_dates(one, text):
    series = one(text)
    assert (series.returns.tolist(), series.dates) == ([0.5, -1.25, 2], None)


@pytest.mark.parametrize(
    ("days", "options", "span"),
    [
        (["31/12/68", "02/01/69", "03/01/69"], {}, ("1968-12-31", "1969-01-03")),
        (["12/31/99", "1/3/00", "1/4/00"], {}, ("1999-12-31", "2000-01-04")),
        (["192611", "192612", "192701"], {}, ("1926-11-01", "1927-01-01")),
        (["991230", "991231", "000103"], {}, ("1999-12-30", "2000-01-03")),
        (["2019Q3", "2019Q4", "2020Q1"], {}, ("2019-07-01", "2020-01-01")),
        (["Nov 2019", "Dec 2019", "Jan 2020"], {}, ("2019-11-01", "2020-01-01")),
        (["43831.5", "43831.75", "43832"], {}, ("2020-01-01T12:00:00", "2020-01-02T00:00:00")),
        (
            ["20200102 093000", "20200102 093100", "20200102 093200"],
            {},
            ("2020-01-02T09:30:00", "2020-01-02T09:32:00"),
        ),
        (
            ["1/13/2020 11:00 AM", "1/13/2020 12:00 PM", "1/13/2020 1:00 PM"],
            {},
            ("2020-01-13T11:00:00", "2020-01-13T13:00:00"),
        ),
        (
            ["2020-11-01 01:00-04:00", "2020-11-01 01:30-04:00", "2020-11-01 01:00-05:00"],
            {},
            ("2020-11-01T01:00:00", "2020-11-01T01:30:00"),
        ),
        (
            ["01/02/2020", "01/03/2020", "01/04/2020"],
            {"date_format": "%d/%m/%Y"},
            ("2020-02-01", "2020-04-01"),
        ),
        (["0", "86400", "172800"], {"date_format": "epoch"}, ("1970-01-01", "1970-01-03")),
    ],
)
def test_dates(one, days, options, span):
    series = one(table("Date,r", days=days, prices=[1, -1, 2]), **options)
    assert (series.span, series.returns.tolist()) == (span, [1, -1, 2])


def test_a_time_column_orders_rows_within_a_day(one):
    rows = "2020-01-02,09:32,990\n2020-01-02,09:31,1010.25\n2020-01-02,09:30,1000.5\n"
    series = one("Date,Time,Close\n" + rows)
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert series.span == ("2020-01-02T09:31:00", "2020-01-02T09:32:00")
    assert "The rows were newest first, and were reversed." in series.provenance.notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("Date,Close\n", {}, "no table of numbers"),
        ("<html><p>1</p>", {}, "web page"),
        (bytes(range(256)), {}, "not text"),
        ("Clôture\n1\n".encode("cp1252"), {"encoding": "utf-8"}, "line 1: this is not utf-8"),
        (table(), {"encoding": "hex"}, "Unknown --encoding"),
        (table(), {"date_format": "dd/mm"}, "strptime pattern"),
        (table(), {"date_format": "%d/%m/%Y"}, "line 2: Date is 2020-01-13, which does not match"),
        (table(), {"column": "Clsoe"}, "Did you mean Close"),
        (table(), {"column": "Date"}, "holds dates"),
        (table(), {"sheet": "a"}, "not a workbook"),
        (table(), {"start": "2021-01-01"}, "runs from 2020-01-13 to 2020-01-15"),
        ("1\n-1\n", {"end": "2021-01-01"}, "has no dates"),
        (table("Date,A,B", "{d},{p},{p}"), {}, "--column with one of A, B"),
        (table("Date,Close,Close", "{d},{p},{p}"), {}, "number of one: 2, 3"),
        (table(prices=[1, "closed", 2]), {}, "line 3: Close is closed, which is not a number"),
        (table(prices=["x", 1, "1_0"]), {}, "line 2: Close is x.*Likewise line 4"),
        ("r\n1\n-1\n2\n1.2x\n", {}, "line 5: r is 1.2x"),
        ("r\nabout 0.5\n1\n-1\n", {}, "line 2: r is about 0.5"),
        ("r\n#DIV/0!\n1\n-1\n", {}, "line 2: r is #DIV/0!"),
        (table("Date,Open,Close", "{d},{p},"), {}, "Close has no values"),
        (table("Date,Close", "{d},"), {}, "Close has no values"),
        (table(prices=[1, "inf", 2]), {}, "line 3: Close is inf, which is not finite"),
        (table(prices=[1, "1e999", 2]), {}, "line 3: .* not finite"),
        (table(prices=[10, 0, 12]), {}, "line 3: Close is 0, so no log return exists"),
        (table(prices=[0.1, -1, 0]), {"kind": "simple-returns"}, "line 3: .* loss of 100%"),
        (table(prices=["1%", "-2%", "0.03"]), {}, "line 4: .* other units"),
        (table(prices=["$1", "$2", "€3"]), {}, "line 4: .* other units"),
        (table(prices=["1.5", '"1,6"', "1.7"]), {}, "line 3: .* with a decimal point"),
        (table(prices=['"1,234"', '"1,240"', "998"]), {}, "line 2: .* Pass --decimal"),
        (table(prices=["1.234", "1.240", "998"]), {}, "line 2: .* Pass --decimal"),
        (table(prices=["1,000.5", "1,010.5", "1,020.5"]), {}, "line 2 has 3 cells"),
        (table(prices=["999.5", "1,010.5", "998.5"]), {}, "line 3 has 3 cells"),
        (table(prices=["1", '"2', "3"]), {}, "line 3: a quote is never closed"),
        ("a b\n1.5 2\n3.5\n4.5 1\n2.5 1\n", {}, "line 3 has 1 cell,"),
        (table(days=["2020-02-28", "2020-02-30", "2020-03-02"]), {}, "line 3: .* not a date"),
        (table(days=["soon", *DAYS[1:]]), {}, "line 2: Date is soon, which is not a date"),
        (table(days=[*DAYS[:2], "2020-01-1x"]), {}, "line 4: .* not a date"),
        (table(days=[*DAYS[:2], ""]), {}, "line 4: Date is empty"),
        (table(days=["13/01/2020", "14/01/2020", "01/15/2020"]), {}, "line 4: .* not a date"),
        (table(days=["1/2/2020", "1/3/2020", "1/4/2020"]), {}, "'%d/%m/%Y' or '%m/%d/%Y'"),
        (table(days=[*DAYS[:2], DAYS[1]]), {}, "line 4: .* repeated date: see line 3.*--by"),
    ],
)
def test_refusals(one, text, options, message):
    with pytest.raises(InputError, match=message):
        one(text, **options)


def test_overrides_settle_what_is_ambiguous(one):
    text = table("Date;r", "{d};{p}", prices=["1,234", "-1,240", "998"])
    assert one(text, decimal=",").returns.tolist() == [1.234, -1.24, 998]
    assert one(text, decimal="point").returns.tolist() == [1234, -1240, 998]
    polish = table("Data,Otwarcie,Zamknięcie", "{d},1,{p}").encode("cp1250")
    assert one(polish, encoding="cp1250").provenance.name == "Zamknięcie"
    two = table("Settled,Traded,Close", "2021-05-05,{d},{p}")
    assert one(two, date_column="Traded").span == ("2020-01-14", "2020-01-15")
    np.testing.assert_array_equal(one(two, date_column="none").returns, RETURNS)


def test_other_columns_tell_the_decimal_mark(one):
    text = table("Date;Open;Close", "{d};1.000,5;{p}", prices=["1.234", "998", "1.240"])
    np.testing.assert_array_equal(one(text).returns, 100 * np.diff(np.log([1234, 998, 1240])))


def test_simple_returns_may_be_fractions_or_carry_a_percent_sign(one):
    for text in ("r\n0.5\n-0.25\n", "r\n50%\n-25%\n"):
        returns = one(text, kind="simple-returns").returns
        np.testing.assert_allclose(returns, 100 * np.log([1.5, 0.75]), rtol=1e-15)


def test_positive_series_that_need_not_be_prices_are_not_taken_for_them(one):
    shocks = np.random.default_rng(0).standard_normal(300)
    for name in ("X", "Close"):
        with pytest.raises(InputError, match="gross returns"):
            one(dated(1 + shocks / 100, name).to_csv())
    for series, advice in (
        (dated(np.abs(shocks), "X"), "does not wander.*with --kind"),
        (dated(walk(), "Return"), "pass --kind prices.$"),
    ):
        with pytest.raises(InputError, match=advice):
            one(series.to_csv())
        np.testing.assert_array_equal(one(series.to_csv(), kind="returns").returns, series)
    assert one(dated(walk() / walk().mean(), "X").to_csv()).provenance.kind == "prices"


def test_faults_outside_the_window_do_no_harm(one):
    days = ["2020-01-08", "2020-01-09", *DAYS, "2020-01-16"]
    text = table(days=days, prices=["n.v.", "", *PRICES, -37])
    series = one(text, kind="prices", start="2020-01-14", end="2020-01-15")
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert series.provenance.dropped == 0


def test_shuffled_rows_are_sorted_with_a_warning(one):
    prices = dated(walk())
    series = one(prices.sample(frac=1, random_state=0).to_csv())
    np.testing.assert_array_equal(series.returns, 100 * np.diff(np.log(prices)))
    assert "not in time order" in series.provenance.warnings[0]


@pytest.mark.parametrize(
    ("rows", "change", "warning"),
    [
        (slice(100, None), lambda p: p / 2, r"2020-05-20 \(return -.*factor of about 2\)"),
        (slice(100, 101), lambda p: p * 1.2, r"2020-05-20 \(return \+.*undone at once\)\.$"),
        (slice(100, 109), lambda p: p[0], r"not change from 2020-05-21 to 2020-06-01 \(8 rows"),
        (slice(100, 130), lambda p: np.nan, r"No data from 2020-05-19 to 2020-07-01"),
    ],
)
def test_suspect_prices_get_one_warning_and_stay_as_they_are(one, rows, change, warning):
    prices = walk()
    assert one(dated(prices).to_csv()).provenance.warnings == []
    prices[rows] = change(prices[rows])
    series = one(dated(prices).to_csv())
    assert pd.Series(series.provenance.warnings).str.contains(warning).tolist() == [True]
    np.testing.assert_array_equal(series.returns, 100 * np.diff(np.log(prices[prices > 0])))


def test_a_line_that_is_cut_off_gets_a_warning(one):
    text = dated(walk(30)).to_frame().assign(Volume=5).to_csv()
    assert "Line 31 has fewer cells" in one(text[:-18]).provenance.warnings[0]


def test_all_gives_each_numeric_column_and_a_faulty_one_leaves_the_others(every):
    text = table(",Date,Name,A,B,C", "{i},{d},x,{p},{p},{p}").replace("1010.25,", "1010.25x,", 1)
    a, b, c = every(text, column="all")
    assert a.name == "A" and "line 3" in a.reason
    assert [b.provenance.name, c.provenance.name] == ["B", "C"]
    np.testing.assert_array_equal(c.returns, RETURNS)


def test_columns_under_several_header_rows(every):
    text = table("Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,", "{d},{p},{p},{p},{p}")
    assert [s.provenance.name for s in every(text, column="Close")] == ["Close A", "Close B"]
    assert [s.provenance.name for s in every(text, column="open b")] == ["Open B"]
    with pytest.raises(InputError, match="one of Close A, Close B"):
        every(text)


def test_long_table(every, one):
    rows = [
        f"{day},{name},{price}"
        for day, *prices in zip(DAYS, PRICES, [5, "oops", 6], PRICES[::-1], strict=True)
        for name, price in zip(["NA", "B", "007"], prices, strict=True)
    ]
    text = "\n".join(["Date,Firm,Close", *rows])
    first, faulty, last = every(text, by="firm")
    assert [first.provenance.name, faulty.name, last.provenance.name] == ["NA", "B", "007"]
    np.testing.assert_array_equal(first.returns, RETURNS)
    np.testing.assert_array_equal(last.returns, -RETURNS[::-1])
    assert "line 6: Close is oops" in faulty.reason
    with pytest.raises(InputError, match="pass --by Firm"):
        one(text)


def test_an_undated_long_table_gets_a_warning(one):
    text = "Ticker,r\n" + "A,1\nA,-1\n" * 10 + "B,1\nB,-1\n" * 10
    assert "pass --by Ticker" in one(text).provenance.warnings[0]


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("When,Close", ["15 sty 2020", "14 sty 2020", "13 sty 2020"]),
        ("Year,Close", [2020, 2019, 2018]),
    ],
)
def test_what_may_be_dates_is_not_ignored_in_silence(one, header, days):
    with pytest.raises(InputError, match="order of the rows is unknown"):
        one(table(header, days=days))
    series = one(table(header, days=days, prices=PRICES[::-1]), order="newest-first")
    np.testing.assert_array_equal(series.returns, RETURNS)


def test_a_column_may_start_far_down(one):
    prices = np.r_[np.full(400, np.nan), PRICES]
    series = one(dated(prices).to_csv())
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert (series.provenance.name, series.provenance.dropped) == ("Close", 400)


def test_lines_keep_their_numbers_across_blocks(one):
    lines = ["Title", "", "a,r", *["x,0.5", "x,-0.5"] * 600, "", "The end"]
    assert len(one("\n".join(lines)).returns) == 1200
    lines[1100] = "x,?"
    with pytest.raises(InputError, match=r"line 1101: r is \?"):
        one("\n".join(lines))
