"""A dataset as the files of a Zarr 3 group, in the conventions by which xarray reads it.

Zarr's own writer takes 2 ms for an array, and a run of many series has tens of thousands. Here
each array is one gzip chunk, whose checksum Zarr tests: it would otherwise read damage as data.
"""

import json
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .datasets import Dataset

if TYPE_CHECKING:
    import xarray as xr

NOT_IN_KEYS = "*"  # It computes no number.

Files = Mapping[str, bytes]
"""By their names within the group."""

_METADATA = "zarr.json"
_GZIP = 31  # To zlib, a full window with gzip's header and checksum.
_DISK_BLOCK = 4096
_TIME_UNITS = {"days": "D", "seconds": "s", "microseconds": "us", "nanoseconds": "ns"}
_SINCE = " since 1970-01-01 00:00:00"


def encode(data: "Dataset | xr.Dataset") -> dict[str, bytes]:
    variables: Any = data.variables
    attributes = dict(data.attrs)
    if labels := [str(name) for name in data.coords if variables[name].dims != (name,)]:
        attributes["coordinates"] = " ".join(labels)
    files = {_METADATA: _node("group", attributes=attributes)}
    for name, variable in variables.items():
        files |= {f"{name}/{n}": part for n, part in _array(variable.dims, variable.values).items()}
    return files


def decode(files: Files) -> Dataset:
    names = [name.partition("/")[0] for name in files if name.endswith(f"/{_METADATA}")]
    nodes = {name: json.loads(files[f"{name}/{_METADATA}"]) for name in names}
    if any(node["codecs"][-1]["name"] != "gzip" for node in nodes.values()):
        return _decode_with_xarray(files)
    attributes = json.loads(files[_METADATA])["attributes"]
    labels = attributes.pop("coordinates", "").split()
    arrays, coordinates = dict[str, Any](), dict[str, Any]()
    for name, node in nodes.items():
        dims = node["dimension_names"]
        values = _values(node, files.get(f"{name}/{_chunk_name(node)}", b""))
        (coordinates if dims == [name] or name in labels else arrays)[name] = dims, values
    return Dataset(arrays, coordinates, attributes)


class Tree:
    """A new folder of groups."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._first: dict[bytes, Path] = {}

    def add(self, group: str, files: Files) -> None:
        """Groups above it are made if they are missing."""
        folder = self._path / group.strip("/")
        folder.mkdir(parents=True, exist_ok=True)
        for above in folder.relative_to(self._path).parents:
            if not (path := self._path / above / _METADATA).exists():
                path.write_bytes(_node("group", attributes={}))
        for inner in dict.fromkeys(name.rpartition("/")[0] for name in files):
            (folder / inner).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            if name.endswith(f"/{_METADATA}"):
                self._share(folder / name, content)
            else:
                (folder / name).write_bytes(content)

    def _share(self, path: Path, content: bytes) -> None:
        """Most arrays have the same metadata as another, and a hard link takes no disk block."""
        with suppress(KeyError, OSError):
            os.link(self._first[content], path)
            return
        path.write_bytes(content)
        self._first[content] = path


def consolidate(path: Path) -> None:
    """Index a finished tree, so that xarray opens it without a warning."""

    def index(nodes: dict[str, Any]) -> dict[str, Any]:
        inline = {"kind": "inline", "must_understand": False, "metadata": nodes}
        return {"consolidated_metadata": inline}

    root, nodes, groups = json.loads((path / _METADATA).read_bytes()), {}, [""]
    for group in groups:  # Zarr expects them level by level.
        for name in sorted(set(os.listdir(path / group)) - {_METADATA}):  # noqa: PTH208
            node = nodes[group + name] = json.loads((path / group / name / _METADATA).read_bytes())
            if node["node_type"] == "group":
                node |= index({})
                groups.append(f"{group}{name}/")
    (path / _METADATA).write_bytes(as_json(root | index(nodes)))


def as_json(content: Any) -> bytes:
    """NumPy's numbers and arrays are taken too."""
    return json.dumps(content, separators=(",", ":"), default=lambda v: v.tolist()).encode()


