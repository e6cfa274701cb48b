"""The stage cache: immutable entries, named by a digest of all that went into them.

An entry holds a dataset, any plain files, and `manifest.json`, which lists every file with its
SHA-256. Whatever is read from it is checked against that.
"""

import errno
import hashlib
import json
import logging
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import parse_json, refuse_format
from .backend import MANIFEST, MARKER, NAME, Backend, Held, Survey
from .folder import Folder

if TYPE_CHECKING:  # To check entries needs no numerical library.
    import xarray as xr

    from ..datasets import Dataset

NOT_IN_KEYS = "*"  # It computes no number.

FORMAT = 1

_ORIGINS = "origins"

logger = logging.getLogger("garchcheck")


@dataclass(frozen=True)
class Store:
    """Outside this package, a store is known only by its methods, and not by where it is."""

    root: Path | str
    """A folder, or a URL as text."""

    @classmethod
    def at(cls, place: Path | str) -> "Store":
        return cls(place.absolute() if isinstance(place, Path) else place)

    def __str__(self) -> str:
        return str(self.root)

    def __getstate__(self) -> dict[str, Any]:
        """Another process connects by itself, with its own credentials."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def backend(self) -> Backend:
        if isinstance(self.root, Path):
            return Folder(self.root)
        from .objects import Objects

        return Objects(self.root)

    @property
    def address(self) -> dict[str, Any]:
        """The arguments with which another process opens this store."""
        return {"root": self.root}

    def exists(self) -> bool:
        """Whether the place is a store. One of a newer format is refused."""
        if (marker := self.backend.get(MARKER)) is None:
            self.backend.names(_ORIGINS)  # Only this tells that a whole bucket is missing.
        refuse_format(parse_json(marker), f"{self}/{MARKER}", FORMAT, "--store")
        return marker is not None

    def create(self) -> None:
        if not self.exists() or parse_json(self.backend.get(MARKER)) != {"format": FORMAT}:
            self.backend.put(MARKER, json.dumps({"format": FORMAT}).encode() + b"\n")

    def valid(self, key: str) -> bool:
        """Whether the entry is there and whole."""
        return self._condition(key) is True

    def has(self, key: str) -> bool:
        """Like `valid`, but a damaged entry is reported and removed."""
        if (whole := self._condition(key)) is False:
            with self.backend.lock():  # Another run may have replaced it meanwhile.
                if (whole := self._condition(key)) is False:
                    logger.warning("The stored entry %s is damaged, and will be recomputed.", key)
                    self.backend.withdraw(key)
        return bool(whole)

    def keep(self, keys: Iterable[str]) -> None:
        """Mark entries as used, which puts them beyond the reach of `garchcheck clean`."""
        with self.backend.lock():
            self.backend.mark_used(keys)

    def survey(self) -> Survey:
        return self.backend.survey()

    def entries(self) -> list[str]:
        """The key of every entry, whole or not."""
        return list(self.survey().entries)

    def is_ours(self, key: str, held: Held) -> bool:
        """Whether an entry holds no file but those that its manifest lists."""
        listed = self._listed(self.backend.get(f"{key}/{MANIFEST}"))
        return bool(listed) and held.files <= {self.backend.place(*i) for i in listed.items()}

    def size(self, key: str) -> int:
        """The bytes in an entry."""
        return self.backend.size(key)

    def shows(self, name: str) -> bool:
        """Whether this machine sees a file of the store, such as a run's record."""
        return self.backend.get(name) is not None

    def is_writable(self) -> bool:
        return self.backend.is_writable()

    @cached_property
    def origins(self) -> dict[str, dict[str, Any]]:
        """For each version that occurs in keys, the code that it is a digest of."""
        names = [name for name in self.backend.names(_ORIGINS) if name.endswith(".json")]
        found = {name: parse_json(self.backend.get(f"{_ORIGINS}/{name}")) for name in names}
        return {name.removesuffix(".json"): origin for name, origin in found.items() if origin}

    @cached_property
    def origin_names(self) -> set[str]:
        return {name.removesuffix(".json") for name in self.backend.names(_ORIGINS)}

    def has_origin(self, made: str) -> bool:
        """In a folder, where that costs nothing, a damaged one counts as missing."""
        return made in (self.origins if self.backend.has_locks else self.origin_names)

    def add_origin(self, made: str, origin: dict[str, Any]) -> None:
        self.backend.put(f"{_ORIGINS}/{made}.json", json.dumps(origin).encode())
        if self.backend.has_locks:
            self.origins[made] = origin
        self.origin_names.add(made)

    def has_other_versions(self, stream: str) -> bool:
        """Whether other code has stored chunks for the job of this stream."""
        job, ours = split_key(stream)
        return any(self.ranges(s) for s in self._streams.get(job, []) if s != f"{job}-{ours}")

    @cached_property
    def has_unversioned_chunks(self) -> bool:
        """Whether there are any of garchcheck 0.1.0, whose keys do not tell their job."""
        return any(self.ranges(job) for job, keys in self._streams.items() if job in keys)

    @cached_property
    def _streams(self) -> dict[str, list[str]]:
        """By job, what may be the keys of streams of chunks, as they were when first asked for."""
        found: dict[str, list[str]] = {}
        for stage in filter(re.compile("[a-z_]+").fullmatch, self.backend.names("")):
            with suppress(PermissionError):  # A folder of the user's.
                for name in filter(NAME.fullmatch, self.backend.names(stage)):
                    found.setdefault(split_key(key := f"{stage}/{name}")[0], []).append(key)
        return found

    def record_of(self, key: str) -> Path | None:
        """Where Prefect notes that it has cached the entry. It could not on object storage."""
        return self.root / record_name(key) if isinstance(self.root, Path) else None

    def write(
        self, key: str, data: "Dataset | xr.Dataset", files: Mapping[str, str] | None = None
    ) -> None:
        from .packing import pack, pack_text

        contents = pack(data)
        for name, text in (files or {}).items():
            contents |= pack_text(name, text)
        contents = contents or {"empty": b""}  # A manifest that lists nothing counts as damaged.
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
        placed = {self.backend.place(name, digests[name]): contents[name] for name in contents}
        manifest = json.dumps({"format": FORMAT, "files": digests}).encode()
        try:
            self.backend.commit(key, placed, manifest)
        except OSError as error:
            # Another run may have just written the same.
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST) or not self.valid(key):
                raise

    def read(self, key: str) -> "Dataset":
        from .packing import unpack

        listed = self._manifest(key)
        return unpack(listed, partial(self._content, key, listed))

    def text(self, key: str, name: str) -> str:
        from .packing import unpack_text

        listed = self._manifest(key)
        return unpack_text(name, listed, partial(self._content, key, listed))

    def zarr_files(self, key: str) -> dict[str, bytes]:
        """The files of an entry's Zarr group, as they are published."""
        from .packing import zarr_files

        listed = self._manifest(key)
        return zarr_files(listed, partial(self._content, key, listed))

    def ranges(self, key: str) -> list[range]:
        """The draws of each chunk under `key`. Whether a chunk is whole is not checked."""
        names = (re.fullmatch(r"(\d+)-(\d+)", name) for name in self.backend.names(key))
        return [range(int(name[1]), int(name[2])) for name in names if name]

    @cached_property
    def _checked(self) -> dict[str, object]:
        """The state in which each entry was found whole, which saves downloading it again."""
        return {}

    def _condition(self, key: str) -> bool | None:
        """True if the entry is whole, False if it is damaged, and None if it is absent."""
        if (state := self.backend.state(key)) and self._checked.get(key) == state:
            return True
        if state == []:
            return None
        if (manifest := self.backend.get(f"{key}/{MANIFEST}")) is None:
            return False if self.backend.is_headless(key) else None
        listed = self._listed(manifest)
        if not listed or any(self._file(key, *item) is None for item in listed.items()):
            return False
        if state:
            self._checked[key] = state
        return True

    @staticmethod
    def _listed(manifest: bytes | None) -> dict[str, str]:
        """The digest of each file. There are none if the manifest is damaged."""
        content = parse_json(manifest)
        listed = content.get("files")
        if content.get("format") != FORMAT or not isinstance(listed, dict):
            return {}
        plain = re.compile(r"\w[\w.-]*(/\w[\w.-]*)*")
        sound = all(plain.fullmatch(name) and isinstance(v, str) for name, v in listed.items())
        return listed if sound else {}

    def _file(self, key: str, name: str, digest: str) -> bytes | None:
        content = self.backend.get(f"{key}/{self.backend.place(name, digest)}")
        return None if content is None or hashlib.sha256(content).hexdigest() != digest else content

    def _manifest(self, key: str) -> dict[str, str]:
        if not (listed := self._listed(self.backend.get(f"{key}/{MANIFEST}"))):
            raise self._spoilt(key)
        return listed

    def _content(self, key: str, listed: dict[str, str], name: str) -> bytes:
        if (content := self._file(key, name, listed.get(name, ""))) is None:
            raise self._spoilt(key)
        return content

    def _spoilt(self, key: str) -> OSError:
        reason = "it was damaged or removed during the run. Run the command again"
        return OSError(errno.EIO, reason, f"{self}/{key}")


def split_key(key: str) -> tuple[str, str]:
    """The stage with its job, and the version."""
    job, _, made = "/".join(key.split("/")[:2]).partition("-")
    return job, made


def chunk_key(key: str, draws: range) -> str:
    return f"{key}/{draws.start}-{draws.stop}"


def is_chunk(key: str) -> bool:
    return key.count("/") == 2


def cache_key(key: str) -> str:
    return key.replace("/", "-")


def record_name(key: str) -> str:
    return f"prefect/{cache_key(key)}"
