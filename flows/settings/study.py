"""The settings of a study. No numerical library loads until they are checked."""

import shlex
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...core.options import CommaSeparated, DrawCount, Options, Seed
from ...data.urls import OutFolder, StorePlace
from .job import Job
from .stored import flag

_LOGISTICS = {"out", "store", "direct", "workers", "dask"}
_NAMES = "spec, boundary, moments, innovations, joint, calibration, faults, search"


def _as_for_run(name: str) -> Any:
    return Field(
        default=Job.model_fields[name].default, description=Job.model_fields[name].description
    )


class StudyJob(Options):
    """What is not given here is taken from the design."""

    design: str = Field(description=f"a TOML file, or one of: {_NAMES}")
    replications: DrawCount | None = Field(default=None, description="series for each cell")
    draws: DrawCount | None = Field(default=None, description="bootstrap draws for each series")
    warp_speed: bool = Field(
        default=False, description="one draw for each series (or --draws), pooled over the cell"
    )
    processes: Annotated[list[str], CommaSeparated] = Field(
        default=[], description="only these processes, separated by commas"
    )
    checks: Annotated[list[str], CommaSeparated] = Field(
        default=[], description="only these checks, separated by commas"
    )
    tests: Annotated[list[str], CommaSeparated] = Field(
        default=[], description="only these test families, separated by commas"
    )
    sizes: Annotated[list[DrawCount], CommaSeparated] = Field(
        default=[], description="sample sizes, separated by commas"
    )
    seed: Seed | None = Field(default=None, description="seed of the series and their draws")
    out: OutFolder = Field(default=Path("garchcheck-study"), description="folder for the results")
    store: StorePlace = _as_for_run("store")
    direct: bool = _as_for_run("direct")
    workers: int | None = _as_for_run("workers")
    dask: str | None = _as_for_run("dask")

    @cached_property
    def logistics(self) -> Job:
        """Where and how the work runs, as the runners take it."""
        return Job.parse({"inputs": self.design} | self.model_dump(include=_LOGISTICS), "--")

    def command(self) -> str:
        """A command line that gives the same numbers, wherever and however it runs."""
        words = ["garchcheck", "study", self.design]
        settings = self.model_dump(exclude={"design", *_LOGISTICS}, exclude_defaults=True)
        for name, value in settings.items():
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            words += [flag(name)] if value is True else [flag(name), text]
        return shlex.join(words)
