"""Stage 1: the returns as they were read."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.datasets import Dataset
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
    arrays: dict[str, Any] = {"returns": ("time", series.returns)}
    if series.columns:
        arrays["regressors"] = ("regressor", "time"), np.array([*series.columns.values()])
        attributes["regressors"] = json.dumps([*series.columns])
    store.write(key, Dataset(arrays, coordinates, attributes))


def ingest_step(series: Series) -> Step:
    series = replace(series, provenance=replace(series.provenance, sha256=PENDING_DIGEST))
    values = series.returns, series.dates, list(series.columns.items())
    key = make_key("ingest", *values, dump(series.provenance), code=[ingest])
    return Step(ingest, key, (series,), "ingest")


def load_series(store: Store, key: str) -> Series:
    data = store.read(key)
    dates = data["time"].values if "time" in data.coords else None
    names = json.loads(data.attrs.get("regressors", "[]"))
    columns = {name: data["regressors"].values[row] for row, name in enumerate(names)}
    origin = load(Provenance, data.attrs["provenance"])
    return Series(data["returns"].values, dates, origin, columns)
