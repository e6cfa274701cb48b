"""The content of a run's `arrays.zarr`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..data.datasets import Dataset
from ..data.store.entries import Store
from ..data.zarr_groups import Tree, encode
from .fit import load_estimate
from .report import StageKeys
from .results.records import FORMAT, versions


def write_arrays(store: Store, groups: Mapping[str, StageKeys], path: Path) -> None:
    tree, stamp = Tree(path), {"format": FORMAT, "versions": versions()}
    if "/" not in groups:
        tree.add("/", encode(Dataset(attrs=stamp)))
    for group, case in groups.items():
        data, fit = store.read(case.ingested), load_estimate(store, case.residuals)
        conditioned_on = np.full(fit.model.conditioned, np.nan)
        data["variance"] = "time", np.r_[conditioned_on, fit.variance * fit.scale**2]
        data["residuals"] = "time", np.r_[conditioned_on, fit.residuals]
        data.attrs = stamp | {"model": fit.model.label}
        tree.add(group, encode(data))
        drawn = {f"draws/{name}": case.summaries[name] for name, has in case.chunks.items() if has}
        for name, key in (case.risk | drawn).items():
            if files := store.zarr_files(key):
                tree.add(f"{group}/{name}", files)
