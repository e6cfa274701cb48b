"""Other columns go with a series, on the date of each return."""

import numpy as np
import pandas as pd
import pytest

from garchcheck.core.errors import InputError
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read, read_object

DAYS = pd.bdate_range("2020-01-01", periods=6, name="Date")
FRAME = pd.DataFrame({"A": [10, 11, np.nan, 12, 13, 14], "VIX": [0, 1, 2, np.nan, 4, 5]}, DAYS)


def test_a_regressor_follows_sorting_dropping_and_the_window():
    (series,) = read_object(FRAME[::-1], ReadOptions(end="2020-01-07"), extra=["vix"])
    assert series.provenance.name == "A"
    np.testing.assert_array_equal(series.dates, DAYS[[1, 3, 4]])
    np.testing.assert_array_equal(series.columns["vix"], [1, np.nan, 4])


def test_each_id_has_its_own_values_and_all_leaves_the_regressor_out():
    long = pd.concat({"x": FRAME, "y": 2 * FRAME}, names=["id"]).sort_index(level="Date")
    x, y = read_object(long, ReadOptions(by="id", column="all"), extra=["VIX"])
    np.testing.assert_array_equal(x.columns["VIX"], [1, np.nan, 4, 5])
    np.testing.assert_array_equal(y.columns["VIX"], [2, np.nan, 8, 10])


@pytest.mark.parametrize(
    ("extra", "options", "message"),
    [
        (["VXI"], {}, "Unknown column 'VXI'.*Did you mean VIX"),
        (["Date"], {}, "holds dates"),
        (["VIX"], {"column": "VIX"}, "both the series and a regressor"),
        (["A", "VIX"], {}, "no column of numbers besides A, VIX"),
    ],
)
def test_refusals(extra, options, message):
    with pytest.raises(InputError, match=message):
        read_object(FRAME, ReadOptions(**options), extra=extra)


def test_stray_text_in_a_regressor_names_its_row():
    (found,) = read_object(FRAME.assign(VIX=[0, 1, 2, 3, "high", 5]), ReadOptions(), extra=["VIX"])
    assert "row 5: VIX is high, which is not a number" in found.reason


def test_the_sample_with_a_dummy(dem2gbp):
    (series,) = read("sample:dem2gbp_dayskip", ReadOptions(), extra=["dayskip"])
    np.testing.assert_allclose(series.returns, dem2gbp, atol=1e-5)
    assert set(series.columns["dayskip"]) == {0, 1}
