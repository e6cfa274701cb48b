"""Each kind of awkward file, in other languages and layouts."""

import re

import numpy as np
import pandas as pd
import pytest

from garchcheck.core.errors import InputError
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read, read_object
from garchcheck.data.series import Unreadable

N = 400
DAYS = pd.bdate_range("2020-01-01", periods=N)
LATER = DAYS + pd.offsets.BDay(7)
NOISE = np.random.default_rng(3).standard_normal((4, N))
CLOSE = np.round(100 * np.exp(np.cumsum(NOISE[0]) / 100), 2)
OPEN = np.round(np.r_[100, CLOSE[:-1]] + 0.4 * NOISE[1], 2)
HIGH = np.round(np.maximum(OPEN, CLOSE) + 0.3 * np.abs(NOISE[2]), 2)
LOW = np.round(np.minimum(OPEN, CLOSE) - 0.3 * np.abs(NOISE[3]), 2)
RETURNS = 100 * np.diff(np.log(CLOSE))
FIELDS = {"d": DAYS, "e": LATER, "c": CLOSE, "o": OPEN, "h": HIGH, "l": LOW, "r": NOISE[0].round(4)}
FIELDS |= {"s": DAYS.as_unit("s").asi8, "v": np.abs(1e6 * NOISE[1]).astype(int), "i": range(N)}
D, E = "{d:%Y-%m-%d}", "{e:%Y-%m-%d}"


def rows(row, part=slice(None)):
    cells = zip(*FIELDS.values(), strict=True)
    return [row.format(**dict(zip(FIELDS, line, strict=True))) for line in cells][part]


def newest_first(row):
    return rows(row)[::-1]


@pytest.fixture
def one(tmp_path):
    def one(*lines, saved="utf-8", extra=(), **options):
        (tmp_path / "p").write_bytes("\n".join(lines).encode(saved))
        (series,) = read(str(tmp_path / "p"), ReadOptions(**options), extra)
        if isinstance(series, Unreadable):
            raise InputError(series.reason)
        return series

    return one


def assert_standard(series, note="", days=DAYS):
    np.testing.assert_array_equal(series.returns, RETURNS)
    np.testing.assert_array_equal(series.dates, days[1:])
    assert series.provenance.warnings == []
    assert re.search(note, " ".join(series.provenance.notes))


@pytest.mark.parametrize("code", ["-99,99", "-999", "-9999,000", "9999", "B", ".a"])
def test_codes_among_prices(one, code):
    lines = [line.replace(".", ",") for line in rows("{d:%Y%m%d};{c}")]
    series = one("Datum;Kurs", f"20191230;{code}", *lines, f"20300101;{code}")
    assert_standard(series, f"Dropped 2 rows without a value, taking {code} as missing")


@pytest.mark.parametrize(
    ("first", "row"), [("1,20191231,C", "1,{d:%Y%m%d},{r}"), ("X,20191231,C", "X,{d:%Y%m%d},{r}")]
)
def test_a_code_in_the_first_row_is_no_header(one, first, row):
    series = one("PERMNO,date,RET", first, *rows(row), by="PERMNO")
    assert (len(series.returns), series.provenance.dropped) == (N, 1)


def test_a_code_has_no_percent_sign(one):
    assert one("r", "-999", *rows("{r}%")).provenance.dropped == 1


@pytest.mark.parametrize(
    ("header", "row", "column"),
    [
        ("Datum;A;Datum;B", "{d:%d.%m.%Y};{o};{e:%d.%m.%Y};{c}", "B"),
        ("fecha_a,a,fecha_b,alto,b", f"{D},{{o}},{E},{{h}},{{c}}", "b"),
        ("A,Päivä,B,Päivä", f"{{o}},{D},{{c}},{E}", "B"),
        ("Date,A,Tag,B,C", f"{D},{{o}},{E},{{c}},{{h}}", "B"),
        ("A,,B,", f"{D},{{o}},{E},{{c}}", "B"),
        (",A,,B", "{d:%Y%m%d},{o},{e:%Y%m%d},{c}", "B"),
        ("A US,,,B US,\nDate,PX_LAST,,Date,PX_LAST", f"{D},{{o}},,{E},{{c}}", "B US"),
        ("Date,Close,Date,Close", f"{D},{{o}},{E},{{c}}", "4"),
    ],
)
def test_each_series_has_its_own_dates(one, header, row, column):
    assert_standard(one(header, *rows(row), column=column), "its own dates", LATER)


