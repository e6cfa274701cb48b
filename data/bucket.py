"""Objects in S3, or in a service with its interface. Only this module imports obstore.

Credentials are found as AWS's own tools find them. They are never part of a URL, and no error
repeats a server's answer, which can quote them.
"""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from obstore.exceptions import BaseError, PermissionDeniedError, UnauthenticatedError
from obstore.store import S3Store

from ..core.errors import InputError

_RETRIES: Any = {"max_retries": 10, "retry_timeout": timedelta(seconds=40)}
_REQUEST_TIME = timedelta(minutes=10)
_SILENCE = timedelta(seconds=15)
_PAGE = 1000

Settings = tuple[tuple[str, str], ...]


class Object(NamedTuple):
    bytes: int
    modified: float
    tag: str | None
    """It changes with the content."""


class Bucket:
    """The objects under a URL, by their names below it. Passing failures are retried."""

    def __init__(self, url: str) -> None:
        self.url = url
        bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self._settings = tuple(sorted(of for of in os.environ.items() if of[0].startswith("AWS_")))
        with self._explaining():
            self._s3 = _connect(bucket, prefix, self._settings)

    def get(self, name: str) -> bytes | None:
        with self._explaining(name), suppress(FileNotFoundError):
            return bytes(self._s3.get(name).bytes())
        return None

    def put(self, name: str, content: bytes) -> str | None:
        """It gives the object's tag."""
        # An upload in parts would leave them behind, unseen and charged for, if it were killed.
        with self._explaining(name):
            return self._s3.put(name, content, use_multipart=False)["e_tag"]

    def delete(self, *names: str) -> None:
        with self._explaining(), suppress(FileNotFoundError):
            if names:
                self._s3.delete(list(names))

    def find(self, name: str) -> Object | None:
        with self._explaining(name), suppress(FileNotFoundError):
            return _object(self._s3.head(name))
        return None

    def under(self, folder: str = "") -> dict[str, Object]:
        """Every object in a folder, at any depth."""
        with self._explaining(folder):
            return {item["path"]: _object(item) for item in self._s3.list(folder or None).collect()}

    def everything(self, pages: int) -> dict[str, Object] | None:
        """None if to list it would take more requests than that."""
        found: dict[str, Object] = {}
        with self._explaining():
            for page in self._s3.list(chunk_size=_PAGE):
                found |= {item["path"]: _object(item) for item in page}
                if len(found) > pages * _PAGE:
                    return None
        return found

    def keys(self) -> list[str]:
        """As they are written. obstore would refuse one with //, and hide a folder's last /."""
        from botocore import UNSIGNED
        from botocore.config import Config
        from botocore.exceptions import BotoCoreError, ClientError

        environment, (bucket, _, prefix) = dict(self._settings), self.url[5:].partition("/")
        seconds, start = _SILENCE.total_seconds(), prefix + "/" * bool(prefix)
        config = Config(
            connect_timeout=seconds,
            read_timeout=seconds,
            retries={"total_max_attempts": 3, "mode": "standard"},
            signature_version=UNSIGNED if _is_unsigned(environment) else None,
        )
        try:
            lister = (
                _session(environment).client("s3", config=config).get_paginator("list_objects_v2")
            )
            pages = lister.paginate(Bucket=bucket, Prefix=start)
            return [
                item["Key"][len(start) :] for page in pages for item in page.get("Contents", [])
            ]
        except ClientError as error:
            answer = error.response
            status = " 403 Forbidden" * (answer["ResponseMetadata"]["HTTPStatusCode"] == 403)
            raise _explained(
                OSError(f"<Code>{answer['Error']['Code']}</Code>{status}"), self.url
            ) from None
        except BotoCoreError:
            raise _explained(OSError(), self.url) from None

    def names(self, folder: str = "") -> list[str]:
        """The last part of the name of each object and folder that is directly in a folder."""
        with self._explaining(folder):
            found = self._s3.list_with_delimiter(folder or None)
        paths = [*found["common_prefixes"], *(item["path"] for item in found["objects"])]
        return [path.rpartition("/")[2] for path in paths]

    @contextmanager
    def _explaining(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError) as error:
            raise _explained(error, f"{self.url}/{name}".rstrip("/")) from None


