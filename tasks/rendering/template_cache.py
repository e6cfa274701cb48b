"""Compiled templates on disk, since to compile them takes longer than to render a report."""

import hashlib
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from ...core.digests import source_digest

_FOLDER = Path(__file__).parent / "__pycache__"


class TemplateCache(jinja2.BytecodeCache):
    """A file counts only if it is whole and this code wrote it. Jinja's own would run any."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            content = (whole := _path(bucket).read_bytes()).partition(b"\n")[2]
            if whole == _sealed(content):
                bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            _FOLDER.mkdir(exist_ok=True)
            _path(bucket).write_bytes(_sealed(bucket.bytecode_to_string()))


def _path(bucket: Bucket) -> Path:
    return _FOLDER / f"template-{bucket.key}"


def _sealed(content: bytes) -> bytes:
    code = f"{source_digest('tasks/rendering')} {jinja2.__version__}".encode()
    return hashlib.sha256(code + content).hexdigest().encode() + b"\n" + content
