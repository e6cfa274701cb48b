"""The content of a run's `arrays.zarr`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr
import zarr

from ..data.files import write_zarr
from ..data.store.entries import Store
from .fit import load_estimate
from .report import StageKeys
from .results.records import FORMAT, versions


def write_arrays(store: Store, groups: Mapping[str, StageKeys], path: Path) -> None:
    stamp = {"format": FORMAT, "versions": versions()}
    if "/" not in groups:
        write_zarr(xr.Dataset(attrs=stamp), path)
    for group, case in groups.items():
        data, fit = store.read(case.ingested), load_estimate(store, case.residuals)
        conditioned_on = np.full(fit.model.conditioned, np.nan)
        data["variance"] = "time", np.r_[conditioned_on, fit.variance * fit.scale**2]
        data["residuals"] = "time", np.r_[conditioned_on, fit.residuals]
        data.attrs = stamp | {"model": fit.model.label}
        write_zarr(data, path, group)
        for name, key in case.risk.items():
            store.copy_arrays(key, path / group.lstrip("/") / name)
        draws = path / group.lstrip("/") / "draws"
        if drawn := [family for family, chunks in case.chunks.items() if chunks]:
            zarr.create_group(draws, zarr_format=3)
        for family in drawn:
            store.copy_arrays(case.summaries[family], draws / family)
