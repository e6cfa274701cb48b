"""Open a source by what it holds, whatever it is called, and unpack it."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ..installing import install_advice
from ..options import ReadOptions
from ..remote import fetch
from ..urls import is_url
from . import limits, r_objects
from .cells import quoted
from .inputs import file_of
from .objects import digest, frame_table, xarray_frame
from .table import Table
from .text import read_text
from .workbooks import check_extent, choose_part, read_workbook

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _XLS, _HDF5 = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF"
_NESTING = 3


def open_table(source: str, options: ReadOptions) -> tuple[Table, str]:
    """The table in a file, a Zarr folder, a URL or `sample:NAME`, and that source's SHA-256."""
    if is_url(source):
        content = fetch(source, limits.MAX_BYTES)
        table = _read(source, Path(source).name, content, options, _NESTING)
        return table, hashlib.sha256(content).hexdigest()
    path = file_of(source)
    try:
        if path.is_dir():
            table = _read_zarr(source, path, options)
            return table, digest(table)
        limits.check_bytes(source, path.stat().st_size)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            content = file.read(-1 if path.is_file() else limits.MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    limits.check_bytes(source, len(content))
    table = _read(source, path.name, content, options, _NESTING)
    return table, hashlib.sha256(content).hexdigest()


def _read(source: str, name: str, content: bytes, options: ReadOptions, depth: int) -> Table:
    if depth < 0:
        raise InputError(f"{source} is an archive of archives. Unpack it first.")
    if openers := [opener for magic, opener in _COMPRESSED.items() if content.startswith(magic)]:
        with _reading(source, "a compressed file"):
            inner = _unpacked(source, lambda: openers[0](io.BytesIO(content)))
        return _read(source, Path(name).stem, inner, options, depth - 1)
    if content.startswith(_ZIP):
        return _read_zip(source, content, options, depth)
    if content.startswith(_XLS):
        with _reading(source, "a workbook (is it protected by a password?)"):
            return read_workbook(source, content, options.sheet)
    if r_objects.SIGNATURE.match(content):
        _require(source, "an R file", "rdata")
        with _reading(source, "an R file"):
            return r_objects.read_r(source, content, options.sheet)
    if options.sheet is not None:
        raise InputError(
            f"{source} is not a workbook, zip archive or R file, so --sheet cannot apply."
        )
    if content.startswith(b"PAR1"):
        return _read_parquet(source, content)
    if content.startswith((_HDF5, b"CDF\x01", b"CDF\x02")):
        return _read_netcdf(source, content, options)
    if content.startswith(b"<stata_dta>") or name.lower().endswith(".dta"):
        with _reading(source, "a Stata file"):
            frame = pd.read_stata(io.BytesIO(content))
        return frame_table(source, frame)
    return read_text(source, content, options.encoding)


def _read_zip(source: str, content: bytes, options: ReadOptions, depth: int) -> Table:
    with _reading(source, "a workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            check_extent(source, archive)
            return read_workbook(source, content, options.sheet)
        if {"mimetype", "[Content_Types].xml"}.intersection(names):
            raise InputError(f"{source} is not an xlsx or xls workbook. Save it as one, or as CSV.")
        names = [name for name in names if not _is_clutter(name)]
        if len(names) > 1 and options.sheet is not None:
            names = [choose_part("file", options.sheet, names)]
            options = options.model_copy(update={"sheet": None})
        if len(names) != 1:
            advice = f" Pass --sheet with one of: {', '.join(names[:20])}." if names else ""
            raise InputError(f"{source} holds {len(names)} files.{advice}")
        if options.sheet == names[0]:
            options = options.model_copy(update={"sheet": None})
        limits.check_bytes(source, archive.getinfo(names[0]).file_size, "bytes when unpacked")
        inner = _unpacked(source, lambda: archive.open(names[0]))
    table = _read(source, names[0], inner, options, depth - 1)
    table.notes.insert(0, f"Read {quoted(names[0])} from the archive.")
    return table


def _is_clutter(member: str) -> bool:
    name = member.rpartition("/")[2].lower()
    return not name or name.startswith((".", "readme", "license")) or "__MACOSX/" in member


def _unpacked(source: str, opener: Callable[[], Any]) -> bytes:
    """Measure first and keep nothing, since a small file can unpack to more than all memory."""
    size = 0
    with opener() as file:
        while block := file.read(2**20):
            limits.check_bytes(source, size := size + len(block), "bytes when unpacked")
    with opener() as file:
        return bytes(file.read())


def _read_parquet(source: str, content: bytes) -> Table:
    _require(source, "Parquet", "pyarrow")
    parquet = import_module("pyarrow.parquet")
    with _reading(source, "Parquet"):
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        limits.check_shape(source, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_bytes(source, size, "bytes when unpacked")
        frame = file.read().to_pandas(date_as_object=False)
    return frame_table(source, frame)


def _read_netcdf(source: str, content: bytes, options: ReadOptions) -> Table:
    import xarray as xr

    if modern := content.startswith(_HDF5):
        _require(source, "netCDF-4", "h5netcdf", "h5py")
    engine = "h5netcdf" if modern else "scipy"
    with _reading(source, "netCDF"), xr.open_dataset(io.BytesIO(content), engine=engine) as data:
        return frame_table(source, xarray_frame(source, data, options))


def _read_zarr(source: str, path: Path, options: ReadOptions) -> Table:
    import xarray as xr

    if not any((path / name).is_file() for name in ("zarr.json", ".zgroup")):
        raise InputError(f"{source} is a folder, and not a Zarr group. Name the files in it.")
    with _reading(source, "Zarr"):
        data = xr.open_dataset(path, engine="zarr", consolidated=False, group=options.sheet)
        return frame_table(source, xarray_frame(source, data, options))


def _require(source: str, form: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise InputError(
            f"{source} is {form}, which needs {' and '.join(modules)}. {install_advice('formats')}"
        )


@contextmanager
def _reading(source: str, form: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file, and Rust's are not `Exception`s."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        detail = " ".join(str(error).split())[:150].rstrip(".") or type(error).__name__
        raise InputError(
            f"{source} cannot be read as {form}: {detail}. Export or download it again."
        ) from None
