"""A record of each run in the store: what it is, how far it has got, and whether it is alive.

A run holds a file lock, which the system releases however the process ends.
"""

import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout
from pydantic import AwareDatetime, BaseModel, ValidationError

from ..files import read_json, write_text
from .entries import Store

_SAVE_SECONDS = 1.0
_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


class RunRecord(BaseModel):
    inputs: list[str]
    out: str
    started: AwareDatetime
    updated: AwareDatetime
    state: Literal["running", "finished", "failed", "interrupted"] = "running"
    error: str | None = None
    steps: int = 0
    """How many are done."""
    activity: str | None = None
    fraction: float | None = None
    """How much of the activity is done."""
    bytes: int = 0
    """The size of the entries used, some of which other runs may share."""
    flow_run: str | None = None
    since: float
    """The start, by the store's clock."""


class Journal:
    """Keeps the record of a run in progress. Several threads may use it."""

    def __init__(self, store: Store, path: Path, run: RunRecord) -> None:
        self.path, self.run = path, run
        self._store, self._lock = store, threading.RLock()
        self._keys: set[str] = set()
        self._saved = -_SAVE_SECONDS

    @property
    def name(self) -> str:
        """That of the record, within the store."""
        return self.path.relative_to(self._store.root).as_posix()

    def note_step(self, key: str) -> None:
        size = self._store.size(key)
        with self._lock:
            self.run.steps += 1
            self.run.bytes += 0 if key in self._keys else size
            self._keys.add(key)
            self._save_soon()

    def note_progress(self, activity: str, fraction: float) -> None:
        with self._lock:
            self.run.activity, self.run.fraction = activity, fraction
            self._save_soon()

    def save(self) -> None:
        with self._lock:
            self.run.updated, self._saved = datetime.now(UTC), time.monotonic()
            write_text(self.path, self.run.model_dump_json(indent=1))

    def _save_soon(self) -> None:
        if time.monotonic() - self._saved >= _SAVE_SECONDS:
            self.save()


@contextmanager
def journal(store: Store, inputs: list[str], out: Path, **more: Any) -> Iterator[Journal]:
    """Record a run for as long as the block lasts."""
    now = datetime.now(UTC)
    path = store.root / "runs" / f"{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    more |= {"inputs": list(map(_encodable, inputs)), "out": _encodable(str(out.absolute()))}
    with FileLock(path.with_suffix(".lock")):
        with store.lock():  # Until the record exists, `clean` would not spare its temporary file.
            store.create()
            run = RunRecord(started=now, updated=now, since=store.now(), **more)
            kept = Journal(store, path, run)
            kept.save()
        try:
            yield kept
            run.state = "finished"
        except Exception as error:
            run.state, run.error = "failed", _encodable(str(error) or type(error).__name__)
            raise
        except BaseException:
            run.state = "interrupted"
            raise
        finally:
            with suppress(OSError):  # A full disk must not hide the error that it caused.
                kept.save()
    path.with_suffix(".lock").unlink(missing_ok=True)


def read_runs(store: Store) -> dict[Path, RunRecord]:
    """The readable records, oldest first. A run that was killed counts as interrupted."""
    runs = {}
    for path in (store.root / "runs").glob("*.json"):
        if _NAME.fullmatch(path.stem):
            alive = _is_held(path.with_suffix(".lock"))  # First, as the run may be ending.
            with suppress(ValidationError):
                run = runs[path] = RunRecord.model_validate(read_json(path))
                if run.state == "running" and not alive:
                    run.state = "interrupted"
    return dict(sorted(runs.items(), key=lambda item: item[1].started))


def _is_held(lock: Path) -> bool:
    if not lock.exists():
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except (Timeout, OSError):  # Where we may not look, take the run to be alive.
        return True


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
