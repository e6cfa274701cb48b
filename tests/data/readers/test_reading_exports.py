"""Real exports give the values that were computed for them without this reader."""

import numpy as np
import pytest

from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

EXPORTS = [
    ("yfinance_multiindex_SPY.csv", 6287, "2000-01-04", "2024-12-30", -3.989155, 1.222315),
    ("investing_en_SP500.csv", 2517, "2012-11-13", "2022-11-10", -0.399338, 1.107703),
    ("nasdaq_AAPL.csv", 2517, "2010-03-02", "2020-02-28", -0.067011, 1.629163),
    ("fred_dot_DEXUSEU.csv", 1179, "2014-01-03", "2018-09-14", -0.469278, 0.540767),
    ("fred_empty_DEXUSEU.csv", 250, "2025-01-03", "2026-01-02", 0.301659, 0.482854),
    ("french_factors_daily.CSV", 24643, "1926-07-01", "2019-12-31", 0.100000, 1.061118),
    ("ariva_de_DAX.csv", 755, "2018-01-03", "2020-12-30", 0.826478, 1.429153),
    ("metatrader_EURUSD1440.csv", 2047, "2005-08-11", "2013-06-26", 0.627617, 0.659667),
    ("yahoo_pasted_SP500.xlsx", 1258, "2017-03-02", "2022-02-28", -0.587710, 1.237259),
]


@pytest.mark.parametrize(("name", "n", "first", "last", "first_return", "deviation"), EXPORTS)
def test_provider_exports(shared, name, n, first, last, first_return, deviation):
    options = ReadOptions(column=["Mkt-RF"] if name.startswith("french") else [])
    (series,) = read(str(shared / "layouts" / name), options)
    assert (len(series.returns), series.span) == (n, (first, last))
    assert series.returns[0] == pytest.approx(first_return, abs=5e-7)
    assert series.returns.std() == pytest.approx(deviation, abs=5e-7)
    assert series.provenance.warnings == []


@pytest.mark.parametrize("name", ["SPY_1993_2019.csv", "GDAXI_1987_2017.csv"])
def test_a_window_agrees_with_pandas(shared, shared_returns, name):
    (series,) = read(str(shared / name), ReadOptions(start="2007-01-04", end="2017-06-30"))
    expected = shared_returns(name, "Adj Close", "2007-01-04", "2017-06-30")
    np.testing.assert_array_equal(series.dates, expected.index)
    np.testing.assert_allclose(series.returns, expected, atol=1e-12)


@pytest.mark.parametrize(
    "name", ["SPY_1993_2019.csv", "GDAXI_1987_2017.csv", "nikkei.csv", "d-c2c-0110.txt"]
)
def test_crashes_in_clean_series_raise_no_warning(shared, name):
    options = ReadOptions(column=["all"] if name.endswith("txt") else [])
    assert not any(series.provenance.warnings for series in read(str(shared / name), options))


@pytest.mark.parametrize(
    ("name", "n"), [("dem2gbp", 1974), ("dem2gbp_dayskip", 1974), ("wti", 8320)]
)
def test_samples_raise_no_warning(name, n):
    (series,) = read(f"sample:{name}", ReadOptions())
    assert (len(series.returns), series.provenance.warnings) == (n, [])


def test_the_bad_prices_of_the_early_ibex_are_pointed_out(shared):
    source = str(shared / "IBEX_1993_2020.csv")
    gaps, jumps = read(source, ReadOptions())[0].provenance.warnings
    assert "1993-02-15 to 1993-03-19" in gaps
    assert "bad tick" in jumps and "1993-04-19" in jumps
    assert read(source, ReadOptions(start="1997-01-01"))[0].provenance.warnings == []
