"""What must hold before a job may touch its folders."""

import os
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from ...core.errors import InputError
from ...data.files import refuse_newer
from ...data.outputs.ownership import require_replaceable
from ...data.readers.inputs import OUTPUTS, expand
from ...data.store.entries import Store
from ...data.urls import is_url
from ...tasks.results.records import FORMAT
from .stored import StoredJob


def check_folders(job: StoredJob, written: Iterable[str] | None = None) -> None:
    """`written` names what will be put in its `out`, if that is not the outputs of a run."""
    for option, folder in (("--out", job.out), ("--store", job.store)):
        if isinstance(folder, str):
            continue
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{option} {folder}: {nearest} is not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{option} {folder}: {nearest} is read-only. Choose another folder.")
    own = [*OUTPUTS, *(f"results-{table}.csv" for table in job.tables)]
    outputs = [(job.out / name).resolve() for name in own]
    read = [*job.inputs, *(file for files in job.files.values() for file in files)]
    paths = [source for source in read if not is_url(source)]
    for source in (*expand(paths, job.store), str(job.store)):
        if any(Path(source).resolve().is_relative_to(output) for output in outputs):
            raise InputError(f"The results would overwrite {source}. Choose another --out.")
    check_ready(job)
    require_replaceable(job.out, own if written is None else written)


def store_exists(store: Store) -> bool:
    """Storage that cannot be reached may come back, but these answers are the user's to mend."""
    try:
        return store.exists()
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"--store {store}: {error.strerror}.") from None


def check_ready(job: StoredJob) -> None:
    """Refuse a store or results of a newer format, and a `--dask` that cannot work."""
    store_exists(Store.at(job.store))
    refuse_newer(job.out / "results.json", FORMAT, "--out")
    if job.dask and not find_spec("prefect_dask"):
        raise InputError("--dask needs an extra. In garchcheck's clone, run: pip install '.[dask]'")
    if job.dask not in (None, "local") and not str(job.dask).rpartition(":")[2].isdecimal():
        raise InputError(
            f"--dask cannot be {job.dask!r}: write local, or an address such as tcp://host:8786."
        )