def test_series_side_by_side_may_differ_in_length_and_order(one):
    short = newest_first(f"{D},{{o}}")[:50] + [","] * (N - 50)
    lines = map(",".join, zip(short, rows(f"{E},{{c}}"), strict=True))
    series = one("Date,A,Date,B", *(lines := list(lines)), column="B", extra=["A"])
    assert_standard(series, days=LATER)
    expected = pd.Series(OPEN, DAYS)[-50:].reindex(LATER[1:])
    np.testing.assert_array_equal(series.columns["A"], expected)
    first = one("Date,A,Date,B", *lines, column="A")
    assert (len(first.returns), first.provenance.dropped) == (49, 0)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Open,Expiry,Close", f"{D},{{o}},2030-01-01,{{c}}"),
        ("Date,Settled,Close", f"{D},{E},{{c}}"),
        ("Date,Close,Settlement date", f"{D},{{c}},{E}"),
        ("Vuosi,Kk,Pv,Hinta", "{d:%Y,%m,%d},{c}"),
        ("", "{d.month} {d.day} {d.year} {c}"),
        ("", "BTC,{s}.0,{o},{h},{l},{c},{v}"),
        ("", "{s}000000,{o},{h},{l},{c},{v}"),
        ("Date,Close", "{d:%m%d%y},{c}"),
        ("날짜,종가", "{d:%Y}년 {d:%m}월 {d:%d}일,{c}"),
        ("c,t", "{c},{s}000"),
        ("Dag,Pris", "{d:%Y%m%d}.0,{c}"),
        ("Aika,Hinta", "{d.month}/{d.day}/{d.year} 0:0:0,{c}"),
    ],
)
def test_dates_are_found(one, header, row):
    assert_standard(series := one(header, *newest_first(row)))
    assert_standard(one(header, *newest_first(row), column=series.provenance.name))


def test_dates_that_a_spreadsheet_formatted_as_thousands(one):
    lines = [f"{int(f'{day:%Y%m%d}'):,};{price}" for day, price in zip(DAYS, CLOSE, strict=True)]
    assert_standard(one("Dag;Pris", *lines[::-1]))


def test_a_blank_line_in_a_single_column_gets_a_note(one):
    assert "Skipped 1 blank line among the values." in one("r", "1", "", "-1").provenance.notes


def test_an_empty_close_is_not_replaced(one):
    with pytest.raises(InputError, match="VIX Close has no values"):
        one("Date,VIX Open,VIX High,VIX Close", *rows(D + ",{o},{h},"))


def test_epoch_units_may_change_but_not_near_1970(one):
    lines = rows("{s},{c}", slice(200)) + rows("{s}000000,{c}", slice(200, None))
    assert_standard(one(*lines), "seconds or microseconds")
    days = pd.date_range("1969-01-01", periods=N, freq="10D", unit="ms")
    lines = [f"{stamp},{price}" for stamp, price in zip(days.asi8, CLOSE, strict=True)]
    assert_standard(one("t,c", *lines, date_format="epoch"), days=days)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Päivä;Hinta", "{d:%d%m%Y};{c}"),
        ("Päivä;Hinta", "{d:%d.%m%Y};{c}"),
        ("Data;Hinta", "{d:%j} dzień {d:%Y};{c}"),
        ("Viikko;Hinta", "{d:%G-W%V-%u};{c}"),
        ("Trade date;Hinta", "d{i};{c}"),
        ("Date;Hinta", "{i};{c}"),
        ("n;Hinta", "{i};{c}"),
        ("Päivä;Hinta", "{d:%d %b};{c}"),
        ("Vuosi;Hinta", "{d:%Y};{c}"),
        ("Aika;Hinta", "{d:%m:%d}:00;{c}"),
    ],
)
def test_dates_that_cannot_be_read_are_refused_until_the_order_is_stated(one, header, row):
    lines = [header, *newest_first(row)]
    with pytest.raises(InputError, match=r"line 2: .* order of the rows is unknown"):
        one(*lines, column="Hinta")
    np.testing.assert_array_equal(
        one(*lines, column="Hinta", order="newest-first").returns, RETURNS
    )


