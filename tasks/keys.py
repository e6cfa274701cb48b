"""The keys of stored entries: `stage/job-version`.

The job is a digest of the data and settings, and the version a digest of the code that computes
the stage and those before it. So entries that differ only in their version answer the same
question, and an upgrade discards only what its changes can reach.
"""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from ..core.digests import code_digest, homes, root_of
from ..data.store.entries import FORMAT, Store, split_key

NOT_IN_KEYS = "*"  # It computes no number.

ALL_CODE = ("core/", "data/", "tasks/")


class _Origin(NamedTuple):
    """What a version is the digest of. The store keeps it, for `status` to check."""

    roots: dict[str, str]
    """The digest of each."""
    messages: bool
    after: tuple[str, ...]


_origins: dict[str, _Origin] = {}


def make_key(
    stage: str,
    *inputs: Any,
    code: Iterable[Any],
    after: Iterable[str] = (),
    messages: bool = False,
) -> str:
    """The key for `inputs` (JSON values and arrays) and the entries with the keys in `after`.

    `code` holds the functions and classes that compute the entry, or their roots. With `messages`,
    the entry holds text for people, and so depends on the wording too.
    """
    earlier = list(map(split_key, after))
    roots = (item if isinstance(item, str) else root_of(item) for item in code)
    digests = {root: code_digest(root, messages=messages) for root in roots}
    origin = _Origin(digests, messages, tuple(sorted({made for _, made in earlier})))
    _origins[made := _version(origin)] = origin
    return f"{stage}/{_digest(FORMAT, inputs, [job for job, _ in earlier])[:20]}-{made}"


def record_origin(store: Store, key: str) -> None:
    made = split_key(key)[1]
    if not store.has_origin(made):
        store.add_origin(made, _origins[made]._asdict())


def outdated_entries(store: Store) -> list[str]:
    """The entries that other code made. No run of this version would use them."""

    @cache
    def is_current(made: str) -> bool:
        try:
            roots, messages, after = (store.origins[made][name] for name in _Origin._fields)
            same = _version(_Origin(roots, messages, tuple(after))) == made
        except (KeyError, TypeError, AttributeError):
            return False
        return (
            same
            and all(exists(root, digest, messages) for root, digest in roots.items())
            and all(map(is_current, after))
        )

    def exists(root: str, digest: str, messages: bool) -> bool:
        return any(code_digest(home, messages=messages) == digest for home in homes(root))

    return [key for key in store.entries() if not is_current(split_key(key)[1])]


def _version(origin: _Origin) -> str:
    return _digest(sorted(set(origin.roots.values())), origin.after, _libraries())[:12]


@cache
def _libraries() -> list[str]:
    return list(map(version, ("numpy", "scipy", "numba")))


def _digest(*values: Any) -> str:
    def encode(array: Any) -> list[Any]:
        content = hashlib.sha256(np.ascontiguousarray(array).view(np.uint8).data).hexdigest()
        return [array.dtype.str, array.shape, content]

    return hashlib.sha256(json.dumps(values, sort_keys=True, default=encode).encode()).hexdigest()
