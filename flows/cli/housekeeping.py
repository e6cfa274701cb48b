"""The commands `status` and `clean`. Imports wait inside, so that help is shown at once."""

from collections import Counter
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from ...core.errors import InputError
from ...core.options import Options
from ...core.presentation.formatting import Table, printable
from ...data.urls import StorePlace
from ..settings.durations import Duration
from ..settings.job import Job

if TYPE_CHECKING:
    from ...data.store.entries import Store
    from ...data.store.runs import RunRecord

_RUNS_SHOWN = 20
_KINDS = {
    "temporary": ("temporary file", "temporary files"),
    "entry": ("entry", "entries"),
    "run": ("run record", "run records"),
}


class StatusOptions(Options):
    store: StorePlace = Field(
        default=Job.model_fields["store"].default,
        description="the store's folder, or s3://BUCKET/PATH",
    )


class CleanOptions(StatusOptions):
    older_than: Duration | None = Field(
        default=None, description="also remove what no run has used for this long, such as 30d"
    )
    outdated: bool = Field(
        default=False, description="also remove what another version of garchcheck computed"
    )
    dry_run: bool = Field(default=False, description="list what would go, and remove nothing")


def status(json: bool, **options: Any) -> int:
    """List the runs in a store, how far each got, and sizes."""
    folder = StatusOptions.parse(options, "--").store
    from ...data.store.entries import FORMAT
    from ...data.store.runs import read_runs
    from ...tasks.keys import outdated_entries

    store = _open(folder)
    runs = list(read_runs(store).values())
    sizes: dict[str, list[int]] = {}
    entries, leftovers = store.survey()
    for key, held in sorted(entries.items()):
        sizes.setdefault(key.partition("/")[0], []).append(held.bytes)
    temporary = [held.bytes for held in leftovers.values()]
    outdated = [entries[key].bytes for key in outdated_entries(store) if key in entries]
    if json:
        document = {
            "format": FORMAT,
            "store": str(store),
            "runs": [run.model_dump(mode="json", exclude={"since", "entries"}) for run in runs],
            "stages": {name: {"entries": len(s), "bytes": sum(s)} for name, s in sizes.items()},
            "outdated": {"entries": len(outdated), "bytes": sum(outdated)},
            "temporary": {"files": len(temporary), "bytes": sum(temporary)},
        }
        print(dumps(document, indent=2))
        return 0
    stages = [[name, f"{len(s):,}", _size(sum(s))] for name, s in sizes.items()]
    total = [size for stage in sizes.values() for size in stage]
    stages.append(["total", f"{len(total):,}", _size(sum(total))])
    shown = list(map(_row, runs[-_RUNS_SHOWN:]))
    lines = [f"Store: {store} (format {FORMAT})", ""]
    lines += Table("", ["Started", "State", "Progress", "Size", "Input"], shown).lines(
        ["State", "Progress", "Input"]
    )
    if len(runs) > len(shown):
        lines.append(f"These are the last {len(shown)} of {len(runs):,} runs. --json lists all.")
    lines += ["", *Table("", ["Stage", "Entries", "Size"], stages).lines()]
    if outdated:
        amount = f"{_counted('entry', len(outdated))} ({_size(sum(outdated))})"
        lines += ["", f"Another version computed {amount}, which this one will not use."]
        lines[-1] += " `garchcheck clean --outdated` removes them."
    if temporary:
        lines += ["", f"{_counted('temporary', len(temporary))}, {_size(sum(temporary))}."]
        lines[-1] += " `garchcheck clean` removes the abandoned ones."
    print(printable("\n".join(lines)))
    return 0


def clean(**options: Any) -> int:
    """Remove abandoned temporary files from a store and, on request, old entries."""
    settings = CleanOptions.parse(options, "--")
    from ...data.store.cleaning import clean_store
    from ...tasks.keys import outdated_entries

    store = _open(settings.store)
    outdated = set(outdated_entries(store) if settings.outdated else [])
    done = clean_store(store, settings.older_than, outdated, settings.dry_run)
    lines = [removal.path for removal in done.removals if settings.dry_run]
    counts = Counter(removal.kind for removal in done.removals)
    what = ", ".join(_counted(kind, count) for kind, count in counts.items())
    freed = _size(sum(removal.bytes for removal in done.removals))
    verb = "Would remove" if settings.dry_run else "Removed"
    lines.append(f"{verb} {what} ({freed})." if what else "Nothing to remove.")
    lines += [f"Kept {path}: it holds a file that it does not list." for path in done.foreign]
    if done.refused:
        lines = ["A run is in progress, or was a minute ago, so nothing was removed. Try later."]
    elif done.running:
        lines.append("A run is in progress, so everything used since it began is kept.")
    if settings.older_than is None and not settings.outdated:
        lines.append("Stored results are kept. To remove old ones, add --older-than 30d.")
    print(printable("\n".join(lines)))
    return 0


def _open(folder: Path | str) -> "Store":
    from ...data.store.entries import Store
    from ..settings.folders import store_exists

    if not store_exists(store := Store.at(folder)):
        raise InputError(f"There is no garchcheck store in {folder}. Name one with --store.")
    return store


def _row(run: "RunRecord") -> list[str]:
    progress = f"{run.steps:,} step{'s' * (run.steps != 1)}"
    if run.state != "finished" and run.fraction is not None:
        progress += f"; {run.activity} {int(100 * run.fraction)}%"
    more = f" and {len(run.inputs) - 1:,} more" if len(run.inputs) > 1 else ""
    subject = "".join(run.inputs[:1]) + more + (f" ({run.error})" if run.error else "")
    started = f"{run.started.astimezone():%Y-%m-%d %H:%M:%S}"
    return [started, run.state, progress, _size(run.bytes), " ".join(subject.split())]


def _counted(kind: str, count: int) -> str:
    return f"{count:,} {_KINDS[kind][count != 1]}"


def _size(size: int) -> str:
    from rich.filesize import decimal

    return decimal(size)
