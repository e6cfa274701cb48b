"""Remove from a store what nothing needs.

A run marks each entry as used before it relies on it. So whatever was last touched before the
oldest live run began belongs to no live run, and everything else is left alone. That takes a lock.
Where there is none, nothing is removed while a run is alive.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from math import inf
from pathlib import Path

from filelock import FileLock

from ..files import TEMPORARY, discard, is_temporary, size_of
from ..outputs.ownership import LOCK
from .entries import Store, record_name
from .runs import RunRecord, holding_back_runs, lock_name, read_runs


@dataclass(frozen=True)
class Removal:
    kind: str
    """One of "temporary", "entry" and "run"."""
    path: str
    bytes: int


@dataclass
class Cleaning:
    removals: list[Removal] = field(default_factory=list)
    running: int = 0
    """How many runs were alive."""
    refused: bool = False
    """Whether, because of them, nothing could be removed."""
    foreign: list[str] = field(default_factory=list)
    """Old entries that stay, since they hold a file that their manifest does not list."""


def clean_store(
    store: Store, older_than: timedelta | None, outdated: Collection[str], dry_run: bool
) -> Cleaning:
    """Remove abandoned temporary files, the `outdated` entries, and what is unused `older_than`."""
    with holding_back_runs(store):
        return _clean(store, older_than, outdated, dry_run)


def _clean(
    store: Store, older_than: timedelta | None, outdated: Collection[str], dry_run: bool
) -> Cleaning:
    backend, removed = store.backend, []
    with backend.lock():  # A run that is missed here will touch things later than `now`.
        now, runs = backend.now(), read_runs(store)
    live = [run.since for run in runs.values() if run.state == "running"]
    done = Cleaning(running=len(live), refused=bool(live) and not backend.has_locks)
    if done.refused:
        return done
    unclaimed = min([now, *live])

    def remove(kind: str, size: int, before: float, *names: str) -> None:
        with backend.lock():
            if dry_run or backend.remove(*names, unused_since=before):
                done.removals.append(Removal(kind, f"{store}/{names[0]}", size))
                removed.append(names[0])

    survey = backend.survey()
    for name, held in survey.temporary.items():
        if held.used < unclaimed:
            remove("temporary", held.bytes, unclaimed, name)
    done.removals += _clean_outputs(runs.values(), dry_run)
    old = -inf if older_than is None else min(unclaimed, now - older_than.total_seconds())
    kept = {
        key
        for name, run in runs.items()
        if run.entries and backend.modified(name) >= old
        for key in run.entries
    }
    for key, held in sorted(survey.entries.items()):
        if (key in outdated or key not in kept) and held.used < (
            before := unclaimed if key in outdated else old
        ):
            if store.is_ours(key, held):
                remove("entry", held.bytes, before, key, record_name(key))
            else:
                done.foreign.append(f"{store}/{key}")
    for name, run in runs.items():
        if run.state != "running" and backend.modified(name) < old:
            remove("run", backend.size(name), old, name, lock_name(name))
    with backend.lock():  # A run that starts now waits for this before its first step.
        if not dry_run and all(run.state != "running" for run in read_runs(store).values()):
            backend.tidy(removed)
    return done


def _clean_outputs(runs: Collection[RunRecord], dry_run: bool) -> list[Removal]:
    """Remove what killed runs left in their output folders, where those are on this machine."""
    removals = []
    for out in sorted({Path(run.out) for run in runs}):
        if paths := list(filter(is_temporary, out.glob(f"{TEMPORARY}*"))):
            # Whoever publishes here, from this store or another, holds this lock.
            with suppress(OSError), FileLock(out / LOCK, timeout=0):
                for path in filter(Path.exists, paths):
                    removals.append(Removal("temporary", str(path), size_of(path)))
                    if not dry_run:
                        discard(path)
    return removals
