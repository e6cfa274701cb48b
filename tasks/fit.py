"""Stages 2 and 3: the QMLE, and the variances and residuals that it implies."""

from typing import Any

import xarray as xr

from ..core.estimation.qmle import Estimate, estimate
from ..core.models.model import Model
from ..core.models.registry import build_model
from ..core.sample import Sample
from ..data.series import Series
from ..data.store.entries import Store
from .ingest import load_series
from .keys import make_key
from .step import Step, stage


@stage
def fit(store: Store, key: str, ingested: str, model: dict[str, Any]) -> None:
    found = estimate(load_series(store, ingested).sample, build_model(**model))
    arrays = {"theta": ("coefficient", found.theta), "y": ("observation", found.y)}
    attributes = {"model": model, "scale": found.scale, "converged": found.converged}
    dates = {} if found.sample.dates is None else {"observation": found.sample.dates}
    store.write(key, xr.Dataset(arrays, dates, attributes))


def fit_step(ingested: str, series: Series, model: Model) -> Step:
    # Keyed by the sample alone: a renamed file, or a change outside the sample, refits nothing.
    key = make_key("fit", series.returns, series.dates, model.settings, code=[fit, *model.code])
    return Step(fit, key, (ingested, model.settings), f"fit {model.name}")


@stage
def residuals(store: Store, key: str, fitted: str) -> None:
    found = Estimate.at(*_fitted(store.read(fitted)))
    arrays = {"shocks": ("time", found.shocks), "variance": ("time", found.variance)}
    store.write(key, xr.Dataset(arrays, attrs={"fit": fitted}))


def residuals_step(fitted: str) -> Step:
    key = make_key("residuals", code=[residuals, load_estimate], after=[fitted])
    return Step(residuals, key, (fitted,), "residuals")


def load_estimate(store: Store, key: str) -> Estimate:
    """From the key of the residuals."""
    data = store.read(key)
    fitted = _fitted(store.read(data.attrs["fit"]))
    return Estimate(*fitted, data["shocks"].values, data["variance"].values)


def _fitted(data: xr.Dataset) -> tuple[Model, Sample, float, Any, bool]:
    model, scale = build_model(**data.attrs["model"]), data.attrs["scale"]
    dates = data["observation"].values if "observation" in data.coords else None
    return (
        model,
        Sample.of(data["y"].values, dates),
        scale,
        data["theta"].values,
        data.attrs["converged"],
    )
