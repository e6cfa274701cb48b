"""The mean and variance equations of a simulated process, in the parameters that a fit reports."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError, unknown
from ..models.limits import MAX_LAGS
from ..models.parts import Blocks
from ..models.registry import MODELS, WITH_DELTA, equation
from ..models.variance.base import Variance
from ..models.variance.lagged import Lagged
from ..options import Options
from .recursion import SCALARS, Structure

_LAGGED = ("ar", "ma", "alpha", "gamma", "beta")
_SWITCHES = ("omega_down", "beta_down", "lagged_return")

Listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Lags = Annotated[tuple[float, ...], Listed]


def with_lags_listed(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """Gather lags that are named as a fit reports them, such as `alpha2`. `base` has the rest."""
    plain: dict[str, Any] = {}
    lags: dict[str, dict[int, Any]] = {}
    for name, value in values.items():
        match = re.fullmatch(rf"({'|'.join(_LAGGED)})([1-9][0-9]{{0,2}})", name)
        if match and match[1] in values:
            raise InputError(f"Give {match[1]} or {name}, not both.")
        if match:
            lags.setdefault(match[1], dict(enumerate(base.get(match[1], ()), 1)))
            lags[match[1]][int(match[2])] = value
        else:
            plain[name] = value
    for stem, given in lags.items():
        plain[stem] = [given.get(lag, 0.0) for lag in range(1, max(given) + 1)]
    return {**base, **plain}


class Equations(Options):
    """The coefficients of one regime. `simulate` documents them."""

    model: str = "garch"
    mu: float = 0.0
    ar: Lags = ()
    ma: Lags = ()
    omega: float
    alpha: Lags = ()
    gamma: Lags = ()
    beta: Lags = ()
    delta: float | None = Field(default=None, gt=0)
    rho: float = Field(default=0.0, ge=0, lt=1)
    phi: float = 0.0
    d: float = Field(default=0.0, ge=0, le=1)
    in_mean: float | Literal["vol", "var"] = 0.0
    premium: float = 0.0
    bilinear: float = 0.0
    omega_down: float = 0.0
    beta_down: float = 0.0
    lagged_return: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _check_equations(self) -> Self:
        if self.model not in MODELS:
            raise unknown("model", self.model, MODELS)
        if max(len(getattr(self, stem)) for stem in _LAGGED) > MAX_LAGS:
            raise InputError(f"A process can have at most {MAX_LAGS} lags.")
        if (self.delta is None) == (self.model in WITH_DELTA):
            raise InputError("delta is the power of aparch: that model needs it, and no other.")
        variance = _variance([self])
        if (
            variance.integrated
            and not _has(self.model, "beta")
            and (self.beta or not 0 < sum(self.alpha) <= 1)
        ):
            raise InputError("igarch needs 0 < alpha <= 1, and no beta, since that is 1 - alpha.")
        for name in ("gamma", "alpha", "rho", "phi", "d", *_SWITCHES):
            if np.any(getattr(self, name)) and not _has(self.model, name):
                owners = ", ".join(model for model in MODELS if _has(model, name))
                raise InputError(f"{self.model} has no {name}. Choose a model that has: {owners}.")
        if self.premium and not isinstance(self.in_mean, str):
            raise InputError('premium needs in_mean="vol" or "var", to say what it multiplies.')
        if not variance.free_lags and max(len(self.alpha), len(self.beta)) > 1:
            raise InputError(f"{self.model} has one lag of each kind. Drop the others.")
        if sum(self.beta) >= 1:
            raise InputError(f"The betas add up to {sum(self.beta):g}. Keep their sum below 1.")
        if self.delta and any(abs(gamma) > 1 for gamma in self.gamma):
            raise InputError("Each gamma of aparch must lie between -1 and 1.")
        reported = self._reported(variance)
        after_a_fall = {"omega": reported["omega"] + self.omega_down}
        if self.beta_down:
            after_a_fall["beta"] = reported["beta"] + self.beta_down * np.eye(1, variance.garch)[0]
        for blocks in (reported, {**reported, **after_a_fall}):
            if advice := variance.negative_variance(blocks):
                raise InputError(f"The variance could turn negative. {advice}")
        return self

    def blocks(self, structure: Structure) -> Blocks:
        """As the kernel takes them."""
        values = dict(self) | {
            "on_volatility": {"vol": self.premium, "var": 0.0}.get(str(self.in_mean), self.in_mean),
            "on_variance": self.premium * (self.in_mean == "var"),
        }
        ar, ma = (
            np.r_[lags, np.zeros(structure.mean_lags - len(lags))] for lags in (self.ar, self.ma)
        )
        own = structure.variance.coefficients(self._reported(structure.variance))
        return {**{name: values[name] for name in SCALARS}, "ar": ar, "ma": ma, **own}

    def _reported(self, variance: Variance) -> Blocks:
        """A lag that is not given is 0."""
        values = dict(self) | {
            f"{stem}{lag}": value
            for stem in _LAGGED
            for lag, value in enumerate(getattr(self, stem), 1)
        }
        blocks = variance.blocks.items()
        return {
            key: np.array([values.get(name, 0.0) for name in names], float) for key, names in blocks
        }


def structure_of(regimes: Sequence[Equations]) -> Structure:
    """With lags enough for every regime."""
    variance, first = _variance(regimes), regimes[0]
    power = variance.power({}) if _has(first.model, "lagged_return") else None
    return Structure.of(
        variance, max(len(lags) for own in regimes for lags in (own.ar, own.ma)), power
    )


def _variance(regimes: Sequence[Equations]) -> Variance:
    arch = max(len(lags) for own in regimes for lags in (own.alpha, own.gamma))
    garch, delta = max(len(own.beta) for own in regimes), regimes[0].delta
    found: Variance = equation(regimes[0].model)(
        max(arch, 1), max(garch, 1), *filter(None, [delta])
    )
    return found


@cache
def _has(model: str, coefficient: str) -> bool:
    variance = equation(model)(1, 1)
    if coefficient in _SWITCHES:
        return isinstance(variance, Lagged) and not variance.exponential
    return any(
        coefficient == name.rstrip("1") for names in variance.blocks.values() for name in names
    )
