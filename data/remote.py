"""Inputs that are URLs."""

import re
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from ..core.errors import InputError
from .options import is_pattern
from .urls import checked_inputs

if TYPE_CHECKING:
    from .bucket import Bucket


def fetch(url: str, most_bytes: int) -> bytes:
    """The content of an object. Storage that cannot be reached is no fault of the input."""
    [url] = checked_inputs([url])
    folder, _, name = url.rpartition("/")
    if folder == "s3:/":
        raise InputError(f"{url} is a bucket. Name a file in it, or a pattern such as {url}/*.csv.")
    try:
        bucket = _open(folder)
        found = bucket.find(name)
        if found and found.bytes > most_bytes:
            raise InputError(f"{url} has more than {most_bytes:,} bytes. Split it.")
        content = bucket.get(name) if found else None
    except PermissionError as error:
        raise InputError(f"{url}: {error.strerror}.") from None
    if content is None:
        raise InputError(f"{url}: there is no such object.")
    return content


def matching(pattern: str, store: object = None) -> list[str]:
    """The objects that a pattern means, in order, leaving out job files and the `store`."""
    parts = pattern.split("/")
    fixed = next(place for place, part in enumerate(parts) if is_pattern(part))
    folder = "/".join(parts[:fixed])
    try:
        names = _open(folder).under()
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{pattern}: {error.strerror}.") from None
    urls = (f"{folder}/{name}" for name in names if _fits(name.split("/"), parts[fixed:]))
    unwanted = re.compile(rf"{re.escape(str(store))}/.*|.*\.(?i:toml)")
    return sorted(url for url in urls if not unwanted.fullmatch(url))


def _fits(parts: list[str], pattern: list[str]) -> bool:
    """As on a disk: * stays within a folder, and ** is any number of folders."""
    if not (parts and pattern):
        return parts == pattern
    if pattern[0] == "**":
        return not pattern[1:] or _fits(parts, pattern[1:]) or _fits(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _open(url: str) -> "Bucket":
    from .bucket import Bucket

    return Bucket(url)
