"""The library holds returns to the rules for a file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from garchcheck.core.errors import InputError
from garchcheck.core.series.data_warnings import missing_codes
from garchcheck.core.series.returns import as_returns, data_warnings, dates_of
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read_object

DAYS = pd.bdate_range("2020-01-01", periods=300)
NOISE = np.random.default_rng(0).standard_normal(300)
RETURNS = pd.Series(NOISE, DAYS)
FORMS = "%Y-%m-%d|%d/%m/%Y|%m/%d/%Y|%d.%m.%y|%m/%d/%y|%d-%b-%y|%b %d, %Y|%Y%m%d|%Y/%m/%d %H:%M"
INDEXES = [
    DAYS,
    DAYS.tz_localize("Asia/Tokyo"),
    DAYS.to_period("D"),
    pd.Index(DAYS.date),
    *(DAYS.strftime(form) for form in FORMS.split("|")),
    DAYS.strftime("%Y%m%d").astype(int),
    pd.Index(DAYS.as_unit("ms").asi8),
    pd.MultiIndex.from_product([["A"], DAYS]),
]


@pytest.mark.parametrize("index", INDEXES)
def test_dates_in_any_form_are_read_and_must_rise(index):
    returns = RETURNS.set_axis(index)
    np.testing.assert_array_equal(dates_of(as_returns(returns)[1]), DAYS)
    with pytest.raises(InputError, match="not in time order"):
        as_returns(returns[::-1])
    with pytest.raises(InputError, match="is repeated"):
        as_returns(returns.iloc[[0, *range(300)]])


def test_dates_that_cannot_be_read_are_checked_by_their_years():
    returns = RETURNS.set_axis(DAYS.strftime("%j. päivä %Y"))
    assert "taken as oldest first" in data_warnings(*as_returns(returns))[0]
    with pytest.raises(InputError, match="not in time order"):
        as_returns(returns[::-1])


def test_row_numbers_may_fall_as_they_do_after_sorting():
    values, index = as_returns(pd.Series(NOISE)[::-1])
    assert dates_of(index) is None and data_warnings(values, index) == []


@pytest.mark.parametrize("ids", [["A", "B"], [10001, 10002]])
def test_a_panel_is_refused(ids):
    stacked = pd.DataFrame(dict.fromkeys(ids, RETURNS)).stack()
    for panel in (stacked, stacked.swaplevel().sort_index(), stacked.droplevel(1)):
        with pytest.raises(InputError, match=r"one (series )?at a time"):
            as_returns(panel)


@pytest.mark.parametrize(
    "returns",
    [
        NOISE[:, None],
        NOISE[:, None].tolist(),
        RETURNS.to_frame(),
        xr.DataArray(NOISE[:, None]),
        RETURNS.set_axis(
            pd.MultiIndex.from_product([range(25), range(12)], names=["year", "month"])
        ),
    ],
)
def test_shapes_that_hold_one_series(returns):
    np.testing.assert_array_equal(as_returns(returns)[0], NOISE)


def test_polars():
    pl = pytest.importorskip("polars")
    np.testing.assert_array_equal(as_returns(pl.Series(NOISE))[0], NOISE)
    with pytest.raises(InputError, match="at 1 is nan"):
        as_returns(pl.Series([1, None, 2]))
    (series,) = read_object(pl.Series("SPY", NOISE), ReadOptions())
    assert (series.provenance.name, series.returns.tolist()) == ("SPY", NOISE.tolist())
    frame = pl.DataFrame({"day": DAYS.to_numpy(), "r": NOISE}).reverse()
    frame = frame.with_columns(pl.col("day").dt.replace_time_zone("Asia/Tokyo"))
    (series,) = read_object(frame, ReadOptions())
    np.testing.assert_array_equal(series.dates, DAYS)
    np.testing.assert_array_equal(series.returns, NOISE)


def test_a_split_gets_the_warning_that_its_prices_get():
    prices = 100 * np.exp(RETURNS.cumsum() / 100) / np.where(np.arange(300) < 100, 1, 4)
    (series,) = read_object(prices, ReadOptions())
    found = data_warnings(*as_returns(100 * np.log(prices).diff().dropna()))
    assert found == series.provenance.warnings and "a factor of about 4" in found[0]


@pytest.mark.parametrize(
    ("others", "code", "count", "missing"),
    [
        (NOISE, -99.99, 1, True),
        (25 * NOISE, -99.99, 2, True),
        (200 * NOISE, -99.99, 12, True),
        (NOISE / 100, -0.9999, 3, True),
        (NOISE / 100, -66, 1, True),
        (NOISE, float(np.float32(-99.99)), 2, True),
        (5000 + NOISE, -999, 1, True),
        (100 + NOISE, 9999, 2, True),
        (100 + NOISE, 99.99, 9, False),
        (np.clip(5 * NOISE, -10, 10), -9.99, 9, False),
        (np.round(200 * NOISE), -99, 2, False),
        (3 * NOISE, -44, 1, False),
    ],
)
def test_a_code_for_a_missing_value_stands_out(others, code, count, missing):
    values = np.r_[others, [code] * count]
    np.testing.assert_array_equal(missing_codes(values), (values == code) & missing)


def test_a_code_for_a_missing_value_is_refused():
    with pytest.raises(InputError, match=r"at 300 is -99.99, a code for a missing value \(2 in"):
        as_returns(np.r_[NOISE, -99.99, -99.99])