@cache
def _connect(bucket: str, prefix: str, settings: Settings) -> S3Store:
    environment, options = dict(settings), dict[str, Any]()
    endpoint = environment.get("AWS_ENDPOINT_URL_S3") or environment.get("AWS_ENDPOINT_URL")
    if not (environment.get("AWS_ACCESS_KEY_ID") or _is_unsigned(environment)):
        options, endpoint = _from_profile(environment, endpoint)
    elif region := _region(environment):
        options["region"] = region
    if "AWS_SKIP_SIGNATURE" in environment:
        options["skip_signature"] = _is_unsigned(environment)
    client: Any = {"timeout": _REQUEST_TIME, "read_timeout": _SILENCE}
    if endpoint:
        options["endpoint"], client["allow_http"] = endpoint, endpoint.startswith("http://")
    return S3Store(
        bucket, prefix=prefix or None, client_options=client, retry_config=_RETRIES, **options
    )


def _is_unsigned(environment: dict[str, str]) -> bool:
    return environment.get("AWS_SKIP_SIGNATURE", "").lower() in ("true", "1", "yes", "y", "on")


def _region(environment: dict[str, str]) -> str | None:
    """As AWS's command line finds it: AWS_REGION, then AWS_DEFAULT_REGION, then the profile's."""
    if named := environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION"):
        return named
    from botocore.exceptions import BotoCoreError

    if Path(environment.get("AWS_CONFIG_FILE", "~/.aws/config")).expanduser().is_file():
        with suppress(BotoCoreError):
            return _session(environment).region_name or None
    return None


def _session(environment: dict[str, str]) -> Any:
    """obstore reads no profiles or single sign-on. boto3 does, but takes a second to load."""
    import boto3

    return boto3.Session(region_name=environment.get("AWS_REGION") or None)


def _from_profile(
    environment: dict[str, str], endpoint: str | None
) -> tuple[dict[str, Any], str | None]:
    from botocore.exceptions import BotoCoreError, ClientError
    from obstore.auth.boto3 import Boto3CredentialProvider

    try:
        session = _session(environment)
        # botocore renews credentials ten minutes or more before they expire.
        provider = Boto3CredentialProvider(session, ttl=timedelta(minutes=9))
        provider()
        named = session.client("s3").meta.endpoint_url
    except (BotoCoreError, ClientError, ValueError) as error:
        raise InputError(
            f"No usable credentials for S3 were found ({type(error).__name__}). Set"
            " AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
        ) from None
    own = None if named.endswith("//s3.amazonaws.com") else named
    return {"credential_provider": provider}, endpoint or own


def _object(item: Any) -> Object:
    return Object(item["size"], item["last_modified"].timestamp(), item["e_tag"])


def _explained(error: Exception, url: str) -> OSError:
    text = str(error)
    code = re.search(r"<Code>(\w+)</Code>", text) or re.search(r"status code: (\d+)", text)
    if code and code[1] == "NoSuchBucket":
        return FileNotFoundError(errno.ENOENT, "there is no such bucket", url)
    answer = f" ({code[1]})" if code else ""
    if isinstance(error, PermissionDeniedError | UnauthenticatedError) or "403 Forbidden" in text:
        reason = f"access is denied{answer}. Check the credentials and the bucket's policy"
        return PermissionError(errno.EACCES, reason, url)
    reason = f"refuses the request{answer}" if code else "cannot be reached, or does not answer"
    return OSError(errno.EIO, f"the storage {reason}. Check AWS_ENDPOINT_URL and AWS_REGION", url)
