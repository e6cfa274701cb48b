"""Archives, workbooks, typed formats and objects, and the limits on their size."""

import bz2
import gzip
import lzma
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from garchcheck.core.errors import InputError
from garchcheck.data.options import ReadOptions
from garchcheck.data.readers import containers, limits
from garchcheck.data.readers.reading import read, read_object

DAYS = pd.bdate_range("2020-01-01", periods=50, name="Date")
WALK = 100 * np.exp(np.cumsum(np.random.default_rng(1).standard_normal(50)) / 100)
PRICES = pd.Series(WALK.round(6), DAYS, name="Close")
RETURNS = 100 * np.diff(np.log(PRICES.to_numpy()))
FRAME = PRICES.to_frame().assign(Volume=7)
CSV = FRAME.to_csv().encode()
PANEL = xr.DataArray([PRICES, 2 * PRICES], {"firm": ["a", "b"], "Date": DAYS}, name="Close")


def assert_prices(found):
    (series,) = found
    np.testing.assert_array_equal(series.returns, RETURNS)
    np.testing.assert_array_equal(series.dates, DAYS[1:])


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_xls(path):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, (day, price) in enumerate(PRICES.items()):
        sheet.write(row, 0, day, style)
        sheet.write(row, 1, price)
    book.save(path)


def write_xlsx(path, sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for (row, column), cell in cells.items():
            sheet.cell(row, column, cell)
    book.save(path)


def sheet_cells():
    rows = [("Prices in 2020",), (), ("Date", "Close"), *PRICES.items(), (), ("Source: a bank",)]
    return {(i, j): cell for i, row in enumerate(rows, 2) for j, cell in enumerate(row, 2)}


WRITERS = {
    "gz": ((), lambda path: path.write_bytes(gzip.compress(CSV))),
    "bz2": ((), lambda path: path.write_bytes(bz2.compress(CSV))),
    "xz": ((), lambda path: path.write_bytes(lzma.compress(CSV))),
    "zip": ((), lambda path: write_zip(path, {"a/p.csv": CSV, "__MACOSX/p": "", "README": "1"})),
    "xls": ((), write_xls),
    "xlsx": ((), lambda path: write_xlsx(path, {"About": {(1, 1): "Hi"}, "P": sheet_cells()})),
    "parquet": (("pyarrow",), FRAME.to_parquet),
    "dta": ((), lambda path: FRAME.to_stata(path, convert_dates={"Date": "td"})),
    "cdf": ((), lambda path: PRICES.to_xarray().to_netcdf(path, engine="scipy")),
    "nc": (("h5netcdf", "h5py"), lambda path: FRAME.to_xarray().to_netcdf(path, engine="h5netcdf")),
    "zarr": ((), lambda path: FRAME.to_xarray().to_zarr(path, consolidated=False)),
}


@pytest.fixture(params=WRITERS)
def container(request, tmp_path):
    modules, write = WRITERS[request.param]
    for module in modules:
        pytest.importorskip(module)
    write(path := tmp_path / f"prices.{request.param}")
    return path


def test_containers(container):
    assert_prices(read(str(container), ReadOptions()))


def test_a_truncated_container_is_refused(container):
    path = container / "Close" / "c" / "0" if container.is_dir() else container
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(InputError, match="cannot be read as"):
        read(str(container), ReadOptions())


def test_a_missing_reader_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "find_spec", lambda name: None)
    (tmp_path / "p").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"needs pyarrow\. Install it .*pip install '(?!garch)"):
        read(str(tmp_path / "p"), ReadOptions())


def test_several_sheets_or_files_need_a_choice(tmp_path):
    write_xlsx(book := tmp_path / "p.xlsx", {"A": {(1, 1): 5}, "B": sheet_cells()})
    write_zip(archive := tmp_path / "p.zip", {"A": "5", "B": CSV})
    for path in (book, archive):
        with pytest.raises(InputError, match=r"--sheet with one of: .*A, B"):
            read(str(path), ReadOptions())
        assert_prices(read(str(path), ReadOptions(sheet="b")))


