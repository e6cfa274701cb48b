"""The registry of models. Importing it loads no numerical library."""

from __future__ import annotations

import re
from importlib import import_module
from numbers import Integral, Real
from typing import TYPE_CHECKING

from ..errors import InputError, unknown
from .limits import MAX_DELTA, MAX_LAGS, MIN_DELTA

if TYPE_CHECKING:
    from .model import Model

MODELS = ("garch", "gjr", "tgarch", "aparch", "egarch")
"""Each is a module of `variance`, whose `EQUATION` is a subclass of `Variance`."""

WITH_DELTA = ("aparch",)
"""The models whose power, delta, is estimated unless the user fixes it."""


def count_means(mean: str) -> int:
    """The number of mean coefficients of `zero`, `constant` or `arK`."""
    if mean in ("zero", "constant"):
        return int(mean == "constant")
    if not re.fullmatch(r"ar[1-9][0-9]{0,8}", str(mean)):
        raise unknown("mean", mean, ["zero", "constant", "ar1", "ar2", "..."])
    if int(mean[2:]) > MAX_LAGS:
        raise InputError(f"The mean can have at most {MAX_LAGS} lags, not {mean[2:]}.")
    return int(mean[2:]) + 1


def check_model(name: str, mean: str, arch: int, garch: int, delta: float | None = None) -> None:
    """Raise `InputError` unless these settings describe a model."""
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    count_means(mean)
    for option, lags, least in (("arch", arch, 1), ("garch", garch, 0)):
        if not isinstance(lags, Integral) or not least <= lags <= MAX_LAGS:
            raise InputError(
                f"{option} must be a whole number from {least} to {MAX_LAGS}, not {lags!r}."
            )
    numeric = isinstance(delta, Real) and not isinstance(delta, bool)
    if delta is not None and not (numeric and MIN_DELTA <= delta <= MAX_DELTA):
        raise InputError(
            f"delta must be a number from {MIN_DELTA:g} to {MAX_DELTA:g}, not {delta!r}."
            " Leave it out to have it estimated."
        )


def build_model(name: str, mean: str, arch: int, garch: int, delta: float | None = None) -> Model:
    """A model without a delta ignores it, so that one set of options can describe several."""
    from .likelihoods import Gaussian
    from .mean import Mean
    from .model import Model

    check_model(name, mean, arch, garch, delta)
    equation = import_module(f".variance.{name}", __package__).EQUATION
    fixed = {"delta": float(delta)} if delta is not None and name in WITH_DELTA else {}
    lags = max(count_means(mean) - 1, 0)
    return Model(Mean(mean != "zero", lags), equation(int(arch), int(garch), **fixed), Gaussian())
