"""What a search ends in, for a study to count."""

import pandas as pd

from ..api.fit import estimate_of
from ..api.search import search
from ..models.model import Model
from ..models.terms import kind_of
from ..parallel import alone
from ..series.sample import Sample

NOT_IN_KEYS = "*"  # A study that searches names all of `core/` instead.

SEARCH = "search"


def search_outcomes(sample: Sample, start: Model, draws: int, seed: int) -> dict[str, bool]:
    """Whether a model passed, and whether one passed that has each kind of remedy."""
    options = {"model" if key == "name" else key: value for key, value in start.settings.items()}
    with alone():
        found = search(pd.Series(sample.y, sample.dates), draws=draws, seed=seed, **options)
    model = estimate_of(found.nearest).model
    kinds = set(map(kind_of, model.regressors))
    features = {
        "passed": True,
        "unchanged": len(found.path) == 1,
        **{f"ar{lag}": model.mean.ar >= lag for lag in (2, 5)},
        "premium": bool(model.mean.in_mean),
        "asymmetry": model.variance.asymmetric,
        "lag": model.arch + model.garch > start.arch + start.garch,
        "long_memory": not model.variance.free_lags,
        "break": "break" in kinds,
        **{kind: kind in kinds for kind in ("weekday", "level", "monthly")},
    }
    return {f"{SEARCH}.{name}": has and found.best is not None for name, has in features.items()}