def test_text_cells_in_a_sheet(tmp_path):
    cells = sheet_cells()
    cells[10, 3] = str(cells[10, 3]).replace(".", ",")
    write_xlsx(path := tmp_path / "p.xlsx", {"P": cells})
    assert_prices(read(str(path), ReadOptions()))
    write_xlsx(path, {"P": cells | {(12, 3): "closed"}})
    assert "row 12: Close is closed" in read(str(path), ReadOptions())[0].reason


@pytest.mark.parametrize(
    "data",
    [
        PRICES,
        PRICES.rename(None).rename_axis(None),
        PRICES[::-1],
        PRICES.astype("Float64"),
        PRICES.astype(str),
        PRICES.tz_localize("Asia/Tokyo"),
        PRICES.to_period("D"),
        PRICES.set_axis(DAYS.date),
        PRICES.set_axis(DAYS.strftime("%Y%m%d").astype(int).rename(None)),
        FRAME,
        FRAME.reset_index(),
        pd.concat({"SPY": FRAME}, axis=1).swaplevel(axis=1),
        PRICES.to_xarray(),
        FRAME.to_xarray(),
        PANEL.sel(firm="a"),
        FRAME.to_records(),
    ],
)
def test_objects(data):
    assert_prices(read_object(data, ReadOptions()))


@pytest.mark.parametrize(
    "data", [RETURNS, RETURNS.tolist(), RETURNS[:, None], xr.DataArray(RETURNS), pd.Series(RETURNS)]
)
def test_objects_without_dates(data):
    (series,) = read_object(data, ReadOptions())
    np.testing.assert_array_equal(series.returns, RETURNS)
    assert series.dates is None
    assert not np.shares_memory(series.returns, RETURNS)


@pytest.mark.parametrize(
    ("data", "options", "names"),
    [
        (PANEL, {"by": "firm"}, ["a", "b"]),
        (PANEL, {"column": "all"}, ["a", "b"]),
        (PANEL.to_series(), {"by": "firm"}, ["a", "b"]),
        (PANEL.T.to_pandas(), {"column": "all"}, ["a", "b"]),
        (PANEL.T.values, {"column": "all"}, ["1", "2"]),
        (PANEL.assign_coords(firm=[101, 102]).to_series(), {"by": "firm"}, ["101", "102"]),
    ],
)
def test_panels(data, options, names):
    found = read_object(data, ReadOptions(**options))
    assert [series.provenance.name for series in found] == names
    np.testing.assert_array_equal(found[0].returns, RETURNS)


def test_the_hash_of_an_object_follows_its_cells():
    def digest(data):
        return read_object(data, ReadOptions())[0].provenance.sha256

    assert digest(PRICES) == digest(PRICES.copy()) != digest(PRICES + 1e-9)


@pytest.mark.parametrize("data", [None, 1.5, [], [[1], [1, 2]], np.ones((2, 2, 2)), [1j, 2j]])
def test_objects_that_hold_no_series(data):
    with pytest.raises(InputError):
        read_object(data, ReadOptions())


def test_oversized_files_are_refused_before_they_are_loaded(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    (tmp_path / "wide").write_text("1," * limits.MAX_COLUMNS + "1\n")
    (tmp_path / "line").write_text("1" * 3 * limits.MAX_LINE_BYTES)
    (tmp_path / "long").write_text("1\n" * (limits.MAX_ROWS + 1000))
    write_xlsx(tmp_path / "sparse", {"P": {(1, 1): 1, (1_000_000, 16_000): 2}})
    units = {"huge": "bytes", "wide": "columns", "line": "bytes in a line", "long": "rows"}
    for name, unit in (units | {"sparse": "cells in a sheet"}).items():
        with pytest.raises(InputError, match=rf"over the limit of [\d,]+ {unit}\."):
            read(str(tmp_path / name), ReadOptions())


def test_an_archive_is_measured_without_being_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 50 * 2**20)
    (tmp_path / "gz").write_bytes(gzip.compress(b"1\n" * 2**20) * 30)
    write_zip(tmp_path / "zip", {"p.csv": b"1\n" * 30 * 2**20})
    tracemalloc.start()
    try:
        for name in ("gz", "zip"):
            with pytest.raises(InputError, match="bytes when unpacked"):
                read(str(tmp_path / name), ReadOptions())
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_the_options_load_no_numerical_library():
    code = "import sys, garchcheck.data.options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
