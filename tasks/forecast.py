"""The stages of a forecast: the draws of its intervals in chunks, and then its steps."""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.bootstrap import refit_seconds
from ..core.forecasting.forecast import Forecast
from ..core.forecasting.future import Future
from ..core.forecasting.intervals import draw_intervals
from ..core.forecasting.options import Risk
from ..core.forecasting.origin import Origin
from ..core.forecasting.summary import summarise_forecast
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .bootstrap import Chunk, draws_dataset, load_draws, plan_stream
from .fit import load_estimate
from .keys import make_key
from .serialising import dump
from .step import Step, stage


@stage
def intervals(
    store: Store, key: str, fitted: str, x: Floats, risk: Risk, seed: int, start: int, stop: int
) -> None:
    fit = load_estimate(store, fitted)
    draws = draw_intervals(Origin.of([fit], [x], risk), seed, start, stop)
    store.write(key, draws_dataset(draws, start))


def interval_chunks(
    store: Store, fitted: str, future: Future, risk: Risk, seed: int, count: int
) -> list[Chunk]:
    x, seconds = future.regressors[0][:1], refit_seconds(load_estimate(store, fitted))
    stream = make_key(
        "draws", x.tolist(), risk.model_dump(), seed, code=[intervals], after=[fitted]
    )
    return plan_stream(
        store, Step(intervals, stream, (fitted, x, risk, seed), "intervals"), count, seconds
    )


@stage
def forecast(
    store: Store,
    key: str,
    fitted: str,
    future: Future,
    risk: Risk,
    chunks: list[str],
    seed: int,
    count: int,
) -> None:
    fit, draws = load_estimate(store, fitted), load_draws(store, chunks, count)
    origin = Origin.of([fit], future.regressors, risk)
    found = summarise_forecast(origin, future, seed, draws)
    arrays = _arrays(found) | {f"{name}_draws": (("draw", "tail"), draws[name]) for name in draws}
    coordinates: dict[str, Any] = {"step": np.arange(origin.horizon) + 1, "tail": risk.tail}
    coordinates |= {} if future.dates is None else {"date": ("step", future.dates)}
    coordinates["probability"] = list(map(float, found.fan))
    data = Dataset(arrays, coordinates, {"origin": found.origin, "after": found.after})
    store.write(key, data, {"summary.json": dump(found)})


def _arrays(found: Forecast) -> dict[str, Any]:
    names = [name for name in found.rows[0] if name not in ("step", "date")]
    columns = {name: ("step", np.array([row[name] for row in found.rows], float)) for name in names}
    return columns | {"fan": (("probability", "step"), np.array([*found.fan.values()], float))}


def forecast_step(
    fitted: str, future: Future, risk: Risk, chunks: list[Chunk], seed: int, count: int
) -> Step:
    keys = [chunk.step.key for chunk in chunks]
    inputs = future.identity, risk.model_dump(), seed, count
    key = make_key("forecast", *inputs, code=[forecast], after=[fitted, keys[0]], messages=True)
    return Step(forecast, key, (fitted, future, risk, keys, seed, count), "forecast")
