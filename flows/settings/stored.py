"""What the jobs share that keep their stages in a store. No numerical library loads."""

import shlex
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from ...core.parallel import cores
from ...data.options import ReadOptions, Texts
from ...data.urls import OutFolder, StorePlace, checked_inputs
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


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
