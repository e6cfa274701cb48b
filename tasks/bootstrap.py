"""Stages 4 to 6, for any test family: prepare, draw in chunks, summarise."""

import json
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.bootstrap import join
from ..core.errors import NotApplicable
from ..core.families import load_family
from ..core.results import Draws, Summary
from ..core.verdict.judgement import more_draws_warning
from ..data.datasets import Dataset
from ..data.store.entries import Store
from .chunks import cover
from .fit import load_estimate
from .keys import make_key
from .serialising import dump, load
from .step import Step, stage

# Storing a chunk costs about 0.05 s, and an interruption loses the chunks in progress.
_CHUNK_SECONDS = 3.0
_CHUNK_MULTIPLE = 8


@dataclass(frozen=True)
class FamilyRun:
    """One family with its options (as JSON), on the fit whose residuals have this key."""

    residuals: str
    family: str
    options: str

    def key(self, stage: str, *inputs: Any, **origin: Any) -> str:
        after = [self.residuals, *origin.pop("after", [])]
        return make_key(stage, self.family, self.options, *inputs, after=after, **origin)

    def stream(self, seed: int) -> str:
        """The key of its draws. What a family does with them afterwards is no part of it."""
        family = load_family(self.family)
        return self.key(
            "draws", seed, code=[bootstrap, family.prepare, family.draw or family.prepare]
        )


@stage
def prepare(store: Store, key: str, run: FamilyRun) -> None:
    """Record what a draw costs, or 0 where there is nothing to draw."""
    family, seconds = load_family(run.family), 0.0
    if not isinstance(_prepared(store, run), NotApplicable) and family.draw:
        options = family.parse(json.loads(run.options))
        seconds = family.seconds_per_draw(load_estimate(store, run.residuals), options)
    store.write(key, Dataset(attrs={"seconds_per_draw": seconds}))


def prepare_step(run: FamilyRun) -> Step:
    key = run.key("prepare", code=[prepare, load_family(run.family).root])
    return Step(prepare, key, (run,), f"prepare {run.family}")


@stage
def bootstrap(store: Store, key: str, run: FamilyRun, seed: int, start: int, stop: int) -> None:
    draw = load_family(run.family).draw
    assert draw is not None
    store.write(key, draws_dataset(draw(_prepared(store, run), seed, start, stop), start))


@dataclass(frozen=True)
class Chunk:
    step: Step
    draws: int
    """How many of its draws this run needs."""
    seconds: float
    stored: bool


def plan_chunks(store: Store, run: FamilyRun, seed: int, count: int) -> list[Chunk]:
    seconds = store.read(prepare_step(run).key).attrs["seconds_per_draw"]
    if not seconds:
        return []
    whole = Step(bootstrap, run.stream(seed), (run, seed), run.family)
    return plan_stream(store, whole, count, seconds)


def plan_stream(store: Store, whole: Step, count: int, seconds: float) -> list[Chunk]:
    """Cut up a step whose key is a stream's, and whose stage also takes a start and a stop."""
    size = max(round(_CHUNK_SECONDS / seconds / _CHUNK_MULTIPLE), 1) * _CHUNK_MULTIPLE
    chunks = []
    for key, span, used, stored in cover(store, whole.key, count, size):
        label = f"{whole.label} draws {span.start}-{span.stop}"
        step = Step(whole.stage, key, (*whole.arguments, span.start, span.stop), label)
        chunks.append(Chunk(step, len(used), len(used) * seconds, stored))
    return chunks


def draws_dataset(draws: Draws, start: int = 0) -> Dataset:
    def dimensions(name: str) -> list[str]:
        return ["draw", *(f"{name}_dim{axis}" for axis in range(1, draws[name].ndim))]

    arrays = {name: (dimensions(name), values) for name, values in draws.items()}
    return Dataset(arrays, attrs={"start": start})


def load_draws(store: Store, chunks: list[str], count: int) -> Draws:
    """Draws 0..count, from chunks in order that may overlap."""
    parts, position = [], 0
    for key in chunks:
        data = store.read(key)
        start = data.attrs["start"]
        wanted = slice(position - start, count - start)
        parts.append({str(name): data[name].values[wanted] for name in sorted(data, key=str)})
        position = start + data.sizes["draw"]
    return join(parts)


@stage
def summarise(
    store: Store, key: str, run: FamilyRun, chunks: list[str], count: int, more: bool
) -> None:
    """Keep the draws too, as they are published: a rerun of many series then only copies them."""
    family, prepared = load_family(run.family), _prepared(store, run)
    draws, joined = load_draws(store, chunks, count), Dataset()
    if isinstance(prepared, NotApplicable):
        summary = family.skipped(prepared)
    else:
        summary = family.summarise(prepared, draws)
    if more:
        summary.warnings.append(more_draws_warning(run.family, count))
    if chunks:
        joined = Dataset(draws_dataset(draws), {"draw": np.arange(count)})
    store.write(key, joined, {"summary.json": dump(summary)})
    _preparations.release(store, run)


def summarise_step(
    run: FamilyRun, chunks: list[str], seed: int, count: int, more: bool = False
) -> Step:
    """With `more`, the draws are more than the user asked for, and the summary says so."""
    code, drawn = [summarise, load_family(run.family).root], [run.stream(seed)] * bool(chunks)
    key = run.key("summary", count * bool(chunks), more, code=code, after=drawn, messages=True)
    return Step(summarise, key, (run, chunks, count, more), f"summarise {run.family}")


def load_summary(store: Store, key: str) -> Summary:
    return load(Summary, store.text(key, "summary.json"))


class _Preparation:
    """A family's prepared state. It can be large and is quick to remake, so it is not stored."""

    def __init__(self, store: Store, run: FamilyRun) -> None:
        self._store, self._run, self._lock = store, run, threading.Lock()
        self._value: Any = None

    def get(self) -> Any:
        with self._lock:
            if self._value is None:
                family = load_family(self._run.family)
                fit = load_estimate(self._store, self._run.residuals)
                try:
                    options = family.parse(json.loads(self._run.options))
                    self._value = family.prepare(fit, options)
                except NotApplicable as reason:
                    self._value = reason
            return self._value


class _Preparations:
    """The states in use. A summary releases its own, and the limit catches any left behind."""

    def __init__(self, limit: int) -> None:
        self._limit, self._lock = limit, threading.Lock()
        self._held: dict[tuple[Store, FamilyRun], _Preparation] = {}

    def find(self, store: Store, run: FamilyRun) -> _Preparation:
        with self._lock:
            found = self._held.pop((store, run), None) or _Preparation(store, run)
            self._held[store, run] = found  # The dict runs from least to most recently used.
            if len(self._held) > self._limit:
                del self._held[next(iter(self._held))]
            return found

    def release(self, store: Store, run: FamilyRun) -> None:
        with self._lock:
            self._held.pop((store, run), None)


_preparations = _Preparations(limit=10)


def _prepared(store: Store, run: FamilyRun) -> Any:
    return _preparations.find(store, run).get()
