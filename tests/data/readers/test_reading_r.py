"""Objects that R saved, by r/make.R, and binary formats that are not read."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from garchcheck.core.errors import InputError
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers.reading import read

FILES = Path(__file__).parent / "r"
RETURNS = 100 * np.diff(np.log([1000.5, 1010.25, 990.0]))
DAILY = "frame frame_ascii row_names posixct zoo xts xts_tokyo"


@pytest.mark.parametrize(
    ("name", "options", "span"),
    [
        *((f"{name}.rds", {}, ("2020-01-14", "2020-01-15")) for name in DAILY.split()),
        ("one.rda", {}, ("2020-01-14", "2020-01-15")),
        ("two.rda", {"sheet": "frame", "by": "Ticker"}, ("2020-01-14", "2020-01-15")),
        ("ts_monthly.rds", {}, ("2019-12-01", "2020-01-01")),
        ("zoo_quarterly.rds", {}, ("2019-10-01", "2020-01-01")),
        ("ts_daily.rds", {"column": "A"}, (None, None)),
    ],
)
def test_r_objects(name, options, span):
    pytest.importorskip("rdata")
    (series,) = read(str(FILES / name), ReadOptions(**options))
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert series.span == span


def test_r_files_that_are_refused(tmp_path):
    pytest.importorskip("rdata")
    (tmp_path / "cut").write_bytes((FILES / "frame_ascii.rds").read_bytes()[:100])
    for path, message in [
        (FILES / "two.rda", "--sheet with one of: SPY, frame"),
        (FILES / "no_table.rds", "holds no data frame"),
        (tmp_path / "cut", "cannot be read as an R file"),
    ]:
        with pytest.raises(InputError, match=message):
            read(str(path), ReadOptions())


@pytest.mark.parametrize("encoding", [None, "cp1252"])
@pytest.mark.parametrize(
    ("content", "form"),
    [
        (pickle.dumps([1.5]), "a Python pickle"),
        (b"$FL2@(#) SPSS DATA FILE", "an SPSS file"),
        (b"MATLAB 5.0 MAT-file", "a MATLAB file"),
        (b"%PDF-1.7\n1 0 obj", "a PDF document"),
        (np.arange(500.0).tobytes(), "a binary format"),
        (np.arange(500).tobytes(), "a binary format"),
        (np.random.default_rng(0).bytes(5000), "a binary format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_format_is_not_blamed_on_the_encoding(tmp_path, content, form, encoding):
    (tmp_path / "p").write_bytes(content)
    with pytest.raises(InputError, match=form) as error:
        read(str(tmp_path / "p"), ReadOptions(encoding=encoding))
    assert "--encoding" not in str(error.value)
