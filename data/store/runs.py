"""A record of each run in the store: what it is, how far it has got, and whether it is alive."""

import hashlib
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

from ..files import parse_json
from .entries import Store

_SAVE_SECONDS = 1.0
_WAIT_SECONDS = 1.0
_RUNS, _CLEANINGS = "runs", "cleanings"
_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}\.json")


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
    server_lost: bool = False
    """Whether it ended without being able to tell Prefect."""
    since: float
    """The start, by the store's clock."""
    entries: list[str] = []
    """Those that it used, where the store cannot mark each."""


class Journal:
    """Keeps the record of a run in progress. Several threads may use it."""

    def __init__(self, store: Store, name: str, run: RunRecord) -> None:
        """`name` is that of the record, within the store."""
        self.name, self.run = name, run
        self._store, self._lock = store, threading.RLock()
        self._keys: set[str] = set()
        self._saved = -_SAVE_SECONDS

    def note_step(self, key: str) -> None:
        size = self._store.size(key)
        with self._lock:
            self.run.steps += 1
            self.run.bytes += 0 if key in self._keys else size
            self._keys.add(key)
            self._save_soon()

    def close(self) -> None:
        self.run.entries = [] if self._store.backend.has_locks else sorted(self._keys)
        self.save()

    def note_progress(self, activity: str, fraction: float) -> None:
        with self._lock:
            self.run.activity, self.run.fraction = activity, fraction
            self._save_soon()

    def save(self) -> None:
        with self._lock:
            self.run.updated, self._saved = datetime.now(UTC), time.monotonic()
            self._store.backend.put(self.name, self.run.model_dump_json(indent=1).encode())

    def _save_soon(self) -> None:
        if time.monotonic() - self._saved >= _SAVE_SECONDS * (
            1 if self._store.backend.has_locks else 5
        ):
            self.save()


@contextmanager
def journal(store: Store, inputs: list[str], out: Path, **more: Any) -> Iterator[Journal]:
    """Record a run for as long as the block lasts."""
    now = datetime.now(UTC)
    backend, name = store.backend, f"{_RUNS}/{now:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}.json"
    more |= {"inputs": list(map(_encodable, inputs)), "out": _encodable(str(out.absolute()))}
    with backend.holding(lock_name(name)):
        with backend.lock():  # Until the record exists, `clean` would not spare its temporary file.
            store.create()
            run = RunRecord(started=now, updated=now, since=backend.now(), **more)
            kept = Journal(store, name, run)
            kept.save()
        try:
            _wait_for_cleaning(store)
            with backend.running(hashlib.sha256(ascii(inputs).encode()).hexdigest()[:20]):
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
                kept.close()


@contextmanager
def holding_back_runs(store: Store) -> Iterator[None]:
    """Where there are no locks, make the runs that begin during the block wait for its end.

    Each side says that it is there before it looks for the other, so one of them sees the other.
    """
    if store.backend.has_locks:
        yield
    else:
        for name in (f"{_CLEANINGS}/{name}" for name in store.backend.names(_CLEANINGS)):
            if not store.backend.is_held(name):  # That cleaning was killed.
                store.backend.remove(name)
        with store.backend.holding(f"{_CLEANINGS}/{secrets.token_hex(8)}"):
            yield


def _wait_for_cleaning(store: Store) -> None:
    backend = store.backend
    for name in [] if backend.has_locks else backend.names(_CLEANINGS):
        while backend.is_held(f"{_CLEANINGS}/{name}"):
            time.sleep(_WAIT_SECONDS)


def read_runs(store: Store, last: int | None = None) -> dict[str, RunRecord]:
    """The readable records by name, oldest first. A run that was killed counts as interrupted."""
    backend, runs = store.backend, {}

    def read(name: str) -> RunRecord:
        return RunRecord.model_validate(parse_json(backend.get(name)))

    names = sorted(f"{_RUNS}/{name}" for name in backend.names(_RUNS) if _NAME.fullmatch(name))
    for name in names[-last:] if last else names:
        with suppress(ValidationError):
            run = read(name)
            if run.state == "running" and not backend.is_held(lock_name(name)):
                run = read(name)  # It may have ended meanwhile.
                run.state = "interrupted" if run.state == "running" else run.state
            runs[name] = run
    return dict(sorted(runs.items(), key=lambda item: item[1].started))


def lock_name(record: str) -> str:
    return record.removesuffix(".json") + ".lock"


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
