"""A store in a folder.

An entry is a folder, written under a temporary name and then renamed. Its modification time is
that of its last use. A process shows that it is alive by a file lock, which the system releases
however it ends.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path

from filelock import FileLock, Timeout

from ..files import discard, is_temporary, size_of, staging, write_bytes
from .backend import KEY, MANIFEST, MARKER, NAME, Held, Survey


@dataclass
class Folder:
    root: Path
    has_locks = True

    def running(self, job: str) -> AbstractContextManager[None]:
        return nullcontext()

    def get(self, name: str) -> bytes | None:
        try:
            return (self.root / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def put(self, name: str, content: bytes) -> None:
        write_bytes(self.root / name, content)

    def names(self, folder: str) -> list[str]:
        try:
            return [path.name for path in (self.root / folder).iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def size(self, name: str) -> int:
        return size_of(self.root / name)

    def modified(self, name: str) -> float:
        return _used(self.root / name)

    def remove(self, *names: str, unused_since: float = inf) -> bool:
        if unused := _used(self.root / names[0]) < unused_since:
            for name in names:
                discard(self.root / name)
        return unused

    def commit(self, key: str, files: Mapping[str, bytes], manifest: bytes) -> None:
        """It does not wait for the disk: what a power cut tears fails its checksum."""
        target = self.root / key
        with staging(target.parent) as folder:
            for name, content in {**files, MANIFEST: manifest}.items():
                (folder / name).write_bytes(content)
            folder.rename(target)

    def place(self, name: str, digest: str) -> str:
        return name

    def is_headless(self, key: str) -> bool:
        # In this order, an entry that another run adds meanwhile is not taken for damaged.
        return (self.root / key).exists() and not (self.root / key / MANIFEST).is_file()

    def withdraw(self, key: str) -> None:
        discard(self.root / key)

    def state(self, key: str) -> None:
        return None

    def mark_used(self, keys: Iterable[str]) -> None:
        for key in keys:
            with suppress(FileNotFoundError, PermissionError):
                os.utime(self.root / key)

    def survey(self) -> Survey:
        """Links are not followed."""
        found, waiting = Survey({}, {}), [self.root]
        while waiting:
            for path in _contents(waiting.pop()):
                name = path.relative_to(self.root).as_posix()
                if is_temporary(path):
                    found.temporary[name] = Held(size_of(path), _used(path))
                elif path.is_symlink() or not path.is_dir():
                    continue
                elif KEY.fullmatch(name) and (path / MANIFEST).exists():
                    found.entries[name] = Held(size_of(path), _used(path), _files(path))
                elif "/" not in name or (name.count("/") == 1 and NAME.fullmatch(path.name)):
                    waiting.append(path)
        return found

    def now(self) -> float:
        (self.root / MARKER).touch()
        return (self.root / MARKER).stat().st_mtime

    def is_writable(self) -> bool:
        return os.access(self.root, os.W_OK)

    def lock(self) -> FileLock:
        return FileLock(self.root / ".garchcheck-store.lock")

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self.root / name):
            yield
        (self.root / name).unlink(missing_ok=True)

    def is_held(self, name: str) -> bool:
        if not (self.root / name).exists():
            return False
        try:
            with FileLock(self.root / name, timeout=0):
                return False
        except (Timeout, OSError):  # Where we may not look, take the holder to be alive.
            return True

    def tidy(self, removed: Iterable[str]) -> None:
        for folder in {(self.root / name).parent for name in removed}:
            if folder.parent.parent == self.root and NAME.fullmatch(folder.name):
                with suppress(OSError):
                    folder.rmdir()


def _contents(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _files(folder: Path) -> frozenset[str]:
    # File browsers drop hidden files of their own into folders.
    shown = (path for path in folder.rglob("*") if path.is_file() and path.name[0] != ".")
    return frozenset(path.relative_to(folder).as_posix() for path in shown) - {MANIFEST}


def _used(path: Path) -> float:
    try:
        return path.lstat().st_mtime
    except FileNotFoundError:
        return inf
