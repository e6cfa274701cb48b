"""The stages that judge a backtest: draws of the whole procedure, and the tests."""

from typing import Any

import numpy as np

from ..core.backtesting.forecasts import Forecasts
from ..core.backtesting.summary import BacktestSummary, summarise_backtest
from ..core.forecasting.blend import Blend
from ..core.results import Draws
from ..core.rolling.forecasts import rolling_forecasts
from ..core.rolling.null import draw_statistics, seconds_per_draw
from ..core.rolling.scheme import Scheme
from ..core.series.sample import Sample
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .bootstrap import Chunk, draws_dataset, load_draws, plan_stream
from .fit import load_estimate
from .ingest import load_series
from .keys import make_key
from .refits import load_days
from .serialising import dump
from .step import Step, stage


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
    fitted: list[str],
    pieces: list[str],
    scheme: Scheme,
    chunks: list[str],
    seed: int,
    count: int,
) -> None:
    series, whole = (
        load_series(store, ingested),
        Blend(tuple(load_estimate(store, of) for of in fitted)),
    )
    sample, draws = Sample.of(series.returns, series.dates), load_draws(store, chunks, count)
    parts = [load_days(store, piece) for piece in pieces]
    found = summarise_backtest(*rolling_forecasts(whole, sample, parts, scheme), seed, draws)
    write_backtest(store, key, found, draws)


def backtest_step(
    ingested: str,
    fitted: list[str],
    pieces: list[str],
    scheme: Scheme,
    chunks: list[Chunk],
    seed: int,
) -> Step:
    """Of one model or a combination. Without `chunks` the model itself is not judged."""
    keys, count = [chunk.step.key for chunk in chunks], sum(chunk.draws for chunk in chunks)
    after, inputs = [*fitted, *pieces, *keys[:1]], (scheme.model_dump(), seed, count)
    key = make_key("backtest", *inputs, code=[backtest], after=after, messages=True)
    return Step(backtest, key, (ingested, fitted, pieces, scheme, keys, seed, count), "backtest")


@stage
def judged(store: Store, key: str, forecasts: Forecasts, seed: int) -> None:
    write_backtest(store, key, summarise_backtest(forecasts, seed=seed), {})


def judged_step(forecasts: Forecasts, seed: int) -> Step:
    """Of forecasts that need no refits: the user's own, or a plain benchmark's."""
    given = vars(forecasts) | {"innovations": forecasts.innovations and forecasts.innovations.label}
    key = make_key("backtest", given, seed, code=[judged], messages=True)
    return Step(judged, key, (forecasts, seed), "backtest")


def write_backtest(store: Store, key: str, found: BacktestSummary, draws: Draws) -> None:
    arrays: dict[str, Any] = {name: ("day", np.array(of)) for name, of in found.columns.items()}
    arrays |= {f"{name}_draws": (("draw", "tail"), values) for name, values in draws.items()}
    coordinates: dict[str, Any] = {"day": found.record.day_numbers, "tail": found.tails}
    coordinates |= {} if found.dates is None else {"date": ("day", found.record.dates)}
    store.write(key, Dataset(arrays, coordinates), {"summary.json": dump(found)})
