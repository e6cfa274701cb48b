"""Answer a `--direct` run from the outputs of the same run before, with no slow import.

It takes the same bytes of input, settings, code and installed packages, untouched outputs and a
whole store. In any doubt the ordinary path runs, which finds what is wrong and says so.
"""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...core.digests import source_digest
from ...data.outputs.ownership import LOCK, digest
from ...data.outputs.receipt import Receipt
from ...data.readers.inputs import expand, file_of
from ...data.store.entries import Store
from ...data.store.runs import journal
from ...data.urls import is_url
from ..settings.stored import StoredJob


def identify(job: StoredJob) -> str | None:
    """A digest of all that decides the job's outputs. None if it would take a server to tell."""
    others = [file for files in job.files.values() for file in files]
    if not job.direct or job.dask or any(map(is_url, [job.store, *job.inputs, *others])):
        return None
    try:
        paths = {source: file_of(source) for source in (*expand(job.inputs, job.store), *others)}
        if not all(path.is_file() for path in paths.values()):  # A pipe can be read only once.
            return None
        inputs = [(source, path.absolute(), digest(path)) for source, path in paths.items()]
    except (OSError, ValueError):
        return None
    code = source_digest(), sys.version, _installed()
    whole = (
        job.COMMAND,
        job.inputs,
        inputs,
        job.settings(),
        Store.at(job.store),
        code,
        str(job.out),
        str(job.store),
    )
    return hashlib.sha256(ascii(whole).encode()).hexdigest()


def repeat(job: StoredJob, run: str) -> tuple[Receipt, dict[str, Any]] | None:
    """The receipt and the content of `results.json`, if `run` is done and all of it is kept."""
    store = Store.at(job.store)
    if not (job.out / LOCK).is_file():
        return None
    with suppress(OSError, ValueError), FileLock(job.out / LOCK):
        if (receipt := Receipt.find(job.out, run)) and store.exists():
            store.keep(receipt.entries)
            if all(map(store.valid, set(receipt.entries))):
                with journal(store, job.inputs, job.out) as kept:
                    for key in receipt.entries:
                        kept.note_step(key)
                    return receipt, receipt.count_as_reused(job.out)
    return None


def remember(job: StoredJob, receipt: Receipt) -> None:
    """Leave the receipt of a run, unless an input has changed since it was identified."""
    if identify(job) == receipt.run:
        with suppress(OSError), FileLock(job.out / LOCK):
            receipt.save(job.out)


def _installed() -> list[str]:
    """The name and version of every package. Asking each for its own would take far longer."""
    folders = (folder for folder in map(Path, sys.path) if folder.is_dir())
    names = (name for folder in folders for name in os.listdir(folder))  # noqa: PTH208
    return [name for name in sorted(names) if name.endswith((".dist-info", ".egg-info"))]
