"""How a schedule's data differ from those of its last good run, other than by new days."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ..core.series.data_warnings import places
from ..data.outputs.earlier import Published, published_returns
from ..data.outputs.history import Entry, Fault
from ..data.readers.books import Profit
from ..data.readers.inputs import Data
from ..data.series import Series, Unreadable

_RUNS_SEARCHED = 5  # For a series that failed in the last runs.
# In standard deviations. Adjusted prices are rounded anew after each dividend.
_ROUNDING = 0.02
_DAY = np.timedelta64(1, "D")


def feed_faults(folder: Path, runs: list[Entry], data: Data, now: datetime) -> list[Fault]:
    """`folder` holds those of the `runs`. The gravest come first."""
    good = [run for run in runs if run.folder and not run.removed]
    if not good:
        return []
    earlier: dict[str, Published] = {}
    expected = {finding.series for finding in good[-1].findings}
    for run in good[::-1][:_RUNS_SEARCHED]:
        if expected - earlier.keys():
            found = published_returns(folder / str(run.folder))
            earlier |= {name: found[name] for name in (expected & found.keys()) - earlier.keys()}
    current = {of.provenance.name: of for of in data.series if isinstance(of, Series)}
    _follow_renamed(earlier, current)
    failed = [of for of in data.series if isinstance(of, Unreadable)]
    faults = [
        Fault(series=name, kind="vanished", text=f"{name} has vanished from the data.")
        for name, was in earlier.items()
        if name not in current
        and not any(name == of.name or _whole_file(of, was, current) for of in failed)
    ]
    held = {of.series: of.positions for of in good[-1].findings}
    for name in (name for name in current if name in earlier):
        series = current[name]
        # Other positions give another profit on every past day.
        comparable = not isinstance(series, Profit) or held.get(name) == series.book.positions
        faults += _changes(name, earlier[name], series, comparable)
    moved = len(earlier.keys() & current.keys()) > sum(of.kind != "vanished" for of in faults)
    faults = [
        of.model_copy(update={"due": moved or _is_due(current[of.series], good, now)})
        if of.kind == "stale"
        else of
        for of in faults
    ]
    return sorted(faults, key=lambda of: ("vanished", "shrank", "revised", "stale").index(of.kind))


def with_faults(data: Data, faults: list[Fault]) -> Data:
    """Each is the first warning on its series, and all lead the index."""
    texts = {fault.series: fault.text for fault in faults if fault.due}

    def warned(series: Series | Unreadable) -> Series | Unreadable:
        if not isinstance(series, Series):
            return series
        origin, alone = series.provenance, len(data.series) == 1  # One series has no index.
        own = [text for name, text in texts.items() if alone or name == origin.name]
        return replace(series, provenance=replace(origin, warnings=[*own, *origin.warnings]))

    return replace(data, series=list(map(warned, data.series)), notices=[*texts.values()])


def _follow_renamed(earlier: dict[str, Published], current: dict[str, Series]) -> None:
    """A series is named after its file only while there are several files."""
    for name in earlier.keys() - current.keys():
        new = [
            n
            for n, of in current.items()
            if n not in earlier and of.provenance.source == earlier[name].source
        ]
        if len(new) == 1 and (name.endswith(new[0]) or new[0].endswith(name)):
            earlier[new[0]] = earlier.pop(name)


def _whole_file(failed: Unreadable, was: Published, current: dict[str, Series]) -> bool:
    """Whether its file is there but unreadable, which is a failure of its own."""
    return failed.source == was.source and all(
        of.provenance.source != was.source for of in current.values()
    )


def _changes(name: str, was: Published, now: Series, comparable: bool) -> Iterator[Fault]:
    dated = was.dates is not None and now.dates is not None
    old, new = (of.dates if dated else np.arange(len(of.returns)) for of in (was, now))
    assert old is not None and new is not None
    place, ended = places(now.dates), places(was.dates)(len(old) - 1)
    common, before, after = np.intersect1d(old, new, return_indices=True)
    # A feed of fixed length drops its oldest days as it gains new ones.
    lost, slid = len(old) - len(common), int(np.sum(old < new[0]))
    if new[-1] < old[-1] or lost > slid or len(new) < 0.9 * len(old):
        text = (
            f"{name} has shrunk from {len(old):,} returns to {len(new):,}, and lacks {lost:,} that"
            f" it had. It ends at {place(len(new) - 1)}, and ended at {ended}."
        )
        yield Fault(series=name, kind="shrank", text=text)
        return
    changed = np.abs(was.returns[before] - now.returns[after]) > _ROUNDING * was.returns.std()
    rows = np.union1d(
        after[changed & comparable],
        np.flatnonzero(~np.isin(new, old) & (new > old[0]) & (new < old[-1])),
    )
    if len(rows):
        count = f"{len(rows):,} past returns differ" if len(rows) > 1 else "1 past return differs"
        text = (
            f"{name} has been revised: {count} from the last run's, first at {place(int(rows[0]))}."
        )
        yield Fault(series=name, kind="revised", text=text)
    elif new[-1] == old[-1]:
        yield Fault(
            series=name, kind="stale", text=f"{name} has no new day: it still ends at {ended}."
        )


def _is_due(series: Series, good: list[Entry], now: datetime) -> bool:
    """Whether a working day, or its usual step, has ended since a run first saw its last day."""
    if series.dates is None:
        return False
    name, last = series.provenance.name, series.span[1]
    seen = (
        run.started for run in good for of in run.findings if (of.series, of.last) == (name, last)
    )
    since, today = (np.datetime64(of.date()) for of in (next(seen, now), now))
    step = np.median(np.diff(series.dates[-50:]) / _DAY)
    return bool((today - since) / _DAY > step if step > 4 else np.busday_count(since, today) > 0)