def _node(kind: str, **fields: Any) -> bytes:
    return as_json({"zarr_format": 3, "node_type": kind, **fields})


def _array(dims: tuple[str, ...], values: NDArray[Any]) -> dict[str, bytes]:
    attributes = {}
    if values.dtype.kind == "M":
        values, units = _counted(values)
        attributes = {"units": units, "calendar": "proleptic_gregorian"}
    if values.dtype.kind in "biuf":
        kind, content = values.dtype.name, values.astype(values.dtype.newbyteorder("<")).tobytes()
        fill = "NaN" if values.dtype.kind == "f" else values.dtype.type(0)
        layout = {"name": "bytes", "configuration": {"endian": "little"}}
    else:
        texts = [text.encode() for text in values.ravel().tolist()]
        content = _count(len(texts)) + b"".join(_count(len(text)) + text for text in texts)
        kind, fill, layout = "string", "", {"name": "vlen-utf8", "configuration": {}}
    level = 0 if values.dtype.kind == "f" else 1  # Computed floats hardly compress.
    # A small chunk gets no folder of its own, which would take more of the disk than it does.
    separator = "." if len(content) < _DISK_BLOCK else "/"
    chunk_shape = [size or 1 for size in values.shape]
    node = {
        "shape": values.shape,
        "data_type": kind,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": separator}},
        "fill_value": fill,
        "codecs": [layout, {"name": "gzip", "configuration": {"level": level}}],
        "attributes": attributes,
        "dimension_names": dims,
    }
    chunk = {_chunk_name(node): zlib.compress(content, level, _GZIP)} if values.size else {}
    return {_METADATA: _node("array", **node)} | chunk


def _values(node: dict[str, Any], chunk: bytes) -> NDArray[Any]:
    content = bytearray(zlib.decompress(chunk, _GZIP) if chunk else b"")
    if node["data_type"] == "string":
        texts, start = [], 4
        while start < len(content):
            stop = start + 4 + int.from_bytes(content[start : start + 4], "little")
            texts.append(content[start + 4 : stop].decode())
            start = stop
        return np.array(texts, str).reshape(node["shape"])
    values = np.frombuffer(content, np.dtype(node["data_type"]).newbyteorder("<"))
    if units := node["attributes"].get("units"):
        times = values.astype(f"M8[{_TIME_UNITS[units.removesuffix(_SINCE)]}]")
        finest = times.astype("M8[ns]")  # As xarray gives them, unless the years are beyond it.
        values = finest if _same_times(finest.astype(times.dtype), times) else times
    return values.reshape(node["shape"])


def _counted(times: NDArray[Any]) -> tuple[NDArray[np.int64], str]:
    """In the coarsest unit that loses nothing."""
    for name, unit in _TIME_UNITS.items():
        if _same_times((coarse := times.astype(f"M8[{unit}]")).astype(times.dtype), times):
            return coarse.astype(np.int64), name + _SINCE
    raise ValueError("Times finer than nanoseconds cannot be stored.")


def _same_times(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return np.array_equal(first.astype(np.int64), second.astype(np.int64))


def _count(number: int) -> bytes:
    return number.to_bytes(4, "little")


def _chunk_name(node: dict[str, Any]) -> str:
    separator = node["chunk_key_encoding"]["configuration"]["separator"]
    return str(separator.join(["c", *["0"] * len(node["shape"])]))


def _decode_with_xarray(files: Files) -> Dataset:
    """Up to garchcheck 0.2.0 it wrote the groups, with chunks and units of its own choosing."""
    import xarray as xr
    from zarr.core.buffer import cpu
    from zarr.storage import MemoryStore

    group: Any = MemoryStore({name: cpu.Buffer.from_bytes(part) for name, part in files.items()})
    data = xr.load_dataset(group, engine="zarr", consolidated=False, zarr_format=3)
    arrays, coordinates = (
        {str(name): (array.dims, array.values) for name, array in kind.items()}
        for kind in (data.data_vars, data.coords)
    )
    return Dataset(arrays, coordinates, data.attrs)
