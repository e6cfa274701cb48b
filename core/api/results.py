"""The tests of one family, as the library gives them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, remarks
from ..results import Draws, Summary, TestResult, tests_frame, tests_table

__all__ = ["Results", "TestResult"]


@dataclass(frozen=True, repr=False, eq=False)
class Results(Plotted, Mapping[str, TestResult]):
    """The tests of one family by name, such as "spec.ks", and their bootstrap `draws`."""

    _title: str
    _summary: Summary
    draws: Draws

    @property
    def warnings(self) -> list[str]:
        return self._summary.warnings

    def __getitem__(self, name: str) -> TestResult:
        for test in self._summary.tests:
            if name in (test.name, test.name.partition(".")[2]):
                return test
        raise KeyError(f"{name!r} is not one of {', '.join(self)}")

    def __iter__(self) -> Iterator[str]:
        return (test.name for test in self._summary.tests)

    def __len__(self) -> int:
        return len(self._summary.tests)

    def to_frame(self) -> pd.DataFrame:
        """A row for each test."""
        return tests_frame(self.values())

    def _blocks(self) -> list[Block]:
        tests = self._summary.tests
        notes = remarks((n for test in tests for n in (test.skipped, *test.notes)), self.warnings)
        return [tests_table(self._title, tests), *self._summary.tables, *notes]

    def _charts(self) -> list[Chart]:
        return self._summary.charts


def summary_of(results: Results) -> Summary:
    return results._summary
