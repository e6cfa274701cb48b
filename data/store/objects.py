"""A store in object storage, which has no renames and no locks.

An entry is committed by writing its manifest last. Its other objects have their digest in their
name, so two runs that write it at once, with different bytes, cannot spoil each other's. A process
shows that it is alive by rewriting an object every few seconds.
"""

import json
import re
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from math import inf

from ..bucket import Bucket, Object
from .backend import KEY, MANIFEST, Held, Survey
from .recent import BUNDLES, Recent

_BEAT_SECONDS, _SILENT_SECONDS = 10, 60
_CLOCK, _USED = "garchcheck-clock", "used"  # Version 0.2.0 marked each entry that it used.
_PLACED = re.compile(r"[0-9a-f]{16}-.+")


class Objects:
    has_locks = False

    def __init__(self, url: str) -> None:
        self._bucket = Bucket(url)
        self._recent: Recent | None = None

    @contextmanager
    def running(self, job: str) -> Iterator[None]:
        self._recent = Recent(self._bucket, job)
        try:
            yield
            self._recent.leave_bundle()
        finally:
            self._recent = None

    def get(self, name: str) -> bytes | None:
        return (self._recent or self._bucket).get(name)

    def put(self, name: str, content: bytes) -> None:
        self._bucket.put(name, content)

    def names(self, folder: str) -> list[str]:
        return (self._recent and self._recent.chunks(folder)) or self._bucket.names(folder)

    def size(self, name: str) -> int:
        return sum(found.bytes for found in self._objects(name).values())

    def modified(self, name: str) -> float:
        return found.modified if (found := self._bucket.find(name)) else inf

    def remove(self, *names: str, unused_since: float = inf) -> bool:
        """No run is alive meanwhile, so nothing can have been used since it was surveyed."""
        for name in names:
            if KEY.fullmatch(name):
                self.withdraw(name)
            self._bucket.delete(*self._objects(name))
        return True

    def commit(self, key: str, files: Mapping[str, bytes], manifest: bytes) -> None:
        objects = {f"{key}/{name}": of for name, of in {**files, MANIFEST: manifest}.items()}
        if self._recent:
            return self._recent.commit(key, objects)
        for name, content in objects.items():
            self.put(name, content)
        return None

    def place(self, name: str, digest: str) -> str:
        return f"{digest[:16]}-{name}"

    def is_headless(self, key: str) -> bool:
        return False

    def withdraw(self, key: str) -> None:
        if self._recent:
            self._recent.forget(key)
        self._bucket.delete(f"{key}/{MANIFEST}")

    def state(self, key: str) -> object:
        found = self._objects(key).items()
        return [(name, item.tag, item.bytes) for name, item in found if name != f"{key}/{_USED}"]

    def mark_used(self, keys: Iterable[str]) -> None:
        """The record of a run lists its entries instead, which takes one request for all."""

    def survey(self) -> Survey:
        folders: dict[str, dict[str, Object]] = {}
        found = Survey({}, {})
        for name, item in self._bucket.under().items():
            folder, _, last = name.rpartition("/")
            if folder == BUNDLES:  # It only saves requests, so it can always go.
                found.temporary[name] = Held(item.bytes, item.modified)
            if KEY.fullmatch(folder):
                folders.setdefault(folder, {})[last] = item
        for key, items in folders.items():
            spare = self._unlisted(key, items) if MANIFEST in items else {_USED, *_placed(items)}
            for name in spare & items.keys():
                item = items.pop(name)
                found.temporary[f"{key}/{name}"] = Held(item.bytes, item.modified)
            if MANIFEST in items:
                size, used = zip(*(item[:2] for item in items.values()), strict=True)
                found.entries[key] = Held(
                    sum(size), max(used), frozenset(items) - {MANIFEST, _USED}
                )
        return found

    def now(self) -> float:
        """Objects are dated to the second, so this is rounded up."""
        with suppress(PermissionError):  # Whoever may only read still gets a status.
            self.put(_CLOCK, b"")
            if found := self._bucket.find(_CLOCK):
                return found.modified + 1
        return time.time()

    def is_writable(self) -> bool:
        try:
            self.put(_CLOCK, b"")
        except PermissionError:
            return False
        return True

    def lock(self) -> AbstractContextManager[None]:
        return nullcontext()

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        ended = threading.Event()

        def beat() -> None:
            while not ended.wait(_BEAT_SECONDS):
                with suppress(OSError):
                    self.put(name, b"")

        self.put(name, b"")
        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            with suppress(OSError):
                self._bucket.delete(name)

    def is_held(self, name: str) -> bool:
        found = self._bucket.find(name)
        return found is not None and self.now() - found.modified < _SILENT_SECONDS

    def tidy(self, removed: Iterable[str]) -> None:
        """Here a folder is only the start of its objects' names."""

    def _objects(self, name: str) -> dict[str, Object]:
        if KEY.fullmatch(name):
            return (self._recent or self._bucket).under(name)
        return {name: found} if (found := self._bucket.find(name)) else {}

    def _unlisted(self, key: str, names: Iterable[str]) -> set[str]:
        """The objects of an entry that another writing of it has superseded."""
        placed = _placed(names)
        if len({name.partition("-")[2] for name in placed}) < len(placed):
            with suppress(ValueError, KeyError, TypeError, AttributeError):
                listed = json.loads(self.get(f"{key}/{MANIFEST}") or b"")["files"]
                return placed - {self.place(*item) for item in listed.items()}
        return set()


def _placed(names: Iterable[str]) -> set[str]:
    return set(filter(_PLACED.fullmatch, names))