def test_ignoring_dates_that_fall_gets_a_warning(one):
    series = one("Date,Close", *newest_first(D + ",{c}"), date_column="none")
    assert "newest row comes first" in series.provenance.warnings[0]


@pytest.mark.parametrize(
    "values", [CLOSE - np.median(CLOSE), CLOSE * np.sign(NOISE[1] + 1), -CLOSE], ids=range(3)
)
@pytest.mark.parametrize("name", ["Close", "Spread", "Return"])
def test_levels_that_are_negative_are_never_returns(values, name):
    (found,) = read_object(pd.Series(values, DAYS, name=name), ReadOptions())
    assert "no log return exists" in found.reason and "--kind" not in found.reason


def test_returns_under_the_name_of_a_price(one):
    with pytest.raises(InputError, match="named as a price"):
        one("Close", *rows("{r}"))
    (series,) = read_object(pd.Series(RETURNS, name="Close"), ReadOptions())
    np.testing.assert_array_equal(series.returns, RETURNS)


def test_the_advised_window_avoids_prices_that_are_not_positive(one):
    lines = rows(D + ",{c}")
    lines[20], lines[390] = lines[20][:11] + "0", lines[390][:11] + "-3"
    with pytest.raises(InputError, match="--start") as error:
        one("Date,Close", *lines)
    window = dict(re.findall(r"--(\w+) ([\d-]+)", str(error.value)))
    np.testing.assert_array_equal(one("Date,Close", *lines, **window).returns, RETURNS[21:389])


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Date\tOpen\tClose", D + "\t{o}\t{c}", D + " {o}  {c}"),
        ("Date\tOpen\tClose", D + "\t{o}\t{c}", D + "\t\t{o} {c}\t"),
        ("Date\tOpen\tAdj Close", D + "\t{o}\t{c}", D + "\t{o}\t\t{c}"),
        ("Date\tOpen\tClose", D + " 00:00\t{o}\t{c}", D + " 00:00 {o} {c}"),
        ("Date Open Close", D + "\t{o}\t{c}", D + "\t{o}\t{c}"),
        ("Date\tOpen\tClose", D + "\t{o} {c}", D + "\t{o} {c}"),
        ("Date\tOpen\tClose", D + " {o} {c}", D + "\t{o}\t{c}"),
        ("Date\t\tOpen\tClose", D + "\t{o}\t{c}", D + "\t{o}\t{c}"),
    ],
)
@pytest.mark.parametrize("where", [[0], [N - 1], [350], range(0, N, 2), range(0, N, 3)], ids=str)
def test_tabs_mixed_with_spaces(one, header, usual, odd, where):
    pairs = enumerate(zip(rows(usual), rows(odd), strict=True))
    assert_standard(one(header, *(pair[i in where] for i, pair in pairs)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,open_spy,close_spy,volume_spy", "{o},{c},{v}"),
        ("Date,SPY Close,SPY Adj Close", "{o},{c}"),
        ("Date,Prev. Close,Last", "{o},{c}"),
        ("Date,PrevClose,vixClose", "{o},{c}"),
        ("Date,1. open,4. close", "{o},{c}"),
        ("Siku,Mwisho,Mwanzo,Juu,Chini,Kiasi", "{c},{o},{h},{l},{v}"),
        ("Siku,Juu,Chini,Mwanzo,Mwisho", "{h},{l},{o},{c}"),
    ],
)
@pytest.mark.parametrize("order", [rows, newest_first])
def test_the_obvious_column(one, header, row, order):
    assert_standard(one(header, *order(f"{D},{row}")))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,A Close,B Close", "{o},{c}"),
        ("Date,Prev Close,Open", "{o},{c}"),
        ("Date,1y,2y,5y,10y", "{c},1{c},2{c},3{c}"),
    ],
)
def test_no_column_is_obvious(one, header, row):
    with pytest.raises(InputError, match="Pass --column"):
        one(header, *rows(f"{D},{row}"))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "日期,开盘价,收盘价"),
        ("gbk", "交易时间,成交量,上证指数"),
        ("big5", "日期,開盤價,收盤價"),
        ("shift_jis", "日付,始値,終値"),
        ("shift_jis", "データ日付,出来高,日経平均株価"),
        ("euc_jp", "日付,始値,終値"),
        ("euc_kr", "날짜,시가,종가"),
        ("euc_kr", "거래일,거래량,코스피지수"),
        ("cp1251", "Дата,Открытие,Закрытие"),
        ("cp1251", "День торгов,Объём,Индекс Мосбиржи"),
        ("koi8_r", "Дата,Открытие,Закрытие"),
        ("cp1250", "Data,Otwarcie,Zamknięcie"),
        ("cp1250", "Datum,Otevření,Závěr"),
        ("cp1253", "Ημερομηνία,Άνοιγμα,Κλείσιμο"),
        ("cp1254", "Tarih,Hacim,Şimdi"),
        ("cp1256", "تاريخ,افتتاح,إغلاق"),
        ("cp1252", "Date,Ouverture,Clôture"),
        ("cp1252", "Datum,Größe,Börse (€)"),
        ("cp1252", "Data,Variação,Cotação"),
    ],
)
def test_legacy_encodings(one, encoding, header):
    series = one(header, *rows(D + ",{o},{c}"), saved=encoding, column="3")
    assert series.provenance.name == header.split(",")[2]
    assert_standard(series, "Not UTF-8")


