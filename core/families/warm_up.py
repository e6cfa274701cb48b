"""Compile the kernels that a run will need, or load them from disk, while it waits anyway."""

from contextlib import suppress

import numpy as np

from ..errors import NotApplicable
from ..estimation.qmle import estimate
from ..models.model import Model
from ..series.sample import Sample
from . import load_family


def load_kernels(model: Model, families: list[str]) -> None:
    """Run each family for one draw on a short series with clustered volatility."""
    if model.regressors:  # Their kernels depend on the data's own columns.
        return
    n = model.conditioned + 300 + 3 * model.size
    y = np.random.default_rng(0).standard_normal(n) * 3 ** np.sin(np.arange(n) / 9)
    fit = estimate(Sample.of(y), model)
    if model != model.gaussian:
        fit = estimate(Sample.of(y), model.gaussian)
    for family in map(load_family, families):
        with suppress(NotApplicable):
            prepared = family.prepare(fit, family.parse({}))
            if family.draw:
                family.draw(prepared, 0, 0, 1)
