"""Remove from a store what nothing needs.

A run marks each entry as used before it relies on it. So whatever was last touched before the
oldest live run began belongs to no live run, and everything else is left alone.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from math import inf
from pathlib import Path

from filelock import FileLock

from ..files import TEMPORARY, discard, is_temporary, size_of
from .entries import NAME, Store
from .runs import read_runs


@dataclass(frozen=True)
class Removal:
    kind: str
    """One of "temporary", "entry" and "run"."""
    path: Path
    bytes: int


@dataclass
class Cleaning:
    removals: list[Removal] = field(default_factory=list)
    running: int = 0
    """How many runs were alive."""
    foreign: list[Path] = field(default_factory=list)
    """Old entries that stay, since they hold a file that their manifest does not list."""


def clean_store(
    store: Store, older_than: timedelta | None, outdated: Collection[str], dry_run: bool
) -> Cleaning:
    """Remove abandoned temporary files, the `outdated` entries, and what is unused `older_than`."""
    with store.lock():  # A run that is missed here will touch things later than `now`.
        now, runs = store.now(), read_runs(store)
    live = [run.since for run in runs.values() if run.state == "running"]
    unclaimed = min([now, *live])
    done = Cleaning(running=len(live))

    def remove(kind: str, before: float, path: Path, *companions: Path) -> None:
        with store.lock():
            if _touched(path) < before:
                done.removals.append(Removal(kind, path, sum(map(size_of, (path, *companions)))))
                for doomed in () if dry_run else (path, *companions):
                    discard(doomed)

    for path in list(temporary_files(store)):
        remove("temporary", unclaimed, path)
    for out in sorted({Path(run.out) for run in runs.values()}):
        if paths := list(filter(is_temporary, out.glob(f"{TEMPORARY}*"))):
            # Runs on other stores can publish here too. They do so under this lock.
            with suppress(OSError), FileLock(out / ".garchcheck.lock", timeout=0):
                for path in paths:
                    remove("temporary", unclaimed, path)
    old = -inf if older_than is None else min(unclaimed, now - older_than.total_seconds())
    for key in sorted(outdated if older_than is None else store.entries()):
        before = unclaimed if key in outdated else old
        if store.is_ours(key):
            remove("entry", before, store.root / key, store.record_of(key))
        elif _touched(store.root / key) < before:
            done.foreign.append(store.root / key)
    for path, run in runs.items():
        if run.state != "running":
            remove("run", old, path, path.with_suffix(".lock"))
    if not dry_run:
        _remove_empty_streams(store, done)
    return done


def temporary_files(store: Store) -> Iterator[Path]:
    for folder in (store.root, *_subfolders(store.root)):
        streams = [] if folder == store.root else _subfolders(folder)
        for parent in (folder, *(path for path in streams if NAME.fullmatch(path.name))):
            yield from filter(is_temporary, parent.glob(f"{TEMPORARY}*"))


def _subfolders(folder: Path) -> list[Path]:
    with suppress(OSError):
        return [path for path in folder.iterdir() if path.is_dir() and not path.is_symlink()]
    return []


def _touched(path: Path) -> float:
    try:
        return path.lstat().st_mtime
    except FileNotFoundError:
        return inf


def _remove_empty_streams(store: Store, done: Cleaning) -> None:
    """Remove the folders of chunks that have none left, unless a run may be about to add one."""
    with store.lock():  # A run that starts now waits for this before its first step.
        if all(run.state != "running" for run in read_runs(store).values()):
            for folder in {removal.path.parent for removal in done.removals}:
                if folder.parent.parent == store.root and NAME.fullmatch(folder.name):
                    with suppress(OSError):
                        folder.rmdir()
