"""Which models are combined, and which of their fits are left out."""

from collections.abc import Sequence

from ..errors import message
from ..estimation.qmle import Estimate
from ..forecasting.blend import Blend
from ..forecasting.soundness import degeneracy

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


def standard_set(measured: bool) -> tuple[tuple[str, str], ...]:
    return WITH_MEASURE if measured else STANDARD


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
