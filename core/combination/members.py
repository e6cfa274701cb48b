"""Which models are combined, and which of their fits are left out."""

from collections.abc import Sequence

from ..errors import message
from ..estimation.qmle import Estimate
from ..forecasting.blend import Blend
from ..forecasting.soundness import degeneracy
from ..models.model import Model
from ..models.registry import build_model

STANDARD = (
    ("garch", "normal"),
    ("gjr", "normal"),
    ("tgarch", "t"),
    ("egarch", "t"),
    ("cgarch", "normal"),
)
"""Equations and likelihoods. They differ in asymmetry, memory and the weight of a large shock."""

WITH_MEASURE = STANDARD[1:4]
"""A measure supplies the slow component, and leaves a symmetric equation little to add."""


MAX_MEMBERS = 20

_SHARED = "mean", "ma", "in_mean", "mean_x", "variance_x"


def standard_set(like: Model) -> list[Model]:
    """Each has the mean and the regressors of `like`."""
    shared = {key: like.settings[key] for key in _SHARED if key in like.settings}
    chosen = WITH_MEASURE if like.measure else STANDARD
    return [build_model(name, arch=1, garch=1, dist=dist, **shared) for name, dist in chosen]


def short_names(models: Sequence[Model]) -> list[str]:
    """Such as "egarch-t", with a number where that does not tell two apart."""
    names = [of.name + f"-{of.distribution.name}" * (of != of.gaussian) for of in models]
    return [
        name + f" ({names[: k + 1].count(name)})" * (names.count(name) > 1)
        for k, name in enumerate(names)
    ]


def fault_of(fit: Estimate) -> str | None:
    """Why a member is left out, if it is."""
    found = degeneracy(fit.model, fit.theta, fit.residuals)
    return found or (None if fit.converged else message("its fit did not converge"))


def kept(fits: Sequence[Estimate]) -> list[bool]:
    """Those without a fault. If all have one, all are kept, and the forecast warns of each."""
    sound = [fault_of(fit) is None for fit in fits]
    return sound if any(sound) else [True] * len(fits)


def blend_of(fits: Sequence[Estimate]) -> Blend:
    return Blend(tuple(fit for fit, keep in zip(fits, kept(fits), strict=True) if keep))
