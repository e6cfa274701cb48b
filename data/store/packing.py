"""The files in which an entry keeps its dataset and its texts.

A Zarr group is zipped, since a folder takes two files for each array. A dataset that has only
attributes needs no group. Entries of garchcheck 0.1.0 hold the folder `arrays.zarr`.
"""

import gzip
import io
import json
import zipfile
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ..datasets import Dataset
from ..zarr_groups import as_json, decode, encode

if TYPE_CHECKING:
    import xarray as xr

_ZIPPED, _FOLDER, _ATTRIBUTES = "arrays.zarr.zip", "arrays.zarr/", "attributes.json"
_GZIPPED, _DISK_BLOCK = ".gz", 4096

Reader = Callable[[str], bytes]
"""Gives the content of one of the entry's files."""


def pack(data: "Dataset | xr.Dataset") -> dict[str, bytes]:
    if not data.variables:
        return {_ATTRIBUTES: as_json(data.attrs)} if data.attrs else {}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in sorted(encode(data).items()):
            # With no dates, the same arrays give the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content)
    return {_ZIPPED: packed.getvalue()}


def pack_text(name: str, text: str) -> dict[str, bytes]:
    """A text that fills more than a disk block is compressed."""
    if len(content := text.encode()) <= _DISK_BLOCK:
        return {name: content}
    return {name + _GZIPPED: gzip.compress(content, 1, mtime=0)}


def unpack_text(name: str, names: Iterable[str], read: Reader) -> str:
    packed = name + _GZIPPED in names
    return (gzip.decompress(read(name + _GZIPPED)) if packed else read(name)).decode()


def unpack(names: Iterable[str], read: Reader) -> Dataset:
    names = list(names)
    if files := zarr_files(names, read):
        return decode(files)
    return Dataset(attrs=json.loads(read(_ATTRIBUTES)) if _ATTRIBUTES in names else {})


def zarr_files(names: Iterable[str], read: Reader) -> dict[str, bytes]:
    """The files of the entry's Zarr group, if it has one."""
    names = list(names)
    if _ZIPPED not in names:
        return {
            name.removeprefix(_FOLDER): read(name) for name in names if name.startswith(_FOLDER)
        }
    with zipfile.ZipFile(io.BytesIO(read(_ZIPPED))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
