"""Writes that are whole or absent, even after `kill -9` or a power cut."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..core.errors import InputError

TEMPORARY = ".garchcheck-tmp-"

_SYNCS_AT_ONCE = 16


def temporary_name(folder: Path) -> Path:
    return folder / f"{TEMPORARY}{uuid.uuid4().hex}"


def is_temporary(path: Path) -> bool:
    return bool(re.fullmatch(re.escape(TEMPORARY) + "[0-9a-f]{32}", path.name))


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A new temporary folder inside `folder`, removed afterwards unless it has been renamed."""
    path = temporary_name(folder)
    path.mkdir(parents=True)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def sync(*paths: Path) -> None:
    """Wait until these are on the disk, which can write many of them in the time of one."""
    if len(paths) <= _SYNCS_AT_ONCE:
        _sync_in_turn(paths)
        return
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
        list(pool.map(_sync_in_turn, (paths[k::_SYNCS_AT_ONCE] for k in range(_SYNCS_AT_ONCE))))


def _sync_in_turn(paths: tuple[Path, ...]) -> None:
    for path in paths:
        if path.is_file() or os.name == "posix":
            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    with staging(path.parent) as folder:
        (folder / path.name).write_bytes(content)
        sync(folder / path.name)
        (folder / path.name).replace(path)


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file. It is empty if the file is absent or damaged."""
    try:
        return parse_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return {}


def parse_json(text: bytes | None) -> dict[str, Any]:
    try:
        content = json.loads(text or b"")
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def refuse_newer(path: Path, known: int, option: str) -> None:
    """Leave alone the folder of a JSON file whose "format" is beyond the `known` one."""
    refuse_format(read_json(path), str(path), known, option)


def refuse_format(content: dict[str, Any], path: str, known: int, option: str) -> None:
    found = content.get("format")
    if isinstance(found, int) and found > known:
        raise InputError(
            f"{path} has format {found}, and this garchcheck knows formats up to {known}."
            f" Upgrade garchcheck, or choose another {option}."
        )


def discard(path: Path) -> None:
    """Remove a file or a folder so that nobody sees a part of it."""
    doomed = temporary_name(path.parent)
    with suppress(FileNotFoundError):
        path.rename(doomed)
        if doomed.is_dir() and not doomed.is_symlink():
            shutil.rmtree(doomed, ignore_errors=True)
        else:
            doomed.unlink()


def size_of(path: Path) -> int:
    """The bytes in a file or under a folder. What vanishes meanwhile counts for nothing."""
    try:
        if path.is_dir() and not path.is_symlink():
            return sum(map(size_of, path.iterdir()))
        return path.lstat().st_size
    except OSError:
        return 0
