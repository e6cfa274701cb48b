"""The stage cache: immutable entries, named by a digest of all that went into them.

An entry is a folder with `arrays.zarr`, any plain files, and `manifest.json`, which lists every
file with its SHA-256. It is written under a temporary name and then renamed. The folder's
modification time is that of its last use.
"""

import hashlib
import json
import logging
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock

from ..files import discard, read_json, refuse_newer, size_of, staging, sync, write_text, write_zarr

FORMAT = 1

_ARRAYS = "arrays.zarr"
_MANIFEST = "manifest.json"
_MARKER = "garchcheck-store.json"
_ORIGINS = "origins"
NAME = re.compile(r"[0-9a-f]{20}-[0-9a-f]{12}|[0-9a-f]{32}")
"""The second part of a key. In those of garchcheck 0.1.0, job and version are one digest."""
_KEY = re.compile(rf"[a-z_]+/({NAME.pattern})(/\d+-\d+)?")

logger = logging.getLogger("garchcheck")


@dataclass(frozen=True)
class Store:
    """Outside this package, a store is known only by its methods: `root` is not used there."""

    root: Path

    def __str__(self) -> str:
        return str(self.root)

    @property
    def address(self) -> dict[str, Any]:
        """The arguments with which another process opens this store."""
        return {"root": self.root}

    def exists(self) -> bool:
        """Whether the folder is a store. One of a newer format is refused."""
        refuse_newer(self.root / _MARKER, FORMAT, "--store")
        return (self.root / _MARKER).is_file()

    def create(self) -> None:
        if not self.exists() or read_json(self.root / _MARKER) != {"format": FORMAT}:
            write_text(self.root / _MARKER, json.dumps({"format": FORMAT}) + "\n")

    def now(self) -> float:
        """The time by the clock that dates the files, which on a network drive is not ours."""
        (self.root / _MARKER).touch()
        return (self.root / _MARKER).stat().st_mtime

    def lock(self) -> FileLock:
        """Held to remove an entry, to mark one as used, and to begin a run."""
        return FileLock(self.root / ".garchcheck-store.lock")

    def valid(self, key: str) -> bool:
        """Whether the entry is there and whole."""
        try:
            return read_json(self.root / key / _MANIFEST) == _manifest(self.root / key)
        except OSError:
            return False

    def has(self, key: str) -> bool:
        """Like `valid`, but a damaged entry is reported and removed."""
        if not (self.root / key).exists():
            return False
        if self.valid(key):
            return True
        with self.lock():
            # In this order, an entry that another run adds meanwhile is not taken for damaged.
            if not (self.root / key).exists():
                return False
            if not (whole := self.valid(key)):
                logger.warning("The stored entry %s is damaged, and will be recomputed.", key)
                discard(self.root / key)
            return whole

    def keep(self, keys: Iterable[str]) -> None:
        """Mark entries as used, which puts them beyond the reach of `garchcheck clean`."""
        with self.lock():
            for key in keys:
                with suppress(FileNotFoundError, PermissionError):
                    os.utime(self.root / key)

    def entries(self) -> Iterator[str]:
        """The key of every entry, whole or not. Links are not followed."""
        for folder, subfolders, names in os.walk(self.root):
            key = Path(folder).relative_to(self.root).as_posix()
            if found := _MANIFEST in names and _KEY.fullmatch(key):
                yield key
            if found or is_chunk(key):
                subfolders.clear()

    def is_ours(self, key: str) -> bool:
        """Whether an entry holds no file but those that its manifest lists."""
        listed = read_json(self.root / key / _MANIFEST).get("files")
        return isinstance(listed, dict) and _files(self.root / key).keys() <= listed.keys()

    def size(self, key: str) -> int:
        """The bytes in an entry."""
        return size_of(self.root / key)

    def shows(self, name: str) -> bool:
        """Whether this machine sees a file of the store, such as a run's record."""
        return (self.root / name).exists()

    def is_writable(self) -> bool:
        return os.access(self.root, os.W_OK)

    @cached_property
    def origins(self) -> dict[str, dict[str, Any]]:
        """For each version that occurs in keys, the code that it is a digest of."""
        found = {path.stem: read_json(path) for path in (self.root / _ORIGINS).glob("*.json")}
        return {made: origin for made, origin in found.items() if origin}

    def add_origin(self, made: str, origin: dict[str, Any]) -> None:
        write_text(self.root / _ORIGINS / f"{made}.json", json.dumps(origin))
        self.origins[made] = origin

    def has_other_versions(self, stream: str) -> bool:
        """Whether other code has stored chunks for the job of this stream."""
        job, ours = split_key(stream)
        return any(self.ranges(f"{job}-{made}") for made in list(self.origins) if made != ours)

    @cached_property
    def has_unversioned_chunks(self) -> bool:
        """Whether there are any of garchcheck 0.1.0, whose keys do not tell their job."""
        return any(self.root.glob(f"*/{'[0-9a-f]' * 32}/[0-9]*-[0-9]*"))

    def record_of(self, key: str) -> Path:
        """Where Prefect notes that it has cached the entry."""
        return self.root / "prefect" / cache_key(key)

    def write(self, key: str, data: xr.Dataset, files: Mapping[str, str] | None = None) -> None:
        target = self.root / key
        with staging(target.parent) as folder:
            write_zarr(data, folder / _ARRAYS)
            for name, text in (files or {}).items():
                (folder / name).write_bytes(text.encode())
            (folder / _MANIFEST).write_text(json.dumps(_manifest(folder)))
            sync(*folder.rglob("*"), folder)
            try:
                folder.rename(target)
            except OSError:
                if not self.valid(key):  # Otherwise another run has just written the same.
                    raise
        sync(target.parent)

    def read(self, key: str) -> xr.Dataset:
        path = self.root / key / _ARRAYS
        return xr.load_dataset(path, engine="zarr", consolidated=False, zarr_format=3)

    def text(self, key: str, name: str) -> str:
        return (self.root / key / name).read_bytes().decode()

    def copy_arrays(self, key: str, target: Path) -> None:
        """Put an entry's Zarr group in a new local folder."""
        _copy(self.root / key / _ARRAYS, target)

    def ranges(self, key: str) -> list[range]:
        """The draws of each chunk under `key`. Whether a chunk is whole is not checked."""
        names = (re.fullmatch(r"(\d+)-(\d+)", path.name) for path in (self.root / key).glob("*"))
        return [range(int(name[1]), int(name[2])) for name in names if name]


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


def _copy(source: Path, target: Path) -> None:
    """Unlike `copytree`, this reports a full disk as such, and copies no permissions or times."""
    target.mkdir()
    for path in source.iterdir():
        (_copy if path.is_dir() else shutil.copyfile)(path, target / path.name)


def _files(folder: Path) -> dict[str, Path]:
    return {
        path.relative_to(folder).as_posix(): path
        for path in folder.rglob("*")
        # File browsers drop hidden files of their own into folders.
        if path.is_file() and path != folder / _MANIFEST and not path.name.startswith(".")
    }


def _manifest(folder: Path) -> dict[str, Any]:
    digests = {}
    for name, path in _files(folder).items():
        with path.open("rb") as file:
            digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return {"format": FORMAT, "files": digests}
