"""`search`, for returns in memory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..combination.members import standard_set
from ..estimation.qmle import Estimate
from ..models.likelihoods import LIKELIHOODS
from ..models.model import Model
from ..models.regressors import sample_for
from ..presentation.charts import Chart
from ..presentation.display import Block, Plotted, as_html, charts_of
from ..presentation.formatting import Table, pvalue
from ..presentation.progress import progress
from ..results import Tests
from ..selection.path import (
    Holdout,
    SearchRecord,
    SearchStep,
    change,
    explanation,
    headline,
    path_lines,
)
from ..selection.procedure import run_search
from ..selection.remedies import fit_each
from ..series.sample import Dates, Sample
from .combine import Combination, combination_of
from .diagnose import Diagnosis, Drawn, diagnose_in_search
from .families import run_family
from .fit import Data, Fit, as_fit, data_of, estimate_of, fit
from .workers import spread


@dataclass(frozen=True, repr=False)
class Search(Plotted):
    """Print it for the path and the conclusion."""

    best: Fit | None
    """The model that passed, if any did."""
    nearest: Fit
    """`best`, or else the rejected model with the fewest faults."""
    diagnosis: Diagnosis
    """Of `nearest`."""
    _record: SearchRecord
    _start: Model

    @cached_property
    def combination(self) -> Combination:
        """The standard combination, whose forecasts are more reliable than a chosen model's."""
        return combination_of(standard_set(self._start), data_of(self.nearest))

    @property
    def path(self) -> list[SearchStep]:
        return self._record.path

    @property
    def holdout(self) -> Holdout | None:
        return self._record.holdout

    def to_frame(self) -> pd.DataFrame:
        """A row for each step of the path."""
        steps = pd.RangeIndex(1, len(self.path) + 1, name="step")
        numbers = dict.fromkeys(("pvalue", "gain", "bic_change"), float)
        return pd.DataFrame(list(map(asdict, self.path)), steps).astype(numbers)

    def _blocks(self) -> list[Block]:
        return [*path_lines(self._record), "", headline(self._record), *explanation(self._record)]

    def _repr_html_(self) -> str:
        """A page has room for the path as a table."""
        outcomes = {False: "not rejected", None: "not judged"}
        rows = [
            [
                f"{number}. {change(step)}",
                "" if step.bic_change is None else f"{step.bic_change:+.1f}",
                pvalue(step.pvalue),
                f"rejected: {step.finding}" if step.rejected else outcomes[step.rejected],
            ]
            for number, step in enumerate(self.path, 1)
        ]
        table = Table(headline(self._record), ["model", "BIC change", "p-value", "verdict"], rows)
        return as_html([table, *explanation(self._record)])

    def _charts(self) -> list[Chart]:
        return charts_of(self.best or self.diagnosis)


def search(
    returns: ArrayLike,
    *,
    draws: int = 999,
    seed: int = 0,
    level: float = 0.05,
    model: str = "garch",
    mean: str = "constant",
    arch: int = 1,
    garch: int = 1,
    delta: float | None = None,
    dist: str = "normal",
    ma: int = 0,
    in_mean: str | None = None,
    mean_x: Any = None,
    variance_x: Any = None,
    measure: Any = None,
) -> Search:
    """Follow the diagnosis from a model until one is not rejected.

    Each step applies the remedy with the best BIC for the likeliest fault. The last p-value is
    optimistic, because that model was chosen to pass.

    Parameters
    ----------
    returns, model, mean, arch, garch, delta, dist, ma, in_mean, mean_x, variance_x, measure
        As for `fit`. They describe the first model.
    draws, seed, level
        As for `diagnose`.

    Returns
    -------
    Search
        The `best` model, or else the `nearest`, with the `path` to it.

    Examples
    --------
    >>> found = core.search(returns, draws=199)
    >>> found.nearest.params, found.combination.forecast(10)
    """
    with progress("Search"):
        first = fit(
            returns,
            model=model,
            mean=mean,
            arch=arch,
            garch=garch,
            delta=delta,
            dist=dist,
            ma=ma,
            in_mean=in_mean,
            mean_x=mean_x,
            variance_x=variance_x,
            measure=measure,
        )
        bench = _InMemory(data_of(first), estimate_of(first).sample.dates, draws, seed, level)
        record, models = run_search(bench, estimate_of(first).model, level)
        nearest = bench.as_fit(models[record.last])
        diagnosis = bench.diagnosis(models[record.last].gaussian, on_the_way=False)
    return Search(
        nearest if record.passed else None,
        nearest,
        diagnosis,
        record,
        estimate_of(first).model,
    )


@dataclass
class _InMemory:
    data: Data
    dates: Dates | None
    draws: int
    seed: int
    level: float
    _diagnosed: int = 0
    _drawn: dict[Model, Drawn] = field(default_factory=dict)
    _fits: dict[tuple[Model, int | None], Estimate | None] = field(default_factory=dict)

    def fit(self, models: Sequence[Model], first: int | None = None) -> list[Estimate | None]:
        dates, rows = self.dates, slice(first)
        columns = {name: values[rows] for name, values in self.data.columns.items()}
        new = [model for model in models if (model, first) not in self._fits]
        data = self.data.returns[rows], None if dates is None else dates[rows], columns
        with progress("fitting"):
            fits = spread(lambda model: fit_each([model], *data)[0], new)
        self._fits.update(zip([(model, first) for model in new], fits, strict=True))
        return [self._fits[model, first] for model in models]

    def sample(self, model: Model) -> Sample:
        return sample_for(model, self.data.returns, self.dates, self.data.columns)

    def diagnose(self, model: Model) -> Tests:
        self._diagnosed += 1
        with progress(f"model {self._diagnosed}"):
            return self.diagnosis(model, on_the_way=True).tests

    def diagnosis(self, model: Model, on_the_way: bool) -> Diagnosis:
        sampling = {"draws": self.draws, "seed": self.seed, "level": self.level}
        drawn = self._drawn.setdefault(model, {})
        return diagnose_in_search(self.as_fit(model), sampling, drawn, on_the_way)

    def distributions(self, model: Model) -> Tests:
        options = {"laws": list(LIKELIHOODS)}
        return run_family("innovations", self.as_fit(model), options, self.draws, self.seed)

    def as_fit(self, model: Model) -> Fit:
        [found] = self.fit([model])
        assert found is not None
        return as_fit(found, self.data)
