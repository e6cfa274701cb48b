"""The shape of a test family: three pure steps, which are all that the pipeline knows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ..bootstrap import refit_seconds
from ..errors import NotApplicable
from ..estimation.qmle import Estimate
from ..options import Options
from ..results import Draws, Summary, TestResult

FamilyOptions = TypeVar("FamilyOptions", bound=Options)
Prepared = TypeVar("Prepared")


@dataclass(frozen=True)
class Family(Generic[FamilyOptions, Prepared]):
    name: str
    title: str
    meaning: str
    """What a rejection means, for the report."""

    options: type[FamilyOptions]

    prepare: Callable[[Estimate, FamilyOptions], Prepared]
    """The observed statistics and whatever the draws need. It may raise `NotApplicable`."""

    draw: Callable[[Prepared, int, int, int], Draws] | None
    """From (prepared, seed, start, stop). Threads share `prepared`. None without a bootstrap."""

    summarise: Callable[[Prepared, Draws], Summary]

    seconds_per_draw: Callable[[Estimate, FamilyOptions], float] = lambda fit, _: refit_seconds(fit)
    """A nominal cost, from sizes and never from a clock. It only sizes the chunks."""

    @property
    def root(self) -> str:
        """That of all its code."""
        return f"core.families.{self.name}:FAMILY"

    def parse(self, values: Mapping[str, Any]) -> FamilyOptions:
        return self.options.parse(values, prefix=f"{self.name}.")

    def skipped(self, reason: NotApplicable) -> Summary:
        return Summary([TestResult(self.name, self.title, "", "", skipped=str(reason))])
