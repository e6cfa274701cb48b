"""Rolling windows of a series, and the stage that records one in place of a report."""

from dataclasses import dataclass

from ..data.datasets import Dataset
from ..data.series import Provenance, Series
from ..data.store.entries import Store
from .keys import ALL_CODE, make_key
from .report import StageKeys, load_cases
from .results.records import as_json, record
from .step import Step, stage


@dataclass(frozen=True)
class Window:
    """The window's number, and the positions of its first and last return. All count from 1."""

    number: int
    first: int
    last: int

    def of(self, series: Series) -> Series:
        """Its returns, without the notes on the whole series, which change as that grows."""
        span, origin = slice(self.first - 1, self.last), series.provenance
        dates = None if series.dates is None else series.dates[span]
        bare = Provenance(origin.name, origin.source, origin.sha256, origin.kind, dropped=0)
        columns = {name: values[span] for name, values in series.columns.items()}
        return Series(series.returns[span], dates, bare, columns)


def windows(length: int, size: int, step: int) -> list[Window]:
    """Whole windows, anchored at the first return so that appending data moves none of them."""
    starts = range(0, length - size + 1, step)
    return [Window(number, start + 1, start + size) for number, start in enumerate(starts, 1)]


@stage
def records(store: Store, key: str, cases: list[StageKeys], level: float) -> None:
    items = [record(checked, verdict=True) for checked in load_cases(store, cases, level)]
    store.write(key, Dataset(), {"records.json": as_json(items)})


def records_step(cases: list[StageKeys], level: float) -> Step:
    after = [key for case in cases for key in case.entries]
    key = make_key("records", level, code=ALL_CODE, after=after, messages=True)
    return Step(records, key, (cases, level), "records")
