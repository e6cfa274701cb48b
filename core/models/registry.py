"""The registry of models. Importing it loads no numerical library."""

from __future__ import annotations

import re
from functools import lru_cache
from importlib import import_module
from numbers import Integral, Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..digests import root_of
from ..errors import InputError, unknown
from ..options import Options
from .limits import MAX_DELTA, MAX_LAGS, MAX_MA, MIN_DELTA
from .terms import check_term, column_of, kind_of

if TYPE_CHECKING:
    from .model import Model

NOT_IN_KEYS = "MODELS", "ModelOptions", "check_model"  # A new model discards no fit.

MODELS = ("garch", "gjr", "tgarch", "aparch", "egarch", "cgarch", "figarch", "igarch", "ewma")
"""Each is a module of `variance`, whose `EQUATION` is a subclass of `Variance`."""

_FIXED_LAGS = ("cgarch", "figarch", "igarch", "ewma")

_Distribution = Literal["normal", "t", "skewt", "ged"]
DISTRIBUTIONS: tuple[str, ...] = get_args(_Distribution)

WITH_DELTA = ("aparch",)
"""The models whose power, delta, is estimated unless the user fixes it."""


def equation_roots() -> list[str]:
    """Those of the code of every equation, for a key."""
    return [root_of(equation(name)) for name in MODELS]


def equation(name: str) -> Any:
    """The subclass of `Variance`."""
    return import_module(f".variance.{name}", __package__).EQUATION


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
    if name in _FIXED_LAGS and (arch, garch) != (1, 1):
        raise InputError(
            f"{name} has one lag of each kind, not arch={arch} and garch={garch}."
            " Leave both out, or fit garch."
        )
    numeric = isinstance(delta, Real) and not isinstance(delta, bool)
    if delta is not None and not (numeric and MIN_DELTA <= delta <= MAX_DELTA):
        raise InputError(
            f"delta must be a number from {MIN_DELTA:g} to {MAX_DELTA:g}, not {delta!r}."
            " Leave it out to have it estimated."
        )


def _as_terms(value: Any) -> Any:
    return [str(term) for term in (value if isinstance(value, list | tuple) else [value])]


Terms = Annotated[
    list[str],
    BeforeValidator(_as_terms),
    AfterValidator(lambda terms: list(dict.fromkeys(map(check_term, terms)))),
]
_TERMS = (
    "a column, lag:COLUMN, event:COLUMN, weekday, closure, hour, monthly:DAY, break:DATE or"
    " level:PIECES; repeatable"
)


class ModelOptions(Options):
    """All that describes a model but the name of its variance equation."""

    mean: str = Field(default="constant", description="zero, constant, ar1, ar2, ...")
    ma: int = Field(default=0, ge=0, le=MAX_MA, description="moving-average lags of the mean")
    in_mean: Literal["vol", "var"] | None = Field(
        default=None, description="add a premium on the volatility or the variance to the mean"
    )
    mean_x: Terms = Field(default=[], description=f"regressor of the mean: {_TERMS}")
    arch: int = Field(default=1, description="lags of shocks")
    garch: int = Field(default=1, description="lags of variances")
    delta: float | None = Field(default=None, description="aparch's power (default: estimated)")
    variance_x: Terms = Field(default=[], description=f"regressor of the variance: {_TERMS}")
    measure: str | None = Field(
        default=None,
        min_length=1,
        description="a column of each day's realised variance or volatility, or range for the"
        " open, high, low and close; the model uses it from the next day on",
    )
    dist: _Distribution = Field(
        default="normal", description="the likelihood; normal assumes no distribution (QMLE)"
    )

    @model_validator(mode="after")
    def _check_measure(self) -> Self:
        kinds = [list(map(kind_of, terms)) for terms in (self.mean_x, self.variance_terms)]
        if "measure" in kinds[0] or kinds[1].count("measure") > 1:
            raise InputError("A model takes one measure, in its variance. Give it with --measure.")
        return self

    @property
    def variance_terms(self) -> list[str]:
        measure = [f"measure:{self.measure}"] if self.measure else []
        return list(dict.fromkeys(measure + self.variance_x))

    @property
    def regressor_columns(self) -> list[str]:
        """The columns that the regressors read."""
        return list(dict.fromkeys(filter(None, map(column_of, self.mean_x + self.variance_terms))))

    def build(self, name: str) -> Model:
        return build_model(name, **self.model_dump(include=set(ModelOptions.model_fields)))


def build_model(
    name: str, mean: str, arch: int, garch: int, delta: float | None = None, **further: Any
) -> Model:
    """`further` are other `ModelOptions`. With regressors, `attach` completes the model.

    A model without a delta ignores it, so that one set of options can describe several.
    """
    from .likelihoods import LIKELIHOODS
    from .mean import Mean
    from .model import Model

    check_model(name, mean, arch, garch, delta)
    options = ModelOptions.parse(further)
    fixed = {"delta": float(delta)} if delta is not None and name in WITH_DELTA else {}
    model = Model(
        Mean(mean != "zero", max(count_means(mean) - 1, 0), options.ma, options.in_mean),
        equation(name)(int(arch), int(garch), **fixed),
        LIKELIHOODS[options.dist](),
    )
    return _shared(model.with_regressors(options.mean_x, options.variance_terms, {}))


@lru_cache(maxsize=256)
def _shared(model: Model) -> Model:
    """The first equal model, which has worked out its names and bounds already."""
    return model
