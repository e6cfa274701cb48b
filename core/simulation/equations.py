"""The mean and variance equations of a simulated process, in the parameters that a fit reports."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..arrays import Floats
from ..errors import InputError, unknown
from ..models.limits import MAX_LAGS
from ..options import Options
from .recursion import SCALARS

# The power of sigma that each model's recursion is linear in. 0 stands for the logarithm.
_POWERS = {
    **dict.fromkeys(("garch", "gjr", "cgarch", "figarch", "igarch"), 2.0),
    "tgarch": 1.0,
    "aparch": None,
    "egarch": 0.0,
}
_LAGGED = ("ar", "ma", "alpha", "gamma", "beta")
_SWITCHES = ("omega_down", "beta_down", "lagged_return")
# Coefficients that only some models have.
_OWNERS = {
    "gamma": ("gjr", "tgarch", "aparch", "egarch"),
    "alpha": tuple(name for name in _POWERS if name != "figarch"),
    "rho": ("cgarch",),
    "phi": ("cgarch", "figarch"),
    "d": ("figarch",),
} | dict.fromkeys(_SWITCHES, ("garch", "gjr", "tgarch", "aparch"))
_ONE_LAG = ("cgarch", "figarch", "igarch")
_FIGARCH_LAGS = 1000
_ROUNDING = 1e-6  # An estimate on its bound can miss it by this much.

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
        if self.model not in _POWERS:
            raise unknown("model", self.model, _POWERS)
        if max(len(getattr(self, stem)) for stem in _LAGGED) > MAX_LAGS:
            raise InputError(f"A process can have at most {MAX_LAGS} lags.")
        if (self.delta is None) == (self.model == "aparch"):
            raise InputError("delta is the power of aparch: that model needs it, and no other.")
        for name, owners in _OWNERS.items():
            if np.any(getattr(self, name)) and self.model not in owners:
                raise InputError(
                    f"{self.model} has no {name}. Choose a model that has: {', '.join(owners)}."
                )
        if self.premium and not isinstance(self.in_mean, str):
            raise InputError('premium needs in_mean="vol" or "var", to say what it multiplies.')
        if self.model in _ONE_LAG and max(len(self.alpha), len(self.beta)) > 1:
            raise InputError(f"{self.model} has one lag of each kind. Drop the others.")
        if self.model == "igarch" and (self.beta or not 0 < sum(self.alpha) <= 1):
            raise InputError("igarch needs 0 < alpha <= 1, and no beta, since that is 1 - alpha.")
        if sum(self.beta) >= 1:
            raise InputError(f"The betas add up to {sum(self.beta):g}. Keep their sum below 1.")
        if self.component:
            alpha, beta = sum(self.alpha), sum(self.beta)
            if min(self.rho - alpha - beta, beta - self.phi, self.phi) < -_ROUNDING:
                raise InputError(
                    "The variance could turn negative. Keep alpha + beta at most rho, and phi"
                    " between 0 and beta."
                )
        if self.model == "aparch" and any(abs(gamma) > 1 for gamma in self.gamma):
            raise InputError("Each gamma of aparch must lie between -1 and 1.")
        first_beta = sum(self.beta[:1]) + self.beta_down
        weights = np.r_[self._shock_weights().ravel(), self.beta, first_beta]
        lowest = min(self.omega, self.omega + self.omega_down)
        if self.power and (lowest <= 0 or weights.min() < -_ROUNDING):
            raise InputError(
                "The variance could turn negative. After a rise and after a fall alike, keep"
                " omega above 0 and the weight of every lag at 0 or more."
            )
        return self

    @property
    def power(self) -> float:
        return self.delta or _POWERS[self.model] or 0.0

    @property
    def component(self) -> bool:
        return self.model == "cgarch"

    def rows(self) -> list[Floats]:
        """Its row of each of the recursion's `Coefficients`."""
        values = dict(self) | {
            "on_volatility": {"vol": self.premium, "var": 0.0}.get(str(self.in_mean), self.in_mean),
            "on_variance": self.premium * (self.in_mean == "var"),
        }
        beta = (1 - sum(self.alpha),) if self.model == "igarch" else self.beta
        if self.model == "figarch":
            # Its phi and beta are in the weights of its shocks, and beta also carries omega on.
            values["rho"], values["phi"], beta = sum(beta), 0.0, ()
        scalars = [values[name] for name in SCALARS]
        rows = scalars, self.ar, self.ma, *self._shock_weights(), beta
        return [np.array(row, float) for row in rows]

    def _shock_weights(self) -> Floats:
        """Each lag's weight after a rise and after a fall. For egarch: alpha and gamma."""
        if self.model == "figarch":
            return np.tile(self._fractional_weights(), (2, 1))
        alpha, gamma = pairs = np.zeros((2, max(len(self.alpha), len(self.gamma))))
        alpha[: len(self.alpha)], gamma[: len(self.gamma)] = self.alpha, self.gamma
        if self.delta:
            return np.array([alpha * (1 - gamma) ** self.delta, alpha * (1 + gamma) ** self.delta])
        return np.array([alpha, alpha + gamma]) if self.power else pairs

    def _fractional_weights(self) -> Floats:
        """The coefficients of 1 - (1 - phi L) (1 - L)^d / (1 - beta L)."""
        lags = np.arange(1, _FIGARCH_LAGS + 1)
        difference = np.cumprod(np.r_[1, (lags - 1 - self.d) / lags])
        numerator = np.convolve(difference, [1, -self.phi])
        return -np.convolve(numerator, sum(self.beta) ** np.r_[0, lags])[lags]
