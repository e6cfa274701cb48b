"""What the jobs share that keep their stages in a store. No numerical library loads."""

import shlex
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field

from ...core.forecasting.options import Benchmarks
from ...core.options import Seed
from ...core.parallel import cores
from ...data.options import ReadOptions, Texts
from ...data.urls import OutFolder, StorePlace, checked_inputs, is_url
from .durations import AgeOptions

BACKTEST_TABLES = ["backtest", "backtest-tests", "backtest-losses", "backtest-exceptions"]

_LOGISTICS = ("out", "store", "direct", "workers", "dask", "fail_on_reject", "max_age")
"""The settings that change no number."""


class StoredJob(AgeOptions, ReadOptions):
    """What to read, where the work runs, and where its results go."""

    COMMAND: ClassVar[str]

    inputs: Annotated[Texts, AfterValidator(checked_inputs)] = Field(min_length=1)
    out: OutFolder = Field(default=Path("garchcheck-results"), description="folder for the results")
    store: StorePlace = Field(
        default=Path("garchcheck-store"), description="folder or s3:// URL for cached stages"
    )
    direct: bool = Field(default=False, description="run the same stages with no Prefect server")
    workers: int | None = Field(
        default=None,
        ge=1,
        le=1024,
        description="threads, or processes for many series (default: all cores)",
    )
    dask: str | None = Field(
        default=None, min_length=1, description="run on Dask: local, or a scheduler's address"
    )
    fail_on_reject: bool = Field(
        default=False, description="exit with status 3 if a series has no model left unrejected"
    )

    seed: Seed = Field(default=0, description="seed of the draws")
    level: float = Field(default=0.05, gt=0, lt=1, description="significance level")
    benchmark: Benchmarks = Field(
        default=[],
        description="set the forecasts beside historical, riskmetrics, a model or combined;"
        " repeatable",
    )

    @property
    def files(self) -> dict[str, list[str]]:
        """The files that it reads beside its inputs, by their option."""
        return {"join": self.join}

    def with_absolute_paths(self) -> Self:
        """Of those files, so that its job file works from any folder."""
        changes: dict[str, Any] = {}
        for name, files in self.files.items():
            moved = {file: absolute(file) for file in files}
            given = getattr(self, name)
            many = isinstance(given, list)
            changes[name] = [moved.get(of, of) for of in given] if many else moved.get(given, given)
        return self.model_copy(update=changes)

    @property
    def threads(self) -> int:
        return self.workers or cores()

    @property
    def tables(self) -> list[str]:
        """Each NAME for which it writes results-NAME.csv."""
        return []

    def settings(self) -> dict[str, Any]:
        """The options that decide the numbers, without the inputs and those left open."""
        settings = self.model_dump(exclude={"inputs", *_LOGISTICS}, exclude_none=True)
        return {name: value for name, value in settings.items() if value not in ([], {})}

    def command(self, brief: bool = False) -> str:
        """A command line that gives the same numbers anywhere. A brief one omits defaults."""
        words = ["garchcheck", self.COMMAND, *self.inputs]
        for name, setting in self._arguments().items():
            if brief and getattr(self, name) == type(self).model_fields[name].default:
                continue
            for value in setting if isinstance(setting, list) else [setting]:
                if isinstance(value, bool):
                    words += [flag(name)] * value
                else:
                    dashed = str(value).startswith("-")
                    words += [f"{flag(name)}={value}"] if dashed else [flag(name), str(value)]
        return shlex.join(words)

    def _arguments(self) -> dict[str, Any]:
        """The settings as the command line writes them."""
        return self.settings()


def absolute(source: str) -> str:
    return (
        source if source.startswith("sample:") or is_url(source) else str(Path(source).absolute())
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
