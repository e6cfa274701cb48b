"""A schedule's folder: a dated folder for each run, the link `latest`, and the history."""

import json
import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, ValidationError

from ..files import discard, read_json, refuse_newer, staging, sync, write_text
from .ownership import in_the_way, is_our_page, is_wholly_ours

FORMAT = 1

_BEGUN = ".garchcheck-begun-"
_DATED = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z(-\d+)?")
_OUR_START = re.compile(rb'\{\s*"format":\s*\d+,\s*"runs":|\0*\Z')
_OUR_TABLE = re.compile(rb"(date|day),series,return,volatility,var_")
_NAMED = 3

logger = logging.getLogger("garchcheck")


def is_dated(folder: Path) -> bool:
    """Whether it is named as the folder of a scheduled run is."""
    return bool(_DATED.fullmatch(folder.name))


class Outcome(BaseModel):
    """A forecast, beside what then happened."""

    day: str
    """The date of the outcome, or its number."""
    value: float
    tail: float
    var: float
    es: float
    volatility: float

    @property
    def hit(self) -> bool:
        return self.value < -self.var


class Fault(BaseModel):
    """Of the feed, on one series."""

    series: str
    kind: Literal["vanished", "shrank", "revised", "stale"]
    text: str
    due: bool = True
    """If not, it is only remarked on: no series has a new day, and none was due."""


class Finding(BaseModel):
    """The verdicts on one series and model. With windows, they are those of the last."""

    series: str
    model: str
    n: int | None
    last: str | None
    pvalue: float | None
    verdicts: dict[str, str]
    before: dict[str, str]
    """What each verdict that has changed used to be."""
    report: str
    error: str | None
    risk: dict[str, Any] = {}
    """The headline numbers of its forecast and backtest."""
    feed: str | None = None
    """What is wrong with its data, beside the last run's."""
    outcome: Outcome | None = None
    """What came of the last forecast, if this run is the first to see it."""
    positions: dict[str, float] = {}
    moved: dict[str, float] = {}
    """The change of a portfolio's VaR since the last run, by "positions" and by "market"."""


class Entry(BaseModel):
    started: AwareDatetime
    folder: str | None = None
    error: str | None = None
    findings: list[Finding] = []
    faults: list[Fault] = []
    refused: str | None = None
    """Why it counts as failed, though it wrote its results."""
    removed: bool = False
    """Whether `--keep` has removed its folder."""

    @property
    def alarms(self) -> list[Fault]:
        return [fault for fault in self.faults if fault.due]

    @property
    def hits(self) -> list[Finding]:
        return [of for of in self.findings if of.outcome and of.outcome.hit]

    @property
    def changes(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.before]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.error]

    @property
    def rejections(self) -> int:
        return sum(finding.verdicts["verdict"] == "rejected" for finding in self.findings)


class _Document(BaseModel):
    format: int = FORMAT
    runs: list[Entry]


