"""Cutting a long run of draws or replications into stored pieces."""

from collections.abc import Iterator
from typing import NamedTuple

from ..data.store.entries import Store, chunk_key


class Cover(NamedTuple):
    key: str
    span: range
    """What the entry holds."""
    used: range
    """The part of it that this run takes."""
    stored: bool


def cover(store: Store, stream: str, count: int, size: int) -> Iterator[Cover]:
    """Cover 0..count with stored pieces where there are any, and new ones of `size` elsewhere."""
    ranges = [r for r in store.ranges(stream) if r.start < count]
    stored = [r for r in ranges if store.has(chunk_key(stream, r))]
    position = 0
    while position < count:
        if covering := [r for r in stored if position in r]:
            # Of overlapping pieces, the shortest that is enough, else the one reaching furthest.
            span = max(covering, key=lambda r: (min(r.stop, count), -r.stop, r.start))
        else:
            starts = (r.start for r in stored if r.start > position)
            span = range(position, min(count, (position // size + 1) * size, *starts))
        used = range(position, min(span.stop, count))
        yield Cover(chunk_key(stream, span), span, used, bool(covering))
        position = span.stop
