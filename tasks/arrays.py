"""The content of a run's `arrays.zarr`."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.forecasting.options import COMBINED
from ..data.datasets import Dataset
from ..data.store.entries import Store
from ..data.zarr_groups import Tree, encode
from .fit import load_estimate
from .report import StageKeys
from .results.many_series import slug
from .results.records import FORMAT, versions
from .results.risk import RiskKeys


class Group(NamedTuple):
    """The keys of a series, of a model's residuals on it, and of the groups below it."""

    ingested: str
    residuals: str | None
    below: dict[str, str]

    @classmethod
    def of(cls, case: StageKeys) -> "Group":
        drawn = {f"draws/{name}": case.summaries[name] for name, has in case.chunks.items() if has}
        return cls(case.ingested, case.residuals, risk_groups(case.risk, case.rivals) | drawn)


def risk_groups(own: RiskKeys, rivals: dict[str, RiskKeys]) -> dict[str, str]:
    found = {"forecast" if name == "portfolio" else name: key for name, key in own.items()}
    for name, keys in rivals.items():
        folder = name if name.isalpha() else slug(name)
        place = "combination" if name == COMBINED and "members" in keys else f"benchmarks/{folder}"
        found |= {f"{place}/{part}": key for part, key in keys.items()}
    return found


def write_arrays(store: Store, groups: Mapping[str, Group], path: Path) -> None:
    tree, stamp = Tree(path), {"format": FORMAT, "versions": versions()}
    if "/" not in groups:
        tree.add("/", encode(Dataset(attrs=stamp)))
    for group, keys in groups.items():
        data = store.read(keys.ingested)
        data.attrs = dict(stamp)
        if keys.residuals:
            fit = load_estimate(store, keys.residuals)
            conditioned_on = np.full(fit.model.conditioned, np.nan)
            data["variance"] = "time", np.r_[conditioned_on, fit.variance * fit.scale**2]
            data["residuals"] = "time", np.r_[conditioned_on, fit.residuals]
            data.attrs["model"] = fit.model.label
        tree.add(group, encode(data))
        for name, key in keys.below.items():
            if files := store.zarr_files(key):
                tree.add(f"{group}/{name}", files)
