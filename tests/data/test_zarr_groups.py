"""Our Zarr groups are held to what xarray and Zarr read in them."""

import warnings

import numpy as np
import pytest
import xarray as xr
import zarr

from garchcheck.data.datasets import Dataset
from garchcheck.data.store.entries import Store
from garchcheck.data.zarr_groups import Tree, consolidate, decode, encode

RANDOM = np.random.default_rng(0)
ARRAYS = {
    "floats": (("step", "tail"), np.array([[0.1, np.nan], [np.inf, -0.0], [5e-324, 2.0]])),
    "transposed": (("tail", "step"), RANDOM.random((3, 2)).T),
    "long": ("draw", RANDOM.random(2000).astype(np.float32)),
    "flags": ("step", np.array([True, False, True])),
    "counts": ("step", np.array([0, -(2**62), 7])),
    "bytes": ("step", np.array([0, 255, 7], np.uint8)),
    "none": (("nothing", "tail"), np.empty((0, 2))),
    "one": ((), np.array(2.5)),
    "seconds": ("tail", np.array(["1969-12-31T09:30:01", "NaT"], "M8[ns]")),
    "instants": ("tail", np.array(["2020-01-01T00:00:00.000000001", "2020-01-02"], "M8[ns]")),
}
COORDINATES = {
    "tail": [0.01, 0.025],
    "date": ("step", np.array(["1929-10-28", "2020-02-29", "2031-01-01"], "M8[ns]")),
    "asset": np.array(["Nestlé", "", "日経"], object),
}
ATTRIBUTES = {"origin": None, "model": {"arch": 1}}
OURS, THEIRS = (kind(ARRAYS, COORDINATES, ATTRIBUTES) for kind in (Dataset, xr.Dataset))


def as_xarray(data):
    arrays, coordinates = ({name: tuple(data[name]) for name in of} for of in (data, data.coords))
    return xr.Dataset(arrays, coordinates, data.attrs)


@pytest.mark.parametrize("data", [OURS, THEIRS])
def test_xarray_and_we_read_what_was_written(tmp_path, data):
    tree, groups = Tree(tmp_path), ["/a", "/a/draws/spec", "/a-b/draws/spec", "/c"]
    for group in groups:
        tree.add(group, encode(data))
    consolidate(tmp_path)
    with warnings.catch_warnings(action="error"):
        whole = xr.open_datatree(tmp_path, engine="zarr")
        for group in groups:
            xr.testing.assert_identical(whole[group].to_dataset(), THEIRS)
        for consolidated in (True, False):
            found = xr.load_dataset(tmp_path, engine="zarr", group="c", consolidated=consolidated)
            xr.testing.assert_identical(found, THEIRS)
    xr.testing.assert_identical(as_xarray(decode(encode(data))), THEIRS)
    for name, (_, values) in ARRAYS.items():
        again = decode(encode(data))[name].values
        assert found[name].dtype == again.dtype == values.dtype
        assert again.tobytes() == values.tobytes() and again.flags.writeable


def test_years_beyond_nanoseconds_survive():
    dates = np.array(["1602-03-20", "2020-01-01"], "M8[s]")
    assert (decode(encode(Dataset(coords={"time": dates})))["time"].values == dates).all()


def test_zarr_notices_a_flipped_bit(tmp_path):
    Tree(tmp_path).add("/", encode(OURS))
    content = bytearray((chunk := tmp_path / "long/c/0").read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(OSError, match="CRC"):
        zarr.open_array(tmp_path / "long")[:]


def test_to_annotate_one_array_leaves_those_that_share_its_metadata(tmp_path):
    tree = Tree(tmp_path)
    for group in "ab":
        tree.add(group, encode(OURS))
    zarr.open_array(tmp_path / "a/long", mode="r+").attrs["note"] = "mine"
    assert not zarr.open_array(tmp_path / "b/long").attrs


def test_an_entry_is_a_zipped_group_as_earlier_versions_read_it(tmp_path):
    Store(tmp_path).write("fit/a", OURS)
    with zarr.storage.ZipStore(tmp_path / "fit/a/arrays.zarr.zip") as group:
        found = xr.load_dataset(group, engine="zarr", consolidated=False, zarr_format=3)
    xr.testing.assert_identical(found, THEIRS)


def test_arrays_must_agree_on_a_dimension():
    with pytest.raises(ValueError, match="b has 3 of day, not 2"):
        Dataset({"a": ("day", [1, 2]), "b": ("day", [1, 2, 3])})
