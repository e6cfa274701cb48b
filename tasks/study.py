"""The stages of a study's cell: size its chunks, then replicate in chunks."""

from dataclasses import dataclass

from ..core.families import load_family
from ..core.models.registry import equation
from ..core.studies.replication import Experiment, Replications, replicate
from ..data.datasets import Dataset
from ..data.designs import located
from ..data.store.entries import Store
from .chunks import cover
from .keys import make_key
from .step import Step, stage

# Storing a chunk costs about 0.1 s, and an interruption loses the chunks in progress.
_CHUNK_SECONDS = 4.0
_DIMENSIONS = ("replication", "test", "draw")


@dataclass(frozen=True)
class Cell:
    """One process at one sample size under one check. The names decide no number."""

    process: str
    check: str
    experiment: Experiment

    @property
    def label(self) -> str:
        return f"{self.process}, n = {self.experiment.n}, {self.check}"

    def key(self, stage: str) -> str:
        experiment = self.experiment
        plain = {"process": experiment.process.model_dump(), "model": experiment.model.settings}
        families = [load_family(name).root for name in experiment.families]
        code = [
            replications,
            *experiment.model.code,
            equation(experiment.process.model),
            *families,
        ] + ["core/"] * experiment.search
        return make_key(stage, vars(experiment) | plain, code=code)


@stage
def pilot(store: Store, key: str, cell: Cell) -> None:
    with located(cell.label):
        store.write(key, Dataset(attrs={"seconds": cell.experiment.seconds()}))


def pilot_step(cell: Cell) -> Step:
    return Step(pilot, cell.key("pilot"), (cell,), "pilot")


@stage
def replications(store: Store, key: str, cell: Cell, start: int, stop: int) -> None:
    with located(cell.label):
        outcomes = replicate(cell.experiment, range(start, stop))
    arrays = {name: (_DIMENSIONS[: of.ndim], of) for name, of in outcomes.arrays.items()}
    store.write(key, Dataset(arrays, attrs={"tests": outcomes.tests}))


@dataclass(frozen=True)
class Chunk:
    step: Step
    rows: slice
    """Those of its replications that this study uses."""
    seconds: float
    stored: bool

    @property
    def count(self) -> int:
        return int(self.rows.stop - self.rows.start)


def plan_replications(store: Store, cell: Cell, count: int) -> list[Chunk]:
    stream, seconds = cell.key("replications"), store.read(cell.key("pilot")).attrs["seconds"]
    size = max(round(_CHUNK_SECONDS / seconds), 1)
    chunks = []
    for key, span, used, stored in cover(store, stream, count, size):
        label = f"replications {span.start}-{span.stop}"
        step = Step(replications, key, (cell, span.start, span.stop), label)
        rows = slice(used.start - span.start, used.stop - span.start)
        chunks.append(Chunk(step, rows, seconds * len(span), stored))
    return chunks


def load_outcomes(store: Store, chunks: list[Chunk]) -> Replications:
    parts = []
    for chunk in chunks:
        data = store.read(chunk.step.key)
        arrays = {str(name): data[name].values[chunk.rows] for name in data}
        parts.append(Replications(data.attrs["tests"], arrays))
    return Replications.join(parts)
