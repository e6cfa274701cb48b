"""Tell a URL from a path, and refuse those that cannot be used. No numerical library loads."""

import os
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, PlainValidator

from ..core.errors import InputError
from .installing import install_advice

# One slash is enough, since `Path` drops the second. One letter would be a drive of Windows.
_SCHEME = re.compile(r"((?:[a-z][a-z0-9+-]+::?)+)/+", re.I)
_BUCKET = re.compile(r"[\w.-]+")


def is_url(place: object) -> bool:
    text = os.fspath(place) if isinstance(place, os.PathLike) else place
    return isinstance(text, str) and bool(_SCHEME.match(text))


def checked_url(place: Any, what: str, otherwise: str) -> str:
    """`place` as s3://BUCKET/PATH. No message repeats it, since it might hold a password."""
    scheme = _SCHEME.match(text := os.fspath(place))
    assert scheme
    bucket, _, path = text[scheme.end() :].partition("/")
    if scheme[1].lower() != "s3:":
        raise InputError(f"{what} cannot be a URL that begins {scheme[1]}//. {otherwise}")
    if re.match(r"[^/]*@|[^/]*:.*@", text[scheme.end() :]) or re.search(r"\?.*=", path):
        raise InputError(
            f"{what} cannot hold credentials or a query, which reports would show. Write"
            " s3://BUCKET/PATH, and set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    parts = list(filter(None, path.split("/")))
    if not _BUCKET.fullmatch(bucket) or {".", ".."} & set(parts):
        raise InputError(f"{what} is not a valid URL. Write it as s3://BUCKET/PATH.")
    if not (find_spec("obstore") and find_spec("boto3")):
        raise InputError(f"s3:// needs an extra. {install_advice('s3')}")
    return "/".join([f"s3://{bucket}", *parts])


def checked_inputs(inputs: list[str]) -> list[str]:
    advice = "Download the file first, or put it at s3://BUCKET/PATH."
    return [checked_url(s, "An input", advice) if is_url(s) else s for s in inputs]


def _store(place: Any) -> Path | str:
    if is_url(place):
        return checked_url(place, "--store", "Give a folder, or s3://BUCKET/PATH.")
    if not isinstance(place, str | os.PathLike):
        raise InputError(f"--store cannot be {place!r}. Give a folder, or s3://BUCKET/PATH.")
    return Path(place)


def checked_out(place: Any) -> Any:
    if is_url(place):
        raise InputError("--out cannot be a URL. Give a folder, and copy the results from there.")
    return place


StorePlace = Annotated[Path | str, PlainValidator(_store), PlainSerializer(str, when_used="json")]
"""A folder as a `Path`, or a URL as text."""
OutFolder = Annotated[Path, BeforeValidator(checked_out)]
