"""Inputs that are URLs."""

import logging
import re
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from ..core.errors import InputError
from .options import is_pattern
from .urls import checked_inputs

if TYPE_CHECKING:
    from .bucket import Bucket

logger = logging.getLogger("garchcheck")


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
        names = _open(folder).keys()
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"{pattern}: {error.strerror}.") from None
    unwanted, urls = re.compile(rf"{re.escape(str(store))}/.*|.*\.(?i:toml)"), []
    for name in (name for name in names if name and not name.endswith("/")):  # No folder markers.
        url, path = f"{folder}/{name}", list(filter(None, name.split("/")))
        if _fits(path, parts[fixed:]) and not unwanted.fullmatch(url):
            if "/".join(path) == name:
                urls.append(url)
            else:
                logger.warning("%s is left out, as a key with // cannot be read. Rename it.", url)
    return sorted(urls)


def _fits(parts: list[str], pattern: list[str]) -> bool:
    """As on a disk: * stays within a folder, ** is any number of them, and neither finds a dot."""
    if not (parts and pattern):
        return parts == pattern
    hidden = parts[0].startswith(".") and not pattern[0].startswith(".")
    if pattern[0] == "**":
        deeper = not hidden and ((not parts[1:] and not pattern[1:]) or _fits(parts[1:], pattern))
        return deeper or _fits(parts, pattern[1:])
    return not hidden and fnmatchcase(parts[0], pattern[0]) and _fits(parts[1:], pattern[1:])


def _open(url: str) -> "Bucket":
    from .bucket import Bucket

    return Bucket(url)