@pytest.mark.parametrize(
    ("between", "second"),
    [
        (["", "Wochenwerte", "Date,Close"], D + ",{o}"),
        (["Date,Close"], D + ",{o}"),
        (["", "Date,Close"], D + ",{o}"),
        (["", "Other", "Date;Close"], D + ";{o}"),
        (["", "Table 2"], D + ",{o}"),
        (["", "Annual", ",Close"], "{d:%Y},{o}"),
        (["", "Dividends", "Ex date,Paid,Amount"], f"{E},{E},{{r}}"),
        ([",", "Date,Volume"], E + ",{v}"),
        (["", "10 more portfolios", "Date,1M"], E + ",{o}"),
    ],
)
@pytest.mark.parametrize("length", [40, N])
def test_a_table_below_the_first_is_left_with_a_note(one, between, second, length):
    series = one("Date,Close", *rows(D + ",{c}", slice(length)), *between, *rows(second))
    np.testing.assert_array_equal(series.returns, RETURNS[: length - 1])
    assert "only the first table" in " ".join(series.provenance.notes)


def test_files_of_several_ids_that_were_joined_with_their_headers(tmp_path):
    parts = [["Date,Sym,Close", *rows(f"{D},{name},{{c}}")] for name in ("AA", "BB")]
    (tmp_path / "p").write_text("\n".join(parts[0] + parts[1]))
    first, second = read(str(tmp_path / "p"), ReadOptions(by="Sym"))
    assert_standard(first)
    assert_standard(second)


def test_buddhist_years(one):
    lines = [f"{d:%d/%m}/{d.year + 543},{c}" for d, c in zip(DAYS, CLOSE, strict=True)]
    assert_standard(one("Date,Close", *lines), "Buddhist era")


def test_undated_tables_are_not_joined(one):
    series = one("a,Close", *rows("{o},{c}"), "a,Close", *rows("{c},{o}"))
    np.testing.assert_array_equal(series.returns, RETURNS)


def test_a_header_that_a_page_break_repeats_ends_nothing(one):
    lines = rows(D + ",{c}")
    series = one("Date,Close", *lines[:60], "Date,Close", *lines[60:99], "Date,Close", *lines[99:])
    assert_standard(series, "Skipped 2 repeats of the header, first at line 62")


@pytest.mark.parametrize("stray", [["holiday,closed"], ["", "holiday,5.5"], ["", "holiday"]])
def test_a_stray_row_never_ends_the_table(one, stray):
    lines = rows(D + ",{c}")
    try:
        assert len(one("Date,Close", *lines[:60], *stray, *lines[60:]).returns) == N - 1
    except InputError as error:
        assert "Date is holiday" in str(error)


def test_downloads_that_overlap(one):
    lines = newest_first(D + ",{c}")
    assert_standard(one("Date,Close", *lines[:60], *lines[50:]), "Dropped 10 rows with the same")
    with pytest.raises(InputError, match="a repeated date"):
        one("Date,Close", *lines, lines[-1] + "1")


@pytest.mark.parametrize("header", ["Adj Close\tVolume", "\tAdj Close\tVolume"])
def test_a_space_in_a_name_shifts_no_column(one, header):
    assert_standard(one(header, *rows(D + "\t{c}\t{v}")))
