"""The stages of a backtest: refits in pieces, draws of the whole procedure, and the tests."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.backtesting.summary import summarise_backtest
from ..core.models.model import Model
from ..core.models.registry import build_model
from ..core.rolling.forecasts import rolling_forecasts
from ..core.rolling.null import draw_statistics, seconds_per_draw
from ..core.rolling.refits import forecast_piece, unscaled
from ..core.rolling.scheme import Scheme
from ..core.series.sample import Sample
from ..data.datasets import Dataset
from ..data.series import Series
from ..data.store.entries import Store
from .bootstrap import Chunk, draws_dataset, load_draws, plan_stream
from .fit import load_estimate
from .ingest import load_series
from .keys import make_key
from .serialising import dump
from .step import Step, stage


@stage
def refits(
    store: Store, key: str, model: dict[str, Any], sample: Sample, first: int, scheme: Scheme
) -> None:
    days = forecast_piece(build_model(**model), sample, first, scheme)
    arrays = {name: (["day", "tail"][: values.ndim], values) for name, values in days.items()}
    store.write(key, Dataset(arrays))


def refit_steps(series: Series, model: Model, scheme: Scheme) -> list[Step]:
    """A piece is keyed by the returns that it reads, so appended days leave earlier ones valid."""
    sample = replace(unscaled(model, series.returns, series.dates, series.columns), dates=None)
    steps, settings = [], (model.settings, scheme.model_dump(exclude={"days"}))
    for start, first, stop in scheme.pieces(len(sample)):
        own = sample[start:stop]
        data = np.column_stack([own.y, own.regressors]), first - start
        key = make_key("refits", *data, *settings, code=[refits, *model.code])
        arguments = model.settings, own, first - start, scheme
        steps.append(Step(refits, key, arguments, f"refits for days {first + 1}-{stop}"))
    return steps


@stage
def null(
    store: Store, key: str, fitted: str, scheme: Scheme, seed: int, start: int, stop: int
) -> None:
    draws = draw_statistics(load_estimate(store, fitted), scheme, seed, start, stop)
    store.write(key, draws_dataset(draws, start))


def null_chunks(store: Store, fitted: str, scheme: Scheme, seed: int, count: int) -> list[Chunk]:
    stream = make_key("draws", scheme.model_dump(), seed, code=[null], after=[fitted])
    seconds = seconds_per_draw(load_estimate(store, fitted), scheme)
    return plan_stream(
        store, Step(null, stream, (fitted, scheme, seed), "backtest"), count, seconds
    )


@stage
def backtest(
    store: Store,
    key: str,
    ingested: str,
    fitted: str,
    pieces: list[str],
    scheme: Scheme,
    chunks: list[str],
    seed: int,
    count: int,
) -> None:
    series, fit = load_series(store, ingested), load_estimate(store, fitted)
    sample, draws = Sample.of(series.returns, series.dates), load_draws(store, chunks, count)
    parts = [{str(name): of.values for name, of in store.read(piece).items()} for piece in pieces]
    found = summarise_backtest(*rolling_forecasts(fit, sample, parts, scheme), seed, draws)
    arrays: dict[str, Any] = {name: ("day", np.array(of)) for name, of in found.columns.items()}
    arrays |= {f"{name}_draws": (("draw", "tail"), values) for name, values in draws.items()}
    coordinates: dict[str, Any] = {"day": found.first + np.arange(found.days), "tail": scheme.tail}
    coordinates |= {} if series.dates is None else {"date": ("day", series.dates[-found.days :])}
    store.write(key, Dataset(arrays, coordinates), {"summary.json": dump(found)})


def backtest_step(
    ingested: str,
    fitted: str,
    pieces: list[str],
    scheme: Scheme,
    chunks: list[Chunk],
    seed: int,
    count: int,
) -> Step:
    keys = [chunk.step.key for chunk in chunks]
    after = [fitted, *pieces, keys[0]]
    key = make_key("backtest", count, code=[backtest], after=after, messages=True)
    return Step(backtest, key, (ingested, fitted, pieces, scheme, keys, seed, count), "backtest")
