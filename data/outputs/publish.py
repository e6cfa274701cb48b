"""Put the outputs of a run or a study in their folder.

This is not a cached task: the folder may have changed, and `work` differs from run to run.
"""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

from ..files import discard, is_temporary, staging, sync
from ..zarr_groups import consolidate
from .ownership import LOCK, REPORTS, Ledger, digest
from .signing import is_signed, signed

__all__ = ["JOB", "REPORTS", "publish", "returns_name"]

JOB = "job.toml"


def publish(
    out: Path,
    texts: Iterable[tuple[str, str]],
    write_arrays: Callable[[Path], None],
    inputs: Iterable[str] = (),
) -> dict[str, str]:
    """Write all outputs beside the old ones, and only then put each in its place, in order.

    `texts` are file names with their content, and `write_arrays` fills `arrays.zarr`. If any
    would replace a file of the user's, none is put in place. It returns the digest of each.
    """
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / LOCK):
        for abandoned in filter(is_temporary, list(out.iterdir())):
            shutil.rmtree(abandoned, ignore_errors=True)
        with staging(out) as folder:
            write_arrays(folder / "arrays.zarr")
            consolidate(folder / "arrays.zarr")
            names = ["arrays.zarr", *(_write_text(out, folder, *named) for named in texts)]
            written = {name: digest(folder / name) for name in names}
            new = {name: value for name, value in written.items() if not _is_signed_kind(name)}
            ledger = Ledger(out)
            ledger.require_ours(name for name in names if not _is_vouched_for(out, folder, name))
            ledger.expect(new)
            sync(*folder.rglob("*"))
            if (folder / REPORTS).exists():
                (out / REPORTS).mkdir(exist_ok=True)
            discard(out / "arrays.zarr")
            for name in names:
                (folder / name).replace(out / name)
        sync(*{(out / name).parent for name in names})
        _remove_stale(out, ledger, {out / name for name in names}, inputs)
        ledger.settle(new)
    return written


def returns_name(content: bytes) -> str:
    """The name of the file that holds returns given in memory. No other content can have it."""
    return f"returns-{hashlib.sha256(content).hexdigest()[:16]}.csv"


def _write_text(out: Path, folder: Path, name: str, text: str) -> str:
    if name == JOB:  # The user may keep a job file of their own here.
        names = (f"job-{number}.toml" if number > 1 else JOB for number in count(1))
        name = next(n for n in names if not os.path.lexists(out / n) or is_signed(out / n))
        text = signed(name, text)
    elif name.startswith(f"{REPORTS}/"):
        (folder / REPORTS).mkdir(exist_ok=True)
        text = signed(name, text)
    (folder / name).write_bytes(text.encode())
    return name


def _is_signed_kind(name: str) -> bool:
    return name.endswith(".toml") or name.startswith(f"{REPORTS}/")


def _is_vouched_for(out: Path, folder: Path, name: str) -> bool:
    """A job file has been given a free name, and to rewrite the same returns loses nothing."""
    same = name.startswith("returns-") and (out / name).is_file()
    return name.endswith(".toml") or (same and digest(out / name) == digest(folder / name))


def _remove_stale(out: Path, ledger: Ledger, current: set[Path], inputs: Iterable[str]) -> None:
    def written_by_us() -> Iterator[Path]:
        pages = (out / REPORTS).glob("*.html")
        yield from (path for path in pages if path not in current and is_signed(path))
        read = {os.path.realpath(source) for source in inputs}
        for path in set(out.glob("returns-" + "?" * 16 + ".csv")) - current:
            if os.path.realpath(path) not in read and path.name == returns_name(path.read_bytes()):
                yield path
        for path in {out / name for name in ledger.names} - current:
            if os.path.realpath(path) not in read and ledger.is_ours(path.name):
                yield path

    stale = list(written_by_us())
    for path in stale:
        path.unlink(missing_ok=True)
    if any(path.parent == out / REPORTS for path in stale):
        with suppress(OSError):  # It stays unless it is empty.
            (out / REPORTS).rmdir()
