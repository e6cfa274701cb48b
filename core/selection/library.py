"""`search`, for returns in memory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ..charts import Chart
from ..diagnosis import Diagnosis, diagnose
from ..display import Block, Plotted, as_html
from ..estimation.qmle import Estimate
from ..families import load_family
from ..fitted import Fit, as_fit, fit
from ..formatting import Table, pvalue
from ..models.likelihoods import LIKELIHOODS
from ..models.model import Model
from ..regressors import sample_for
from ..returns import as_returns
from ..sample import Sample
from ..verdict import Tests
from ..workers import progress, spread
from .path import Holdout, SearchRecord, Step, change, explanation, headline, path_lines
from .procedure import run_search
from .remedies import fit_each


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

    @property
    def path(self) -> list[Step]:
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
        return (self.best or self.diagnosis)._charts()


def search(
    returns: ArrayLike, *, draws: int = 999, seed: int = 0, level: float = 0.05, **model: Any
) -> Search:
    """Follow the diagnosis from a model, described as for `fit`, until one is not rejected.

    >>> found = search(returns)
    >>> found.best.forecast(10) if found.best else found.nearest

    Each step applies the remedy with the best BIC for the likeliest fault. The last p-value is
    optimistic, because that model was chosen to pass.
    """
    with progress("Search"):
        bench = _InMemory(fit(returns, **model), as_returns(returns)[1], draws, seed, level)
        record, models = run_search(bench, bench.first._chosen.model, level)
    last = models[record.last]
    nearest = bench.as_fit(last)
    return Search(nearest if record.passed else None, nearest, bench.found[last.gaussian], record)


@dataclass
class _InMemory:
    first: Fit
    index: Any
    draws: int
    seed: int
    level: float
    found: dict[Model, Diagnosis] = field(default_factory=dict)
    _fits: dict[tuple[Model, int | None], Estimate | None] = field(default_factory=dict)

    def fit(self, models: Sequence[Model], first: int | None = None) -> list[Estimate | None]:
        dates, rows = self.first._chosen.sample.dates, slice(first)
        columns = {name: values[rows] for name, values in self.first._columns.items()}
        new = [model for model in models if (model, first) not in self._fits]
        data = self.first._returns[rows], None if dates is None else dates[rows], columns
        with progress("fitting"):
            fits = spread(lambda model: fit_each([model], *data)[0], new)
        self._fits.update(zip([(model, first) for model in new], fits, strict=True))
        return [self._fits[model, first] for model in models]

    def sample(self, model: Model) -> Sample:
        first = self.first
        return sample_for(model, first._returns, first._chosen.sample.dates, first._columns)

    def diagnose(self, model: Model) -> Tests:
        sampling: dict[str, Any] = {"draws": self.draws, "seed": self.seed, "level": self.level}
        with progress(f"model {len(self.found) + 1}"):
            self.found[model] = diagnose(self.as_fit(model), **sampling)
        return self.found[model].tests

    def distributions(self, model: Model) -> Tests:
        options = {"laws": list(LIKELIHOODS)}
        return load_family("innovations").run(self.as_fit(model), options, self.draws, self.seed)

    def as_fit(self, model: Model) -> Fit:
        [found] = self.fit([model])
        assert found is not None
        first = self.first
        return as_fit(found, first._returns, self.index, first._columns, first._name)
