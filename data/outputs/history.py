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
from typing import Any

from filelock import FileLock
from pydantic import AwareDatetime, BaseModel, ValidationError

from ..files import read_json, refuse_newer, staging, sync, write_text
from .ownership import in_the_way, is_our_page

FORMAT = 1

_BEGUN = ".garchcheck-begun-"
_DATED = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z(-\d+)?")
_OUR_START = re.compile(rb'\{\s*"format":\s*\d+,\s*"runs":|\0*\Z')

logger = logging.getLogger("garchcheck")


def is_dated(folder: Path) -> bool:
    """Whether it is named as the folder of a scheduled run is."""
    return bool(_DATED.fullmatch(folder.name))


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


class Entry(BaseModel):
    started: AwareDatetime
    folder: str | None = None
    error: str | None = None
    findings: list[Finding] = []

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

    def close_begun(self, reason: str, but: str = "") -> None:
        """Add as failed, for this reason, each run that began and is not in the history."""
        for path in sorted(self.folder.glob(f"{_BEGUN}*")):
            if path.name != f"{_BEGUN}{but}":
                with suppress(ValidationError):
                    started = Entry.model_validate(read_json(path)).started
                    if all(run.started != started for run in self.runs()):
                        self.add_failure(started, reason)
                path.unlink()

    def add_success(self, started: datetime, folder: Path, findings: list[Finding]) -> None:
        with staging(self.folder) as temporary:
            (temporary / "link").symlink_to(folder.name, target_is_directory=True)
            (temporary / "link").replace(self._latest)
        self._add(Entry(started=started, folder=folder.name, findings=findings))

    def add_failure(self, started: datetime, reason: str) -> None:
        self._add(Entry(started=started, error=reason.encode(errors="backslashreplace").decode()))

    def last_summary(self) -> str:
        runs = self.runs()
        if not runs or runs[-1].error:
            return f"Failed. {runs[-1].error if runs else ''}"
        run = runs[-1]
        parts = [f"{run.rejections} of {len(run.findings)} rejected", f"{len(run.changes)} changed"]
        parts += [f"{len(run.failures)} failed"] if run.failures else []
        return f"{', '.join(parts)}. Folder: {run.folder}"

    def _add(self, entry: Entry) -> None:
        runs = self.runs()
        if not runs and self._record.exists():
            aside = self.folder / f"{self.new_folder(entry.started).name}-unreadable-history.json"
            self._record.replace(aside)
            logger.warning("The history could not be read. It is kept as %s.", aside)
        runs.append(entry)
        write_text(self._record, _Document(runs=runs).model_dump_json() + "\n")
        write_text(self.page, self.render(runs))
        sync(self.folder)
