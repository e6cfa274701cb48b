"""The stages that make a backtest's forecasts: refits in pieces, their average, and more steps."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.backtesting.summary import BacktestSummary
from ..core.forecasting.losses import qlike
from ..core.models.model import Model
from ..core.models.registry import build_model
from ..core.rolling.ahead import EVERY, STEPS, as_variance_of, forecasts_ahead, losses_ahead
from ..core.rolling.forecasts import last_days
from ..core.rolling.refits import blend_piece, forecast_piece
from ..core.rolling.scheme import Scheme
from ..core.rolling.windows import Days, unscaled
from ..core.series.sample import Sample
from ..data.datasets import Dataset
from ..data.series import Series
from ..data.store.entries import Store
from .ingest import load_series
from .keys import make_key
from .serialising import load
from .step import Step, stage

_SECOND_AXIS = {"theta": "coefficient", "left_out": "member"}

Refitted = dict[Model, list[str]]
"""The keys of each model's pieces. The models are attached."""


def write_days(store: Store, key: str, days: Days) -> None:
    arrays = {
        name: (["day", _SECOND_AXIS.get(name, "tail")][: values.ndim], values)
        for name, values in days.items()
    }
    store.write(key, Dataset(arrays))


def load_days(store: Store, key: str) -> Days:
    return {name: of.values for name, of in store.read(key).items()}


@stage
def refits(
    store: Store, key: str, model: dict[str, Any], sample: Sample, first: int, scheme: Scheme
) -> None:
    write_days(store, key, forecast_piece(build_model(**model), sample, first, scheme))


def refit_steps(series: Series, model: Model, scheme: Scheme) -> list[Step]:
    """A piece is keyed by the returns that it reads, so appended days leave earlier ones valid."""
    sample = _sample(series, model)
    steps, settings = [], (model.settings, scheme.model_dump(exclude={"days"}))
    for start, first, stop in scheme.pieces(len(sample)):
        own = sample[start:stop]
        data = np.column_stack([own.y, own.regressors]), first - start
        key = make_key("refits", *data, *settings, code=[refits, *model.code])
        arguments = model.settings, own, first - start, scheme
        steps.append(
            Step(refits, key, arguments, f"{model.name} refits for days {first + 1}-{stop}")
        )
    return steps


@stage
def blended(
    store: Store,
    key: str,
    members: list[tuple[dict[str, Any], Sample, str]],
    first: int,
    scheme: Scheme,
) -> None:
    each = [(build_model(**model), sample, load_days(store, of)) for model, sample, of in members]
    write_days(store, key, blend_piece(each, first, scheme))


def blend_steps(series: Series, refitted: Refitted, scheme: Scheme) -> list[Step]:
    samples, steps = {model: _sample(series, model) for model in refitted}, []
    for number, (start, first, stop) in enumerate(scheme.pieces(len(series.returns))):
        members = [(of.settings, samples[of][start:stop], refitted[of][number]) for of in refitted]
        key = make_key("blended", code=[blended], after=[piece for *_, piece in members])
        label = f"average for days {first + 1}-{stop}"
        steps.append(Step(blended, key, (members, first - start, scheme), label))
    return steps


@stage
def ahead(
    store: Store,
    key: str,
    ingested: str,
    backtest: str,
    members: list[tuple[dict[str, Any], list[str]]],
    scheme: Scheme,
    measure: str | None,
) -> None:
    """The losses beyond the backtest's own. Without `members`, the variance is taken to stay."""
    series, found = (
        load_series(store, ingested),
        load(BacktestSummary, store.text(backtest, "summary.json")),
    )
    y, variance, refitted = series.returns, found.record.variance, []
    for settings, pieces in members:
        model, days = build_model(**settings), [load_days(store, piece) for piece in pieces]
        refitted.append((model, _sample(series, model), last_days(days, scheme)))
    known, arrays = len(y) - scheme.days, dict[str, Any]()
    proxy = as_variance_of(y, series.columns[measure], known) if measure else None
    if variance is not None:
        rows = np.arange(0, scheme.days - max(STEPS) + 1, EVERY)
        flat = {"day": known + rows, "variance": np.outer(variance[rows], STEPS)}
        made = forecasts_ahead(refitted, scheme, found.seed) if refitted else flat
        with np.errstate(all="ignore"):
            for count, losses in losses_ahead(made, y, proxy).items():
                arrays |= {f"{name}_{count}d": ("origin", of) for name, of in losses.items()}
        if proxy is not None:
            arrays["realised_1d"] = "day", qlike(np.sqrt(proxy[known:]), variance)
    store.write(key, Dataset(arrays))


def ahead_step(
    ingested: str, backtest: str, refitted: Refitted, scheme: Scheme, measure: str | None
) -> Step:
    members = [(model.settings, pieces) for model, pieces in refitted.items()]
    key = make_key("ahead", measure, code=[ahead], after=[ingested, backtest])
    return Step(ahead, key, (ingested, backtest, members, scheme, measure), "later steps")


def _sample(series: Series, model: Model) -> Sample:
    return replace(unscaled(model, series.returns, series.dates, series.columns), dates=None)
