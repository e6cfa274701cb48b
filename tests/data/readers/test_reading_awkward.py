"""Made-up files in real layouts give the values that were computed for them without this reader."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from garchcheck import core
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read
from garchcheck.data.series import Unreadable

FILES = Path(__file__).parent / "awkward"


def one(name, **options):
    (series,) = read(str(FILES / name), ReadOptions(**options))
    if isinstance(series, Unreadable):
        raise core.InputError(series.reason)
    return series


def noted(series, pattern):
    return any(re.search(pattern, note) for note in series.provenance.notes)


def loglik(series):
    return pytest.approx(core.fit(series.returns).loglik, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "options", "note", "span"),
    [
        ("tabs_and_spaces_header.txt", {}, "prices", ("2021-01-05", "2022-01-28")),
        ("prefixed_close.csv", {}, "VIX Close is used", ("2021-01-05", "2022-01-28")),
        ("indonesian.csv", {}, "decimal comma", ("2021-01-05", "2022-01-28")),
        ("gbk.csv", {}, "read as gb18030", ("2021-01-05", "2022-01-28")),
        ("data_frame.rds", {}, "prices", ("2021-01-05", "2022-01-28")),
        ("identical_last_row.csv", {}, "1 row with the same date", ("2021-01-05", "2022-01-28")),
        ("epoch_mixed_units.csv", {}, "month first", ("2021-01-05", "2021-10-10")),
        (
            "epoch_mixed_units.csv",
            {"date_column": "unix"},
            "or milli",
            ("2021-01-05", "2021-10-10"),
        ),
        ("epoch_float_no_header.csv", {}, "seconds since", ("2021-01-05", "2021-10-10")),
        ("no_dates_newest_first.csv", {"order": "newest-first"}, "reversed", (None, None)),
        ("unread_dates_newest_first.csv", {"order": "newest-first"}, "reversed", (None, None)),
        (
            "unread_dates_newest_first.csv",
            {"date_format": "%d.%m%Y"},
            "reversed",
            ("2021-01-05", "2022-01-28"),
        ),
    ],
)
def test_the_standard_series(name, options, note, span):
    if name.endswith("rds"):
        pytest.importorskip("rdata")
    series = one(name, **options)
    assert (len(series.returns), series.span, series.provenance.warnings) == (279, span, [])
    assert series.returns[0] == pytest.approx(0.236757, abs=5e-7)
    assert loglik(series) == -350.9302
    assert noted(series, note)


def test_numeric_codes():
    series = one("sentinel_9999.csv", column="Beta")
    assert (len(series.returns), loglik(series)) == (268, -793.8589)
    assert noted(series, "Dropped 12 rows without a value, taking -99.99 as missing")


def test_letter_codes():
    found = read(str(FILES / "crsp_code_C.csv"), ReadOptions(by="PERMNO"))
    series = found[1]
    assert (series.provenance.name, len(series.returns)) == ("10002", 139)
    assert series.returns[0] == 0.002329 and noted(series, "taking C as missing")


def test_a_date_column_for_each_series():
    assert one("date_price_pairs.csv", column="BBB").span[1] == "2022-02-25"
    series = one("date_price_pairs.csv", column="BBB", start="2021-07-01")
    assert (len(series.returns), loglik(series)) == (161, -229.6625)


def test_order():
    assert noted(one("no_dates_newest_first.csv"), "no dates.*oldest first.*--order newest-first")
    with pytest.raises(core.InputError, match=r"line 2: Tarih is 28.012022, which cannot be read"):
        one("unread_dates_newest_first.csv", column="Şimdi")
    prices = pd.read_csv(FILES / "string_index_newest_first.csv", index_col=0)["Close"]
    returns = 100 * np.log(prices).diff().dropna()
    for index in (returns.index, pd.to_datetime(returns.index).date):
        with pytest.raises(core.InputError, match="not in time order"):
            core.fit(returns.set_axis(index))


def test_negative_prices():
    with pytest.raises(core.InputError, match=r"line \d+: Adj Close is -.*Likewise line") as error:
        one("negative_adj_close.csv")
    assert "--" not in str(error.value)
    with pytest.raises(core.InputError, match=r"line 252: .* with --end 2021-12-17\.$"):
        one("one_negative_price.csv")
    series = one("one_negative_price.csv", end="2021-12-17")
    assert (len(series.returns), loglik(series)) == (249, -315.0547)


def test_stacked_tables():
    series = one("two_tables.csv", column="Alpha")
    assert (len(series.returns), series.span) == (140, ("1990-01-01", "2001-08-01"))
    assert noted(series, "only the first table: another starts at line 150")


def test_the_library_warns_of_a_split_as_the_command_line_does():
    series = one("split.csv")
    (warning,) = series.provenance.warnings
    assert core.fit(pd.Series(series.returns, series.dates)).warnings.count(warning) == 1


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("time_of_high.csv", {}, "prices"),
        ("local_midnight_epochs.csv", {}, "--timezone"),
        ("local_midnight_epochs.csv", {"timezone": "Asia/Tokyo"}, "Asia/Tokyo"),
        ("side_table.csv", {}, "beside the table"),
        ("float_dates.csv", {}, "ymd"),
        ("roc_years.csv", {}, "Taiwan"),
    ],
)
def test_dates_in_disguise_and_tables_with_company(name, options, note):
    series = one(name, **options)
    assert series.span == ("2021-01-05", "2022-01-28") and noted(series, note)
    assert loglik(series) == -350.9302


def test_a_loss_gives_the_tail_of_the_losses(cli):
    [found] = cli("fit", FILES / "loss_column.csv", "--horizon", 1, "--json").json["results"]
    assert found["forecast"]["rows"][0]["var_0.01"] == pytest.approx(40_107, abs=1)


def test_a_variance_alone_is_refused():
    with pytest.raises(core.InputError, match="looks like a variance"):
        one("realised_variance_alone.csv")


def test_a_market_that_is_open_five_days_round_the_clock(cli):
    [found] = cli("fit", FILES / "hourly_five_days.csv", "--horizon", 3, "--json").json["results"]
    hours = [row["date"][8:13] for row in found["forecast"]["rows"]]
    assert hours == ["24T22", "24T23", "25T00"]
