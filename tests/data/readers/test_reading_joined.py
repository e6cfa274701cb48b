"""Columns from a second file, and returns summed to weeks or months."""

import numpy as np
import pandas as pd
import pytest

from garchcheck import core, data
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read


@pytest.fixture
def prices(tmp_path):
    found = data.sample("stocks").BANK[:1000].rename("close")
    found.to_csv(tmp_path / "prices.csv")
    return found


def test_a_joined_regressor_is_matched_by_date_and_never_from_a_later_day(cli, prices):
    days = pd.date_range("2018-01-01", "2023-01-01", name="day")
    vix = pd.Series(np.random.default_rng(0).uniform(1, 2, len(days)), days, name="vix")
    vix = vix.drop(prices.index[[100, 500, 501]])
    vix[::-1].to_csv("vix.csv", sep=";", decimal=",")
    command = "fit", "prices.csv", "--join", "vix.csv", "--mean-x", "vix", "--json"
    [found] = cli(*command).json["results"]
    returns = 100 * np.log(prices).diff()[1:]
    expected = core.fit(returns, mean_x=vix.reindex(returns.index, method="ffill"))
    assert found["fit"]["params"] == pytest.approx(expected.params, rel=1e-6)
    assert any(
        " 3 " in text and "vix" in text for text in found["data"]["notes"] + found["warnings"]
    )


def test_a_join_needs_dates(cli, prices):
    pd.DataFrame({"vix": np.arange(1000.0)}).to_csv("vix.csv", index=False)
    ran = cli("fit", "prices.csv", "--join", "vix.csv", "--mean-x", "vix")
    assert ran.status == 2 and "date" in ran.err


@pytest.mark.parametrize(("unit", "rule"), [("week", "W"), ("month", "ME")])
def test_resampled_returns_are_those_of_each_period_s_last_price(tmp_path, prices, unit, rule):
    [series] = read(str(tmp_path / "prices.csv"), ReadOptions(resample=unit))
    expected = 100 * np.log(prices.resample(rule).last()).diff()[1:]
    # A period that the file ends in the middle of is left out.
    assert len(expected) - len(series.returns) in (0, 1)
    assert series.returns == pytest.approx(expected.to_numpy()[: len(series.returns)])
