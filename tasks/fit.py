"""Stages 2 and 3: the QMLE, and the variances and residuals that it implies."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from ..core.estimation.qmle import Estimate, estimate
from ..core.models.model import Model
from ..core.models.registry import build_model
from ..core.models.regressors import attach
from ..core.models.terms import column_of
from ..core.series.sample import Sample
from ..data.datasets import Dataset
from ..data.series import Series
from ..data.store.entries import Store
from .ingest import load_series
from .keys import make_key
from .step import Step, stage


def attached(series: Series, model: Model) -> tuple[Sample, Model]:
    """The arguments of `estimate`."""
    completed, sample = attach(model, series.returns, series.dates, series.columns)
    return sample, completed


@stage
def fit(store: Store, key: str, ingested: str, model: dict[str, Any]) -> None:
    found = estimate(*attached(load_series(store, ingested), build_model(**model)))
    sample, fitted = found.sample, found.model
    arrays: dict[str, Any] = {"theta": ("coefficient", found.theta), "y": ("observation", sample.y)}
    if fitted.regressors:
        arrays["regressors"] = ("observation", "regressor"), sample.regressors
    dates = {} if sample.dates is None else {"observation": sample.dates}
    attributes = {"model": fitted.settings, "units": fitted.units, "scale": found.scale}
    store.write(key, Dataset(arrays, dates, attributes | {"converged": found.converged}))


def fit_step(ingested: str, series: Series, model: Model) -> Step:
    # Keyed by the sample alone: a renamed file, or a change outside the sample, refits nothing.
    columns = [series.columns[name] for name in filter(None, map(column_of, model.regressors))]
    sample = series.returns, series.dates, *columns
    key = make_key("fit", *sample, model.settings, code=[fit, *model.code])
    return Step(fit, key, (ingested, model.settings), f"fit {model.name}")


@stage
def residuals(store: Store, key: str, fitted: str) -> None:
    found = Estimate.at(*_fitted(store.read(fitted)))
    arrays = {"shocks": ("time", found.shocks), "variance": ("time", found.variance)}
    store.write(key, Dataset(arrays, attrs={"fit": fitted}))


def residuals_step(fitted: str) -> Step:
    key = make_key("residuals", code=[residuals, load_estimate], after=[fitted])
    return Step(residuals, key, (fitted,), "residuals")


def load_estimate(store: Store, key: str) -> Estimate:
    """From the key of the residuals."""
    return replace(_read_estimate(store, key))  # A copy, so that its derivatives are not kept.


@lru_cache(maxsize=12)  # Every family asks for it, and an entry never changes.
def _read_estimate(store: Store, key: str) -> Estimate:
    data = store.read(key)
    fitted = _fitted(store.read(data.attrs["fit"]))
    return Estimate(*fitted, data["shocks"].values, data["variance"].values)


def _fitted(data: Dataset) -> tuple[Model, Sample, float, Any, bool]:
    settings, units = data.attrs["model"], data.attrs.get("units", {})
    terms = settings.get("mean_x", []), settings.get("variance_x", [])
    model = build_model(**settings).with_regressors(*terms, units)
    sample = Sample.of(data["y"].values, data["observation"].values if data.coords else None)
    if model.regressors:
        sample = replace(sample, regressors=data["regressors"].values)
    return model, sample, data.attrs["scale"], data["theta"].values, data.attrs["converged"]
