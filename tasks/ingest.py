"""Stage 1: the returns as they were read."""

from dataclasses import replace

import xarray as xr

from ..data.series import Provenance, Series
from ..data.store.entries import Store
from .keys import make_key
from .serialising import dump, load
from .step import Step, stage

PENDING_DIGEST = "5e1f" * 16
"""Stands for the input's SHA-256 in the store, and is replaced on publishing.

Otherwise a change to one series would render the report of every series in its file again.
"""


@stage
def ingest(store: Store, key: str, series: Series) -> None:
    coordinates = {} if series.dates is None else {"time": series.dates}
    attributes = {"provenance": dump(series.provenance)}
    store.write(key, xr.Dataset({"returns": ("time", series.returns)}, coordinates, attributes))


def ingest_step(series: Series) -> Step:
    series = replace(series, provenance=replace(series.provenance, sha256=PENDING_DIGEST))
    key = make_key("ingest", series.returns, series.dates, dump(series.provenance), code=[ingest])
    return Step(ingest, key, (series,), "ingest")


def load_series(store: Store, key: str) -> Series:
    data = store.read(key)
    dates = data["time"].values if "time" in data.coords else None
    return Series(data["returns"].values, dates, load(Provenance, data.attrs["provenance"]))