@dataclass(frozen=True)
class History:
    """Whoever adds to it holds its `lock`."""

    folder: Path
    render: Callable[[list[Entry]], str]
    """Makes the page from all runs, oldest first."""
    tabulate: Callable[[list[Entry]], str]
    """Makes the CSV of their forecasts and outcomes, which is empty while there are none."""

    @property
    def page(self) -> Path:
        return self.folder / "history.html"

    @property
    def _record(self) -> Path:
        return self.folder / "history.json"

    @property
    def _latest(self) -> Path:
        return self.folder / "latest"

    def check(self) -> None:
        """Refuse a folder of a newer format, and one where the user's files are in the way."""
        refuse_newer(self._record, FORMAT, "--out")
        link, record = self._latest, self._record
        ours = {
            link: link.is_symlink() and _DATED.fullmatch(str(link.readlink())),
            record: record.is_file() and _OUR_START.match(record.read_bytes()),
            self.page: is_our_page(self.page),
        }
        if theirs := [path for path in ours if os.path.lexists(path) and not ours[path]]:
            raise in_the_way(theirs)

    def lock(self) -> FileLock:
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".garchcheck-history.lock")

    def runs(self) -> list[Entry]:
        try:
            return _Document.model_validate(read_json(self._record)).runs
        except ValidationError:
            return []

    def new_folder(self, started: datetime) -> Path:
        stem = f"{started.astimezone(UTC):%Y-%m-%dT%H%M%SZ}"
        paths = (self.folder / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        return next(path for path in paths if not os.path.lexists(path))

    def begin(self, run: str, started: datetime) -> None:
        """Leave word of a run, so that it reaches the history even if it is killed."""
        write_text(self.folder / f"{_BEGUN}{run}", json.dumps({"started": started.isoformat()}))

    def close_begun(self, reason: str, but: str = "") -> list[str]:
        """Add as failed, for this reason, each run that began and is not in the history.

        It gives their names.
        """
        closed = []
        for path in sorted(self.folder.glob(f"{_BEGUN}*")):
            if path.name != f"{_BEGUN}{but}":
                with suppress(ValidationError):
                    started = Entry.model_validate(read_json(path)).started
                    if all(run.started != started for run in self.runs()):
                        self.add_failure(started, reason)
                        closed.append(path.name.removeprefix(_BEGUN))
                path.unlink()
        return closed

    def add_success(
        self, started: datetime, folder: Path, findings: list[Finding], **more: Any
    ) -> None:
        with staging(self.folder) as temporary:
            (temporary / "link").symlink_to(folder.name, target_is_directory=True)
            (temporary / "link").replace(self._latest)
        self._add(Entry(started=started, folder=folder.name, findings=findings, **more))

    def remove_before(self, moment: datetime) -> None:
        """Remove the dated folders that are older, unless they hold anything that is not ours."""
        latest, runs, removed = self._latest.resolve().name, self.runs(), set()
        oldest = f"{moment.astimezone(UTC):%Y-%m-%dT%H%M%SZ}"
        for folder in sorted(filter(is_dated, self.folder.iterdir())):
            if folder.name[:18] < oldest and folder.name != latest:
                if is_wholly_ours(folder):
                    discard(folder)
                    removed.add(folder.name)
                else:
                    logger.warning("%s stays: it holds something that we did not write.", folder)
        if removed and runs:
            self._save(
                [
                    run.model_copy(update={"removed": True}) if run.folder in removed else run
                    for run in runs
                ]
            )

    def add_failure(self, started: datetime, reason: str) -> None:
        self._add(Entry(started=started, error=reason.encode(errors="backslashreplace").decode()))

    def last_summary(self) -> str:
        runs = self.runs()
        if not runs or runs[-1].error:
            return f"Failed. {runs[-1].error if runs else ''}"
        run = runs[-1]
        parts = [f"{run.rejections} of {len(run.findings)} rejected", f"{len(run.changes)} changed"]
        parts += [f"{len(run.failures)} failed"] if run.failures else []
        parts += [f"{len(run.hits)} beyond the VaR"] if run.hits else []
        first = [fault.text for fault in run.alarms[:_NAMED]]
        first += [f"{len(run.alarms) - _NAMED:,} more feeds have faults."] * (
            len(run.alarms) > _NAMED
        )
        first += [f"Failed: {run.refused}"] if run.refused else []
        return " ".join([*first, f"{', '.join(parts)}. Folder: {run.folder}"])

    def _add(self, entry: Entry) -> None:
        runs = self.runs()
        if not runs and self._record.exists():
            aside = self.folder / f"{self.new_folder(entry.started).name}-unreadable-history.json"
            self._record.replace(aside)
            logger.warning("The history could not be read. It is kept as %s.", aside)
        self._save([*runs, entry])

    def _save(self, runs: list[Entry]) -> None:
        write_text(self._record, _Document(runs=runs).model_dump_json() + "\n")
        write_text(self.page, self.render(runs))
        if text := self.tabulate(runs):
            table = self.folder / "history.csv"
            if os.path.lexists(table) and not (
                table.is_file() and _OUR_TABLE.match(table.read_bytes())
            ):
                logger.warning("%s is not ours, so the forecasts are not written to it.", table)
            else:
                write_text(table, text)
        sync(self.folder)
