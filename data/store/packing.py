"""The files in which an entry keeps its dataset.

A Zarr group is zipped, since a folder takes two files and two syncs for each array. A dataset that
has only attributes needs no group. Entries of garchcheck 0.1.0 hold the folder `arrays.zarr`.
"""

import io
import json
import zipfile
from collections.abc import Callable, Iterable
from typing import Any

import xarray as xr
from zarr.core.buffer import cpu
from zarr.storage import MemoryStore

from ..files import write_zarr

_ZIPPED, _FOLDER, _ATTRIBUTES = "arrays.zarr.zip", "arrays.zarr/", "attributes.json"

Reader = Callable[[str], bytes]
"""Gives the content of one of the entry's files."""


def pack(data: xr.Dataset) -> dict[str, bytes]:
    if not data.variables:
        return {_ATTRIBUTES: json.dumps(data.attrs, default=_plain).encode()} if data.attrs else {}
    group: dict[str, Any] = {}
    write_zarr(data, MemoryStore(group))
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name in sorted(group):  # With no dates, the same arrays give the same bytes.
            archive.writestr(zipfile.ZipInfo(name), group[name].to_bytes())
    return {_ZIPPED: packed.getvalue()}


def unpack(names: Iterable[str], read: Reader) -> xr.Dataset:
    names = list(names)
    if not (files := zarr_files(names, read)):
        return xr.Dataset(attrs=json.loads(read(_ATTRIBUTES)) if _ATTRIBUTES in names else {})
    group: Any = MemoryStore({name: cpu.Buffer.from_bytes(b) for name, b in files.items()})
    return xr.load_dataset(group, engine="zarr", consolidated=False, zarr_format=3)


def zarr_files(names: Iterable[str], read: Reader) -> dict[str, bytes]:
    """The files of the entry's Zarr group, if it has one."""
    names = list(names)
    if _ZIPPED not in names:
        return {
            name.removeprefix(_FOLDER): read(name) for name in names if name.startswith(_FOLDER)
        }
    with zipfile.ZipFile(io.BytesIO(read(_ZIPPED))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _plain(value: Any) -> Any:
    """A NumPy number or array as JSON takes it."""
    return value.tolist()
