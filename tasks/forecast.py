"""The stages of a forecast: the draws of its intervals in chunks, and then its steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.combination.spread import describe_members
from ..core.forecasting.forecast import Forecast
from ..core.forecasting.future import Future
from ..core.forecasting.intervals import draw_intervals, interval_draws, seconds_per_interval_draw
from ..core.forecasting.options import Risk
from ..core.forecasting.origin import Origin
from ..core.forecasting.summary import summarise_forecast
from ..core.results import Draws
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .bootstrap import Chunk, draws_dataset, load_draws, plan_stream
from .fit import load_estimate
from .keys import make_key
from .serialising import dump
from .step import Step, stage


def load_origin(store: Store, fitted: list[str], x: Sequence[Floats], risk: Risk) -> Origin:
    """`fitted` has the key of one model's residuals, or those of a combination's members."""
    return Origin.of([load_estimate(store, key) for key in fitted], x, risk)


@stage
def intervals(
    store: Store,
    key: str,
    fitted: list[str],
    x: list[Floats],
    risk: Risk,
    seed: int,
    start: int,
    stop: int,
) -> None:
    draws = draw_intervals(load_origin(store, fitted, x, risk), seed, start, stop)
    store.write(key, draws_dataset(draws, start))


def interval_chunks(
    store: Store, fitted: list[str], future: Future, risk: Risk, seed: int, asked: int
) -> list[Chunk]:
    x = [values[:1] for values in future.regressors]
    origin, inputs = load_origin(store, fitted, x, risk), [values.tolist() for values in x]
    stream = make_key("draws", inputs, risk.model_dump(), seed, code=[intervals], after=fitted)
    whole = Step(intervals, stream, (fitted, x, risk, seed), "intervals")
    return plan_stream(
        store, whole, interval_draws(origin, asked), seconds_per_interval_draw(origin)
    )


@stage
def forecast(
    store: Store,
    key: str,
    fitted: list[str],
    future: Future,
    risk: Risk,
    chunks: list[str],
    seed: int,
    count: int,
) -> None:
    origin, draws = (
        load_origin(store, fitted, future.regressors, risk),
        load_draws(store, chunks, count),
    )
    write_forecast(store, key, summarise_forecast(origin, future, seed, draws), future, draws)


def write_forecast(
    store: Store, key: str, found: Forecast, future: Future, draws: Draws, **texts: str
) -> None:
    """Each of the `texts` becomes a JSON file beside the summary."""
    arrays = _arrays(found) | {f"{name}_draws": (("draw", "tail"), draws[name]) for name in draws}
    coordinates: dict[str, Any] = {"step": np.arange(len(found.rows)) + 1, "tail": found.tails}
    coordinates |= {} if future.dates is None else {"date": ("step", future.dates)}
    coordinates["probability"] = list(map(float, found.fan))
    data = Dataset(arrays, coordinates, {"origin": found.origin, "after": found.after})
    files = {f"{name}.json": text for name, text in (texts | {"summary": dump(found)}).items()}
    store.write(key, data, files)


def _arrays(found: Forecast) -> dict[str, Any]:
    names = [name for name in found.rows[0] if name not in ("step", "date")]
    columns = {name: ("step", np.array([row[name] for row in found.rows], float)) for name in names}
    return columns | {"fan": (("probability", "step"), np.array([*found.fan.values()], float))}


def forecast_step(
    fitted: list[str], future: Future, risk: Risk, chunks: list[Chunk], seed: int
) -> Step:
    keys, count = [chunk.step.key for chunk in chunks], sum(chunk.draws for chunk in chunks)
    inputs = future.identity, risk.model_dump(), seed, count
    key = make_key("forecast", *inputs, code=[forecast], after=[*fitted, keys[0]], messages=True)
    return Step(forecast, key, (fitted, future, risk, keys, seed, count), "forecast")


@stage
def members(
    store: Store,
    key: str,
    fitted: dict[str, str],
    x: list[Floats],
    risk: Risk,
    left_out: dict[str, str],
) -> None:
    found = describe_members(load_origin(store, [*fitted.values()], x, risk), [*fitted], left_out)
    store.write(key, Dataset(), {"members.json": dump(found)})


def members_step(
    fitted: dict[str, str], future: Future, risk: Risk, left_out: dict[str, str]
) -> Step:
    """`fitted` has the members that are kept, by name."""
    x = [values[:1] for values in future.regressors]
    inputs = [*fitted], [values.tolist() for values in x], risk.model_dump(), left_out
    key = make_key("members", *inputs, code=[members], after=fitted.values(), messages=True)
    return Step(members, key, (fitted, x, risk, left_out), "members")
