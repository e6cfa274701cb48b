"""`search`, for returns in memory."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from ..diagnosis import Diagnosis, diagnose
from ..estimation.qmle import Estimate
from ..families import load_family
from ..fitted import Fit, as_fit, fit
from ..models.likelihoods import LIKELIHOODS
from ..models.model import Model
from ..regressors import sample_for
from ..returns import as_returns
from ..sample import Sample
from ..verdict import Tests
from .path import Holdout, SearchRecord, Step, explanation, headline, path_lines
from .procedure import run_search
from .remedies import fit_each


@dataclass(frozen=True, repr=False)
class Search:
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

    def __repr__(self) -> str:
        record = self._record
        texts = [*path_lines(record), "", headline(record), *explanation(record)]
        return "\n".join(textwrap.fill(text, 88, break_on_hyphens=False) for text in texts)


def search(
    returns: ArrayLike, *, draws: int = 999, seed: int = 0, level: float = 0.05, **model: Any
) -> Search:
    """Follow the diagnosis from a model, described as for `fit`, until one is not rejected.

    >>> found = search(returns)
    >>> found.best.forecast(10) if found.best else found.nearest

    Each step applies the remedy with the best BIC for the likeliest fault. The last p-value is
    optimistic, because that model was chosen to pass.
    """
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
        self._fits.update(zip([(m, first) for m in new], fit_each(new, *data), strict=True))
        return [self._fits[model, first] for model in models]

    def sample(self, model: Model) -> Sample:
        first = self.first
        return sample_for(model, first._returns, first._chosen.sample.dates, first._columns)

    def diagnose(self, model: Model) -> Tests:
        sampling: dict[str, Any] = {"draws": self.draws, "seed": self.seed, "level": self.level}
        self.found[model] = diagnose(self.as_fit(model), **sampling)
        return self.found[model].tests

    def distributions(self, model: Model) -> Tests:
        options = {"laws": list(LIKELIHOODS)}
        return load_family("innovations").run(self.as_fit(model), options, self.draws, self.seed)

    def as_fit(self, model: Model) -> Fit:
        [found] = self.fit([model])
        assert found is not None
        return as_fit(found, self.first._returns, self.index, self.first._columns)
