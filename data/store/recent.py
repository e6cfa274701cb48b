"""What one run knows of a store in object storage, so that it need not ask again.

An entry never changes, so one that has been seen whole is remembered. A run also leaves a bundle of
the objects that it used. The next run of that job gets the bundle in one request, and trusts an
object in it only if the store lists that object with the same tag.
"""

import io
import json
import threading
import zipfile
from contextlib import suppress

from ..bucket import Bucket, Object
from .backend import KEY, MANIFEST

BUNDLES = "bundles"

_MOST_BYTES, _TAGS = 64 * 2**20, "tags.json"
_OBJECTS_FOR_A_PAGE = 10  # To list the store pays while each page spares so many requests.


class Recent:
    """It stands in for a `Bucket`. Several threads may use it."""

    def __init__(self, bucket: Bucket, job: str) -> None:
        self._bucket, self._name, self._lock = bucket, f"{BUNDLES}/{job}.zip", threading.Lock()
        self._bundled = _unpacked(bucket.get(self._name))
        self._entries: dict[str, dict[str, Object]] = {}
        self._used: dict[str, tuple[str, bytes]] = {}
        self._bytes = 0
        listed = (
            bucket.everything(len(self._bundled) // _OBJECTS_FOR_A_PAGE) if self._bundled else None
        )
        for name, item in (listed or {}).items():
            self._entries.setdefault(name.rpartition("/")[0], {})[name] = item
        self._entries = {key: of for key, of in self._entries.items() if f"{key}/{MANIFEST}" in of}
        self._streams = {key.rpartition("/")[0] for key in self._entries}
        """The folders that the whole listing has shown."""

    def under(self, key: str) -> dict[str, Object]:
        if not (found := self._entries.get(key)):
            found = self._bucket.under(key)
            if f"{key}/{MANIFEST}" in found:
                with self._lock:
                    self._entries[key] = found
        return found

    def chunks(self, stream: str) -> list[str] | None:
        """The names of its chunks, if they are known."""
        if not (KEY.fullmatch(stream) and stream in self._streams):
            return None
        with self._lock:
            return [key[len(stream) + 1 :] for key in self._entries if key.startswith(f"{stream}/")]

    def get(self, name: str) -> bytes | None:
        item = self._entries.get(name.rpartition("/")[0], {}).get(name)
        tag, content = self._used.get(name) or self._bundled.get(name) or ("", None)
        if not (item and item.tag == tag):
            content = self._bucket.get(name)
        if item and item.tag and content is not None:
            self._note(name, item.tag, content)
        return content

    def commit(self, key: str, files: dict[str, bytes]) -> None:
        """Write an entry's objects, in order."""
        written = {}
        for name, content in files.items():
            written[name] = Object(len(content), 0.0, tag := self._bucket.put(name, content))
            self._note(name, tag or "", content)
        with self._lock:
            self._entries[key] = written

    def forget(self, key: str) -> None:
        """Of a damaged entry."""
        with self._lock:
            for name in self._entries.pop(key, {}):
                self._used.pop(name, None)
                self._bundled.pop(name, None)

    def leave_bundle(self) -> None:
        if self._used and self._used != self._bundled:
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w") as bundle:
                for name, (_, content) in self._used.items():
                    bundle.writestr(name, content)
                bundle.writestr(_TAGS, json.dumps({k: of[0] for k, of in self._used.items()}))
            self._bucket.put(self._name, packed.getvalue())

    def _note(self, name: str, tag: str, content: bytes) -> None:
        with self._lock:
            if name in self._used or self._bytes + len(content) <= _MOST_BYTES:
                self._bytes += len(content) * (name not in self._used)
                self._used[name] = tag, content


def _unpacked(content: bytes | None) -> dict[str, tuple[str, bytes]]:
    """Each object's tag and content. A damaged bundle holds none."""
    faults = zipfile.BadZipFile, ValueError, KeyError, AttributeError, EOFError, RuntimeError
    with suppress(*faults), zipfile.ZipFile(io.BytesIO(content or b"")) as bundle:
        return {
            name: (tag, bundle.read(name)) for name, tag in json.loads(bundle.read(_TAGS)).items()
        }
    return {}
