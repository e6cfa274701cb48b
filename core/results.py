"""What a test family returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import NDArray

from .presentation import formatting
from .presentation.charts import Chart
from .presentation.display import Block, Shown, remarks
from .presentation.formatting import Table

Draws = dict[str, NDArray[Any]]
"""Named arrays whose first axis is the draw."""


@dataclass(frozen=True)
class TestResult(Shown):
    """One test. A small `pvalue` speaks against `null`.

    `draws` is 0 where the p-value is asymptotic, and `failed` of the draws gave no statistic.
    A test that cannot apply has no numbers, and `skipped` says why.
    """

    __test__ = False  # Not a test case, whatever pytest makes of the name.

    name: str
    label: str
    null: str
    source: str
    statistic: float | None = None
    pvalue: float | None = None
    draws: int = 0
    failed: int = 0
    skipped: str | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def family(self) -> str:
        return self.name.partition(".")[0]

    def rejects(self, level: float = 0.05) -> bool:
        return self.pvalue is not None and self.pvalue <= level

    def to_frame(self) -> pd.DataFrame:
        return tests_frame([self])

    def _blocks(self) -> list[Block]:
        null = [f"Null hypothesis: {self.null}"] * bool(self.null)
        return [tests_table(self.label, [self]), *null, *remarks([self.skipped, *self.notes], [])]


Tests = Mapping[str, TestResult]
"""By name."""


@dataclass(frozen=True)
class Summary:
    """The outcome of a family's last step: small, and the same after a trip through JSON."""

    tests: list[TestResult]
    warnings: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def tests_table(title: str, tests: list[TestResult]) -> Table:
    rows = [
        [
            test.name,
            formatting.number(test.statistic),
            "skipped"
            if test.skipped
            else formatting.bootstrap_pvalue(test.pvalue, test.draws - test.failed),
            str(test.draws or formatting.MISSING),
        ]
        for test in tests
    ]
    return Table(title, ["test", "statistic", "p-value", "draws"], rows)


def tests_frame(tests: Iterable[TestResult]) -> pd.DataFrame:
    columns = ["name", "statistic", "pvalue", "draws", "failed", "label", "null", "skipped"]
    table = pd.DataFrame([[getattr(test, key) for key in columns] for test in tests], None, columns)
    return table.astype({"statistic": float, "pvalue": float}).set_index("name")
