"""The settings of `server` and `schedule`."""

from datetime import timedelta
from pathlib import Path
from typing import Self
from zoneinfo import available_timezones

from pydantic import Field, model_validator

from ...core.errors import InputError
from ...core.options import Options
from ...data.options import Texts
from .durations import Duration


class ServerOptions(Options):
    port: int | None = Field(
        default=None,
        ge=0,
        le=65535,
        description="port of Prefect's web page (default: 4200 if it is free)",
    )


class WatchOptions(Options):
    """What a rerun does beside its job."""

    strict: bool = Field(
        default=False, description="fail a run in which a series failed or the feed has a fault"
    )
    time_limit: Duration | None = Field(
        default=None, description="end a run that takes longer, such as 30m; its work is kept"
    )
    keep: Duration | None = Field(
        default=None, description="remove the dated folders that are older, such as 90d"
    )

    @model_validator(mode="after")
    def _check_limit(self) -> Self:
        if self.time_limit is not None and self.time_limit < timedelta(seconds=1):
            raise InputError("--time-limit must be at least 1s.")
        return self


class ScheduleOptions(ServerOptions):
    job: Path = Field(description="a job file")
    cron: str | None = Field(default=None, description='when to run, such as "30 6 * * 1-5"')
    every: Duration | None = Field(default=None, description="time between runs: 30m, 6h, 1d, 1w")
    timezone: str | None = Field(
        default=None, description="such as Europe/London (default: this machine's)"
    )

    notify: Texts = Field(
        default=[],
        repr=False,
        description="an Apprise URL to tell of what needs attention; repeatable. GARCHCHECK_NOTIFY"
        " does the same, and keeps it out of the list of processes",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.job.suffix.lower() != ".toml":
            raise InputError(
                f"{self.job} is not a job file. Write a job.toml that has a line such as"
                ' inputs = ["prices.csv"], and schedule that.'
            )
        if (self.cron is None) == (self.every is None):
            raise InputError('Say when to run, with either --cron "30 6 * * 1-5" or --every 1d.')
        if self.every is not None and self.every < timedelta(seconds=1):
            raise InputError("--every must be at least 1s.")
        if self.timezone is not None and self.timezone not in available_timezones():
            raise InputError(
                f"Unknown --timezone {self.timezone!r}. Use a name such as Europe/London or UTC."
            )
        return self
