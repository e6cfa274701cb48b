"""What a store needs of the place that holds it: a folder, or object storage.

Names are relative to the store, with / between their parts.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from math import inf
from typing import NamedTuple, Protocol

MANIFEST, MARKER = "manifest.json", "garchcheck-store.json"
NAME = re.compile(r"[0-9a-f]{20}-[0-9a-f]{12}|[0-9a-f]{32}")
"""The second part of a key. In those of garchcheck 0.1.0, job and version are one digest."""
KEY = re.compile(rf"[a-z_]+/({NAME.pattern})(/\d+-\d+)?")


class Held(NamedTuple):
    """An entry, or something that a write left behind."""

    bytes: int
    used: float
    """When it was last written or used, by the store's clock."""
    files: frozenset[str] = frozenset()


class Survey(NamedTuple):
    entries: dict[str, Held]
    """All that have a manifest, whole or not."""
    temporary: dict[str, Held]


class Backend(Protocol):
    has_locks: bool
    """Without them, cleaning and running exclude each other."""

    def running(self, job: str) -> AbstractContextManager[object]:
        """For the block of a run, during which no entry is removed. `job` names what it does."""

    def get(self, name: str) -> bytes | None: ...

    def put(self, name: str, content: bytes) -> None:
        """Write a file whole, or not at all."""

    def names(self, folder: str) -> list[str]:
        """What is directly in a folder."""

    def size(self, name: str) -> int:
        """The bytes in a file or under a folder."""

    def modified(self, name: str) -> float:
        """When a file was last written. Infinite if it is absent."""

    def remove(self, *names: str, unused_since: float = inf) -> bool:
        """Remove files or folders, unless the first has been used since then. Hold the `lock`."""

    def commit(self, key: str, files: Mapping[str, bytes], manifest: bytes) -> None:
        """Write an entry, which nobody sees until it is whole. `files` are named by `place`."""

    def place(self, name: str, digest: str) -> str:
        """What the file of an entry with this name and SHA-256 is called here."""

    def is_headless(self, key: str) -> bool:
        """Whether an entry with no manifest is there, and so in the way of a new one."""

    def withdraw(self, key: str) -> None:
        """Make way for a new entry in place of a damaged one."""

    def state(self, key: str) -> object:
        """A value that changes with the entry's content, or None if only reading it would tell."""

    def mark_used(self, keys: Iterable[str]) -> None: ...

    def survey(self) -> Survey: ...

    def now(self) -> float:
        """The time by the clock that dates the files, which need not be ours."""

    def is_writable(self) -> bool: ...

    def lock(self) -> AbstractContextManager[object]:
        """Held to remove an entry, to mark one as used, and to begin a run."""

    def holding(self, name: str) -> AbstractContextManager[object]:
        """Make `is_held` true until the block or the process ends."""

    def is_held(self, name: str) -> bool: ...

    def tidy(self, removed: Iterable[str]) -> None:
        """Remove the folders that these entries have left empty."""
